"""What a cell says: its text, its number, or that there is nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from pilewatch.formats.tables.table import Cell
from pilewatch.formats.tables.units import convert, unit_named
from pilewatch.formats.validation import shown
from pilewatch.model.base import Invalid, note

DecimalMark = Literal[".", ","] | None

_LONGEST_NUMBER = 100
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200c\u200d\u2060\ufeff\u00ad"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2015\u2212"), "-") | {
    0x301C: "~",
    0x3002: ".",
}
_NOTHING = frozenset({"", "/", "\\", "-", "--", "---", "无", "n/a", "na", "nil", "null", "none", "空"})
_PLAIN = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WITH_UNIT = re.compile(r"([-+0-9.,' ]*[0-9](?:[eE][+-]?[0-9]+)?) ?([^-+0-9.,].*)")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?([1-9][0-9]{0,2}([, '][0-9]{3})+|[0-9]+)(\.[0-9]+)?"),
    ",": re.compile(r"[+-]?([1-9][0-9]{0,2}([. '][0-9]{3})+|[0-9]+)(,[0-9]+)?"),
}
_NOT_DIGITS = re.compile("[\u00b2\u00b3\u00b9\u2070-\u209f\u2460-\u24ff]")
_DECIMALS = re.compile(r"[+-]?[0-9][0-9., ']*([.,])[0-9]+")


def text_of(cell: Cell) -> str:
    """As the sheet shows it, trimmed: the number 7.0 is "7"."""
    if isinstance(cell, str):
        return (cell if cell.isascii() and "\0" not in cell else cell.translate(_INVISIBLE)).strip()
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return f"{cell:.15g}"


def narrow(text: str) -> str:
    """Full-width characters, odd spaces and dashes as ASCII has them."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_DASHES)


def fold(text: str) -> str:
    """For comparing names: narrow, lower case, and letters and digits alone."""
    return "".join(filter(str.isalnum, narrow(text).casefold()))


def is_nothing(cell: Cell) -> bool:
    """Empty, or a mark that means so, such as `/`, `-` or 无."""
    return isinstance(cell, str) and narrow(text_of(cell)).lower() in _NOTHING


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and bool(_PLAIN.fullmatch(cell.strip())))


def decimal_mark(cells: Iterable[Cell], otherwise: DecimalMark = None) -> DecimalMark:
    """The mark that some numbers are seen to use. 12,5 shows it and 1,250 does not. None if they mix."""
    seen = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _DECIMALS.fullmatch(text := narrow(cell.strip()))):
            mark = match[1]
            if mark not in seen and not _EITHER.fullmatch(text):
                seen.add(mark if text.count(mark) == 1 else {".": ",", ",": "."}[mark])
    return None if len(seen) == 2 else "," if "," in seen else "." if seen else otherwise


def number_of(cell: Cell, mark: DecimalMark = ".", unit: str | None = None, to: str | None = None) -> float:
    """A finite number in the unit `to`, from the column's `unit` or one typed beside it. Raises Invalid."""
    value = None
    if isinstance(cell, float):
        value = cell
    elif isinstance(cell, str) and len(cell) < _LONGEST_NUMBER:
        text = text_of(cell)
        # Narrowed, 10² would be 102 and ③1 would be 31.
        text = text if _NOT_DIGITS.search(text.split("m")[0]) else narrow(text)
        value = _parsed(text, mark)
        if value is None and (match := _WITH_UNIT.fullmatch(text)) and (typed := unit_named(match[2])):
            value, unit = _parsed(match[1].strip(), mark), typed
    if value is None or not math.isfinite(value):
        raise Invalid(note("input.not_a_number_got", got=shown(text_of(cell))))
    return value if unit is None or unit == to else convert(value, unit, to)


def _parsed(text: str, mark: DecimalMark) -> float | None:
    if (mark != "." or "," in text) and (either := _EITHER.fullmatch(text)):
        if mark is None:
            raise Invalid(note("table.ambiguous_number", got=shown(text)))
        return float(text.replace(either[1], "." if either[1] == mark else ""))
    if _PLAIN.fullmatch(text):
        return float(text)
    for point, pattern in _GROUPED.items():
        if pattern.fullmatch(text):
            return float(re.sub(f"[^-0-9{point}]", "", text).replace(",", "."))
    return None
