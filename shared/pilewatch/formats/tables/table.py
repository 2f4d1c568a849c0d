"""A table as it streams from a file, and the limits on what is read."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from pilewatch.model.base import InputError, note

# An empty cell is "". A spreadsheet's error is its text, such as #DIV/0!, and so never passes for empty.
Cell = str | float | bool | datetime


class Row(NamedTuple):
    # From 1, as a spreadsheet shows it.
    number: int
    cells: list[Cell]


class Merge(NamedTuple):
    """Rows from 1 and columns from 0, both ends included."""

    first_row: int
    first_column: int
    last_row: int
    last_column: int


@dataclass
class Table:
    """A sheet, or a CSV file. Read its rows, once, before asking for the next table."""

    # Empty for a CSV file.
    sheet: str
    # Blank rows are left out.
    rows: Iterator[Row]
    # Complete only once the rows have been read, since xlsx stores them last.
    merges: list[Merge] = field(default_factory=list)
    # None for a sheet.
    separator: str | None = None
    # Known once the rows have been read: the last has no line end, and fewer cells than the two before it.
    cut_short: bool = False


@dataclass(frozen=True)
class Limits:
    """The defaults suit a log of a few million rows. Rows and cells are counted over a whole file."""

    unpacked_bytes: int = 2_000_000_000
    members: int = 5_000
    rows: int = 10_000_000
    columns: int = 2_000
    cells: int = 200_000_000


class Budget:
    """Counts rows and cells against the limits."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.rows = self.cells = self.unpacked_bytes = 0

    def spend(self, cells: int, place: str) -> None:
        self.rows += 1
        self.cells += cells
        if cells > self.limits.columns:
            raise InputError.at(place, note("limit.columns", most=self.limits.columns))
        if self.rows > self.limits.rows:
            raise InputError.at(place, note("limit.rows", most=self.limits.rows))
        if self.cells > self.limits.cells:
            raise InputError.at(place, note("limit.cells", most=self.limits.cells))


def column_letters(index: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def join_place(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
