"""CSV that Excel opens with a double click, in any locale, with users' text left as text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from itertools import islice

Cell = str | int | float | datetime | None
ROWS_AT_ONCE = 1000
# Chinese Excel takes the full-width signs for a formula too.
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
# What Excel would turn into a number, a date or a truth value: the piles 007, 3-1, 1E2 and MAR1.
_CONVERTED = re.compile(
    r"(?=.*\d)(?:[\d\s.,:/%()$¥￥年月日时分秒e+-]|[ap]m?|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)+"
    r"|true|false",
    re.IGNORECASE,
)
_NO_DATE = re.compile(r"[aep]", re.IGNORECASE)


def text(value: str) -> str:
    """A formula gets an apostrophe before it. What would be converted gets a tab after it, unseen."""
    if _FORMULA.match(value):
        return f"'{value}"
    converted = len(value) <= 40 and _CONVERTED.fullmatch(value)
    # P1 and E2 are safe as they are, though APR1 is not.
    named = _NO_DATE.match(value) and not value.lower().startswith(("apr", "aug"))
    return f"{value}\t" if converted and not named else value


def _cell(value: Cell, zone: tzinfo) -> str | int | float | None:
    if isinstance(value, datetime):
        # With a fraction or an offset, Excel would show only the minutes, or take it for text.
        return value.astimezone(zone).replace(tzinfo=None).isoformat(" ", "seconds")
    return text(value) if isinstance(value, str) else value


def chunks(header: Sequence[str], rows: Iterable[Sequence[Cell]], zone: tzinfo) -> Iterator[bytes]:
    """The byte order mark tells Excel that it is UTF-8, which it would otherwise read as GBK."""
    remaining = iter(rows)
    batch: list[Sequence[Cell]] = [header]
    encoding = "utf-8-sig"
    while batch:
        out = io.StringIO()
        csv.writer(out).writerows([_cell(value, zone) for value in row] for row in batch)
        yield out.getvalue().encode(encoding, "replace")
        batch, encoding = list(islice(remaining, ROWS_AT_ONCE)), "utf-8"
