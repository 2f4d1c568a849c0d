"""Lists: {"items": [...], "next": CURSOR or null}, with `limit` and `cursor`."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Path, Query
from pydantic import BaseModel, Field, TypeAdapter
from pydantic_core import to_json

from pilewatch.model.base import InputError, note

T = TypeVar("T")
Row = TypeVar("Row")

Serial = Annotated[int, Field(ge=-(2**63), lt=2**63)]
SerialId = Annotated[int, Path(ge=0, lt=2**63)]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None


@dataclass(frozen=True, slots=True)
class Window:
    limit: int
    cursor: str | None

    @property
    def fetch(self) -> int:
        """One more than the limit, which shows whether there is a next page."""
        return self.limit + 1

    def key(self, annotation: Any) -> Any:
        """The key of the last item on the page before, or None."""
        if not self.cursor:
            return None
        try:
            return TypeAdapter(annotation).validate_json(base64.urlsafe_b64decode(self.cursor + "=="))
        except ValueError:
            raise InputError.at("cursor", note("problem.cursor")) from None

    def page(self, rows: Sequence[Row], key: Callable[[Row], Any], view: Callable[[Row], T]) -> Page[T]:
        shown = rows[: self.limit]
        cursor = None
        if len(rows) > self.limit:
            cursor = base64.urlsafe_b64encode(to_json(key(shown[-1]))).decode().rstrip("=")
        return Page(items=[view(row) for row in shown], next=cursor)


async def _window(limit: Annotated[int, Query(ge=1, le=1000)] = 100, cursor: str | None = None) -> Window:
    return Window(limit, cursor)


Paged = Annotated[Window, Depends(_window)]


def as_is(item: T) -> T:
    return item
