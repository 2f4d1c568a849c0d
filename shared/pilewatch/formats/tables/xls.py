"""The cells of an Excel 97-2003 workbook. The format holds at most 65,536 rows of 256 columns a sheet."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from pilewatch.formats.tables.table import Budget, Cell, Merge, Row, Table
from pilewatch.formats.tables.xlsx import serial_time
from pilewatch.model.base import InputError, note


def is_xls(head: bytes) -> bool:
    """An xlsx locked with a password starts so too."""
    return head.startswith(b"\xd0\xcf\x11\xe0")


def xls_tables(data: bytes, place: str, budget: Budget) -> Iterator[Table]:
    options = {"formatting_info": True, "ragged_rows": True, "on_demand": True, "logfile": io.StringIO()}
    try:
        book = xlrd.open_workbook(file_contents=data, **options)
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            merges = [Merge(top + 1, left, end, right - 1) for top, end, left, right in sheet.merged_cells]
            yield Table(sheet.name, _rows(sheet, bool(book.datemode), place, budget), merges)
            book.unload_sheet(index)
    except Exception:  # xlrd meets a damaged file with whatever its parsing happens to raise.
        raise InputError.at(place, note("table.damaged")) from None


def _rows(sheet: Any, from_1904: bool, place: str, budget: Budget) -> Iterator[Row]:
    for index in range(sheet.nrows):
        cells = [_value(cell, from_1904) for cell in sheet.row(index)]
        if any(cell != "" for cell in cells):
            budget.spend(len(cells), place)
            yield Row(index + 1, cells)


def _value(cell: Any, from_1904: bool) -> Cell:
    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            return float(cell.value)
        case xlrd.XL_CELL_DATE:
            return serial_time(cell.value, from_1904)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return str(cell.value).strip()
