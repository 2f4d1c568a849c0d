"""A static load test's table, from CSV, xlsx or xls: a column of loads and one of settlements."""

import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from pilewatch.formats.tables.cells import decimal_mark, is_nothing, number_of, text_of
from pilewatch.formats.tables.reading import read_tables
from pilewatch.formats.tables.table import Cell, Limits, Row, Table, column_letters, join_place
from pilewatch.formats.tables.units import convert, split_header, unit_named
from pilewatch.formats.validation import shown
from pilewatch.model.base import InputError, Invalid, Problem, note

LIMITS = Limits(unpacked_bytes=50_000_000, rows=20_000, columns=200, cells=500_000)
MOST_PROBLEMS = 20

_NAMES = {
    "load": re.compile(r"load|force|荷载|载荷|加载|上拔力|^[qpu]$"),
    "settlement": re.compile(r"settle|displace|movement|deflect|heave|沉降|位移|上拔量|^[sδ]$"),
}
# A column of each step's own share is not the curve, and nor is a count or a time.
_NOT_TOTAL = re.compile(
    r"increment|本级|本次|分级|增量|残余|回弹|residual|rebound|time|时间|历时|级数|级别|step|stage"
)
_TOTAL = re.compile(r"total|cumul|accum|累计|总|mean|average|平均")
_STAGE = re.compile(r"[加卸][载荷](阶段|过程)?|(un|re)?loading", re.IGNORECASE)
_TO = {"load": "kN", "settlement": "mm"}


@dataclass(frozen=True, slots=True)
class _Column:
    index: int
    unit: str | None


def read_load_table(
    content: bytes, load_unit: str | None = None, settlement_unit: str | None = None
) -> list[dict[str, float]]:
    """The steps in kN and mm. A unit is never guessed: it is in the heading, or is given."""
    given = {"load": load_unit, "settlement": settlement_unit}
    units = {name: _unit(text, name) for name, text in given.items() if text}
    found = []
    for table in read_tables(io.BytesIO(content), "file", LIMITS):
        rows = list(table.rows)
        if headed := _heading(table, rows):
            found.append(_steps(table, rows[headed[0] :], _with_units(headed[1], units)))
        elif headed := _heading(table, (turned := _turned(rows))[:1]):
            found.append(_steps(table, turned[1:], _with_units(headed[1], units), across=True))
    if len(found) != 1:
        raise InputError.at("file", note("load_table.several_sheets" if found else "load_table.no_columns"))
    return found[0]


def _unit(text: str, name: str) -> str:
    try:
        if (unit := unit_named(text)) is None:
            raise Invalid(note("load_table.unknown_unit", unit=shown(text)))
        convert(1.0, unit, _TO[name])
    except Invalid as error:
        raise InputError.at(f"{name}_unit", error.reason) from None
    return unit


def _split(heading: str) -> tuple[str, str | None]:
    """Here a last word such as `in` or `kip` can only be a unit."""
    words, unit = split_header(heading)
    last = re.fullmatch(r"(.+?)[\s_/,]+([^\s_/,]+)", words)
    if unit is None and last and (unit := unit_named(last[2])):
        words = last[1]
    return unicodedata.normalize("NFKC", words).casefold().strip(), unit


def _heading(table: Table, rows: Sequence[Row]) -> tuple[int, dict[str, _Column]] | None:
    """Where the numbers start, and the columns. A heading may run on in two more rows."""
    for number, row in enumerate(rows[:30]):
        headings, start = [text_of(cell) for cell in row.cells], number + 1
        if not _names_both(row) or any(re.search(r"[:：]\s*\S", heading) for heading in headings):
            continue
        while start < min(len(rows), number + 3) and not (_has_number(rows[start]) or _is_label(rows[start])):
            headings, start = _joined(headings, [text_of(cell) for cell in rows[start].cells]), start + 1
        if any(_names_both(below) and not _has_number(below) for below in rows[start : start + 1]):
            continue
        columns = {name: _column(table, row, headings, name) for name in _NAMES}
        if (load := columns["load"]) and (moved := columns["settlement"]) and load.index != moved.index:
            return start, {"load": load, "settlement": moved}
    return None


def _names_both(row: Row) -> bool:
    return all(any(p.search(_split(text_of(c))[0]) for c in row.cells) for p in _NAMES.values())


def _has_number(row: Row) -> bool:
    return any(re.match(r"[-+]?\.?\d", text_of(cell)) for cell in row.cells)


def _is_label(row: Row) -> bool:
    """卸载 between the steps, or a summary or signatures below them."""
    words = [text for cell in row.cells if (text := text_of(cell))]
    return all(_STAGE.fullmatch(word) or re.match(r"[^\d:：]+[:：]", word) for word in words)


def _turned(rows: Sequence[Row]) -> list[Row]:
    """A table whose steps run across. Each row's number is then its column's."""
    rows = [row for row in rows[:30] if _has_number(row) and not _is_label(row)]
    lines = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [Row(number, list(cells)) for number, cells in enumerate(lines, 1)]


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    joined, above = [], ""
    for index in range(max(len(upper), len(lower))):
        own, below = (texts[index] if index < len(texts) else "" for texts in (upper, lower))
        below = "" if is_nothing(below) else below
        above = own or (above if below else "")
        joined.append(f"{above} {below}".strip())
    return joined


def _column(table: Table, row: Row, headings: Sequence[str], name: str) -> _Column | None:
    named = [
        (index, words, unit)
        for index, (words, unit) in enumerate(map(_split, headings))
        if _NAMES[name].search(words)
        and not _NOT_TOTAL.search(words)
        and not (name == "load" and _NAMES["settlement"].search(words))
    ]
    named = [entry for entry in named if _TOTAL.search(entry[1])] or named
    if len(named) > 1:
        letters = ", ".join(column_letters(index) for index, _, _ in named)
        reason = note("load_table.several_columns", what=note(f"load_table.{name}"), columns=letters)
        raise InputError.at(join_place(table.sheet, f"A{row.number}"), reason)
    return _Column(named[0][0], named[0][2]) if named else None


def _with_units(columns: dict[str, _Column], given: dict[str, str]) -> dict[str, _Column]:
    for name, column in columns.items():
        what = note(f"load_table.{name}")
        if column.unit is None and name not in given:
            raise InputError.at(f"{name}_unit", note("load_table.no_unit", what=what, unit=_TO[name]))
        if column.unit and given.get(name, column.unit) != column.unit:
            raise InputError.at(f"{name}_unit", note("load_table.other_unit", what=what, unit=column.unit))
    return {name: _Column(column.index, column.unit or given[name]) for name, column in columns.items()}


def _cells(row: Row, columns: dict[str, _Column]) -> Iterator[Cell]:
    return (row.cells[column.index] if column.index < len(row.cells) else "" for column in columns.values())


def _steps(
    table: Table, rows: Sequence[Row], columns: dict[str, _Column], *, across: bool = False
) -> list[dict[str, float]]:
    usual = {",": ".", None: "."}.get(table.separator)
    mark = decimal_mark((cell for row in rows for cell in _cells(row, columns)), "." if usual else None)
    steps, problems = [], []
    for row in rows:
        cells = list(_cells(row, columns))
        if all(map(is_nothing, cells)) or _is_label(row):
            continue
        values = []
        for (name, column), cell in zip(columns.items(), cells, strict=True):
            try:
                values.append(number_of(cell, mark, column.unit, _TO[name]))
            except Invalid as error:
                down = f"{column_letters(column.index)}{row.number}"
                place = join_place(
                    table.sheet, f"column {column_letters(row.number - 1)}" if across else down
                )
                problems.append(Problem(place=place, reason=error.reason))
        if len(values) == 2:
            steps.append({"load_kn": round(values[0], 3), "settlement_mm": round(values[1], 4)})
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    if not steps:
        raise InputError.at("file", note("load_table.no_steps"))
    return steps
