"""A log's time columns: dates in any order, clock times with no date, or time elapsed since a start."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Literal

from pilewatch.formats.logs.columns import Column
from pilewatch.formats.logs.options import DateOrder
from pilewatch.formats.tables.cells import DecimalMark, narrow, number_of, text_of
from pilewatch.formats.tables.table import Cell
from pilewatch.formats.tables.units import convertible
from pilewatch.formats.tables.xlsx import serial_time
from pilewatch.formats.times import as_written
from pilewatch.model.base import InputError, Invalid

_UNORDERED = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?:[ T,]+(.*))?")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_NAMED_MONTH = re.compile(
    r"(?:(\d\d?)[- ]([a-z]{3})[a-z]*\.?[- ]|([a-z]{3})[a-z]*\.? (\d\d?),? )(\d{4}|\d\d)[ ,]+(.*)",
    re.IGNORECASE,
)
_CLOCK_ONLY = re.compile(r"\d\d?:\d\d:\d\d([.,]\d+)?( ?[AP]M)?", re.IGNORECASE)
_DAY_DIGITS = re.compile(r"(20\d\d)(\d\d)(\d\d)")
# A spreadsheet's day numbers, from 2010 to 2099.
_SERIALS = (40179, 73051)


class Clock:
    """Show it rows with `look` until it is `settled`; then `time_of` gives each row's time as a rig would."""

    def __init__(self, time: Column, date: Column | None, order: DateOrder | None) -> None:
        self.time, self.date = time, date
        self.orders: set[str] = {order} if order else {"dmy", "mdy", "ymd"}
        self.order_given = order is not None
        # The first date whose order matters, and its row.
        self.unordered: tuple[str, int] | None = None
        self.form: Literal["absolute", "elapsed", "serial", "clock", "bare"] = "absolute"
        # Times to the minute, on rows that come faster: a spreadsheet has saved them as it showed them.
        self.coarse = False
        self.mark: DecimalMark = "."
        self.start: datetime | None = None
        self._last: datetime | None = None
        self._order_matters = False

    def _text(self, cells: Sequence[Cell]) -> str:
        cell = cells[self.time.index]
        if isinstance(cell, datetime):
            text = cell.time().isoformat() if cell.year < 1905 else cell.isoformat(" ")
        elif isinstance(cell, float):
            text = str(int(cell)) if cell.is_integer() else repr(cell)
        else:
            text = narrow(text_of(cell))
        if self.date and _CLOCK_ONLY.match(f"{text}:00" if len(text) <= 5 else text):
            day = narrow(text_of(cells[self.date.index]))
            day = "-".join(digits.groups()) if (digits := _DAY_DIGITS.fullmatch(day)) else day
            return f"{day} {text}".strip()
        return text

    def find_form(self, sample: Sequence[Sequence[Cell]]) -> None:
        texts = [text for cells in sample if (text := self._text(cells))]
        self.coarse = len(set(texts)) * 2 < len(texts) and all(text.count(":") == 1 for text in texts)
        numbers = [number for text in texts if (number := self._number(text)) is not None]
        if sum(bool(_CLOCK_ONLY.fullmatch(text)) for text in texts) * 2 > len(texts):
            self.form = "clock"
        elif len(numbers) * 2 > len(texts) and max(numbers) < 1e9:
            steps = sorted(abs(b - a) for a, b in pairwise(numbers)) or [0.0]
            if self.time.unit and convertible(self.time.unit, "s"):
                self.form = "elapsed"
            elif _SERIALS[0] <= min(numbers) <= max(numbers) < _SERIALS[1] and steps[len(steps) // 2] < 0.01:
                self.form = "serial"
            else:
                self.form = "bare"

    def _number(self, text: str) -> float | None:
        try:
            return number_of(text, self.mark or ".", self.time.unit, self.time.unit)
        except Invalid:
            return None

    def look(self, cells: Sequence[Cell], row: int) -> None:
        if self.order_given or not (match := _UNORDERED.fullmatch(self._text(cells))):
            return
        self._order_matters = True
        dates = {order: _ordered(match, order) for order in self.orders}
        if possible := {order for order, date in dates.items() if date}:
            self.orders = possible
            if len({dates[order] for order in possible}) > 1:
                self.unordered = self.unordered or (match[0], row)

    @property
    def settled(self) -> bool:
        return not self._order_matters or len(self.orders) == 1

    def time_of(self, cells: Sequence[Cell]) -> str | None:
        """What cannot be made out is passed on as it is, for the payload's reader to reject."""
        text = self._text(cells)
        try:
            return (self._absolute(text) if self.form == "absolute" else self._relative(text)) or None
        except (InputError, Invalid, OverflowError):
            return text or None

    def _absolute(self, text: str) -> str:
        if text[4:5] == "-" and text[:4].isdecimal():
            return text
        if match := _UNORDERED.fullmatch(text):
            dates = {_ordered(match, order) for order in self.orders} - {None}
            return f"{dates.pop()} {match[5] or ''}" if len(dates) == 1 else text
        if (match := _NAMED_MONTH.fullmatch(text)) and (month := (match[2] or match[3]).lower()) in _MONTHS:
            return f"{_year(match[5])}-{_MONTHS.index(month) + 1}-{match[1] or match[4]} {match[6]}"
        return text.replace(",", ".") if text.replace(",", "", 1).isdecimal() else text

    def _relative(self, text: str) -> str:
        if self.form == "serial":
            return str(serial_time(number_of(text, self.mark or "."), False))
        assert self.start is not None
        if self.form != "clock":
            seconds = number_of(text, self.mark or ".", self.time.unit or "s", "s")
            return (self.start + timedelta(milliseconds=round(seconds * 1000))).isoformat()
        last = self._last or self.start
        time = as_written(f"{last.date()} {text}").replace(tzinfo=last.tzinfo)
        # Midnight has passed when the clock falls back by more than half a day.
        self._last = time + timedelta(days=bool(self._last and last - time > timedelta(hours=12)))
        return self._last.isoformat()

    def rewind(self) -> None:
        self._last = None


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _ordered(match: re.Match[str], order: str) -> str | None:
    first, second, third = match[1], match[3], match[4]
    if order == "ymd" and (len(first), len(third)) != (2, 2):
        return None
    year, month, day = {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
        "ymd": (first, second, third),
    }[order]
    try:
        return str(datetime(_year(year), int(month), int(day)).date())  # noqa: DTZ001
    except ValueError:
        return None
