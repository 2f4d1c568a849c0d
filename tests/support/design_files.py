"""Small design files in the forms that sites have them."""

import io
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest

from pilewatch.formats.design_input import read_design_files
from pilewatch.model.base import InputError

EXAMPLES = Path(__file__).parents[2] / "examples"

LAYERS = """\
孔号,层号,土层名称,层底深度(m),重度(kN/m³),极限侧阻力标准值qsik(KPa),承载力基本容许值(kPa),k2
ZK1,①,素填土,2,18,20,80,1
ZK1,②,粉质粘土,16.5,19,50,200,1.5
ZK1,③1,中沙,40,19.8,60,370,4
"""
PILES = """\
桩号,桩型,孔号,桩顶深度(m),桩端深度(m),桩径(mm),m0,λ
P1,支盘桩,ZK1,2,30,1150,0.8,0.85
"""
ELEMENTS = """\
桩号,编号,类型,中心深度(m),高度(cm),盘径(m)
P1,E1,盘,24,130,2.5
"""


def bridge():
    return json.loads((EXAMPLES / "bridge.json").read_text(encoding="utf-8"))


def tables(**changed):
    """The three tables as CSV files, some of them replaced, removed (None) or added to."""
    texts = {"layers": LAYERS, "piles": PILES, "elements": ELEMENTS} | changed
    return [
        (f"{name}.csv", text.encode() if isinstance(text, str) else text)
        for name, text in texts.items()
        if text is not None
    ]


def read(files, **options):
    return read_design_files(files, site="s1", **options)


def problems(files, **options):
    """Each problem as (place, key)."""
    with pytest.raises(InputError) as caught:
        read(files, **options)
    return [(problem.place, problem.reason.key) for problem in caught.value.problems]


def rows_of(text):
    def value(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    return [[value(cell) for cell in line.split(",")] for line in text.splitlines()]


def workbook(sheets, merges=()):
    """Sheets of comma-separated text or of rows. A merge is (sheet, range)."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows_of(rows) if isinstance(rows, str) else rows:
            sheet.append(row)
    for name, cells in merges:
        book[name].merge_cells(cells)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files:
            archive.writestr(name, data)
    return content.getvalue()


def bottoms(design, index=0):
    return [layer.bottom_depth_m for layer in design.boreholes[index].layers]
