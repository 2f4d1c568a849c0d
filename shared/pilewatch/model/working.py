"""A calculation and its working."""

from pydantic import Field

from pilewatch.model.base import Frozen, Note, at_least
from pilewatch.model.pile import Pile


class Quantity(Frozen):
    symbol: str
    value: float
    unit: str = ""


class Term(Frozen):
    """One line of a calculation sheet. The catalogue has `part.<part>` and `term.<name>`."""

    part: str
    name: str
    value: float
    unit: str = "kN"
    formula: str
    inputs: tuple[Quantity, ...] = ()
    clause: str
    element: str | None = None
    layer: str | None = None
    notes: tuple[Note, ...] = ()
    total: bool = False
    # The method is PileWatch's own, not the standard's.
    ours: bool = False


def given(*inputs: tuple[str, float, str]) -> tuple[Quantity, ...]:
    """A term's inputs, each as (symbol, value, unit)."""
    return tuple(Quantity(symbol=symbol, value=value, unit=unit) for symbol, value, unit in inputs)


class Calculation(Frozen):
    """The first two capacities are characteristic values. `reasons` says, by field, why one is absent."""

    standard: str
    compression_kn: float | None = None
    uplift_kn: float | None = None
    ultimate_compression_kn: float | None = None
    ultimate_uplift_kn: float | None = None
    reasons: dict[str, Note] = Field(default_factory=dict)
    terms: tuple[Term, ...] = ()
    notes: tuple[Note, ...] = ()
    not_checked: tuple[Note, ...] = ()

    def meets(self, pile: Pile) -> bool:
        """Whether the pile's requirements are shown to be met. With none stated, nothing is shown."""
        pairs = [
            (capacity, required)
            for capacity, required in (
                (self.compression_kn, pile.required_capacity_kn),
                (self.uplift_kn, pile.required_uplift_kn),
            )
            if required is not None
        ]
        return bool(pairs) and all(c is not None and at_least(c, required) for c, required in pairs)
