"""One thing that a rig reported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, TypeVar, dataclass_transform

T = TypeVar("T")
Kind = Literal["sample", "stroke", "ramming", "element_done", "pile_done", "order_ack"]


if TYPE_CHECKING:

    @dataclass_transform(frozen_default=True, field_specifiers=(field,))
    def _checked_as_frozen(kind: type[T]) -> type[T]: ...

else:
    # A frozen dataclass takes four times as long to make, so it is mypy that keeps a reading unchanged.
    _checked_as_frozen = dataclass(slots=True)


@_checked_as_frozen
class Reading:
    """Not a pydantic model, because ingest makes tens of thousands a second; `formats.payload` validates.

    `values` holds every numeric field by its name in the contract, `round` and `revision` included.
    """

    ts: datetime
    kind: Kind = "sample"
    pile: str | None = None
    element: str | None = None
    stroke: int | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    rig: str = ""
    # It came with no time, and took the time of its arrival.
    ts_assumed: bool = False
    # Whatever else it carried that is not a number, as JSON. It is stored and never judged.
    extra: str | None = None
    # What is needed to read it again under another profile, as JSON. It is no part of what the reading says.
    source: str | None = field(default=None, compare=False, repr=False)

    def sort_key(self) -> tuple[Any, ...]:
        """A total order by time, so that a set of readings has one sequence however it arrived."""
        return self.ts, self.rig, self.kind, self.element or "", self.stroke or 0, sorted(self.values.items())

    def as_payload(self) -> dict[str, Any]:
        """The reading as a rig sends it."""
        named = {"kind": self.kind, "pile": self.pile, "element": self.element, "stroke": self.stroke}
        return {"ts": self.ts.isoformat(), **{k: v for k, v in named.items() if v is not None}, **self.values}
