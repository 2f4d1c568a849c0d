import io
import json

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pilewatch.formats.design_file import design_from, read_design
from pilewatch.formats.design_input import design_workbook, examine, template_workbook
from pilewatch.formats.design_tables.layout import layouts, pile_lists
from pilewatch.formats.design_tables.vocabulary import header, meaning, table_label
from pilewatch.text.catalogue import LANGUAGES
from support.design_files import EXAMPLES, bridge, problems, read, workbook


def comes_back(design, language="en"):
    return read([("", design_workbook(design, language))])


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("name", ["bridge", "building"])
def test_a_site_exports_to_a_workbook_and_comes_back_unchanged(name, language):
    design = read_design((EXAMPLES / f"{name}.json").read_bytes())
    assert comes_back(design, language) == design


def test_nested_fields_lists_and_long_decimals_come_back_unchanged():
    document = bridge()
    first, second = document["piles"]
    first |= {"rebar_change_depths_m": [12, 20.5], "rebar_splice_depths_m": [], "x_m": 0.1 + 0.2}
    first["elements"][0]["override"] = {"reason": "line one\r\nline two", "assessed_factor": 0.5}
    second |= {"rebar_change_depths_m": [12.125], "tip_override": {"reason": "cored"}, "steps": []}
    design = design_from(document)
    assert comes_back(design) == design


def sample(column):
    if column.choices:
        return column.choices[-1]
    return {"number": 1.25, "whole": 3, "flag": True, "numbers": [1.5, 2]}.get(column.kind, "text")


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_column_of_every_table_of_piles_is_read_into_its_own_field(language):
    rows = {}
    for name in ("piles", *pile_lists()):
        rows[name] = {path: sample(f) for path, f in layouts()[name].fields.items() if not f.alternative}
    sheets = {
        table_label(name, language): [
            [header(layouts()[name], path, language) for path in row],
            ["1.5; 2" if isinstance(value, list) else value for value in row.values()],
        ]
        for name, row in rows.items()
    }
    (pile,) = examine([("", workbook(sheets))]).parts.piles
    assert pile.values == rows.pop("piles")
    assert {name: {"pile": "text", **items[0].values} for name, items in pile.children.items()} == rows


def test_groups_composite_ground_and_reinforcement_come_back_unchanged():
    document = json.loads((EXAMPLES / "building.json").read_bytes())
    piles = {pile["id"]: pile for pile in document["piles"]}
    for layer in document["boreholes"][0]["layers"]:
        layer |= {"fak_kpa": 120, "es_mpa": 8}
    bars = {"bars": 8, "bar_diameter_mm": 16, "steel": "HRB400"}
    piles["K1"] |= {"group": {"rows": 2, "columns": 3, "spacing_m": 3}}
    piles["S1"] |= {"unthreaded": [{"from_depth_m": 9, "to_depth_m": 10}], "reinforcement": bars}
    footing = {"length_m": 20, "width_m": 10, "pressure_kpa": 200}
    piles["H1"] |= {"composite": {"pattern": "square", "spacing_m": 2, "fsk_kpa": 120, "footing": footing}}
    design = design_from(document)
    assert comes_back(design, "zh") == design


AWKWARD = [
    "=1+1",
    "007",
    "1e3",
    "无",
    "/",
    "Total",
    "注：1",
    "'x",
    "#N/A",
    "Ｐ１",
    "p2",
    "P1, P2",
    "<r>a</r>",
]
AWKWARD += ["_x0041_", "3月1日", "12粉质黏土", "name", "m", "ZK1", "#", "a: b"]


def named(text):
    document = bridge()
    document["name"] = document["boreholes"][0]["id"] = text
    document["boreholes"][0]["layers"][0] |= {"name": text, "number": text}
    for pile in document["piles"]:
        pile["borehole"] = text
    document["piles"][0]["id"] = document["piles"][0]["elements"][0]["id"] = text
    return design_from(document)


@pytest.mark.parametrize("text", AWKWARD)
def test_a_name_that_looks_like_something_else_comes_back_unchanged(text):
    assert comes_back(named(text), "zh") == named(text)


@given(st.text(st.characters(exclude_categories=("Cc", "Cs")), min_size=1, max_size=8).filter(str.strip))
@example("\u200b")
@settings(max_examples=15)
def test_any_name_comes_back_unchanged(text):
    assert comes_back(named(text)) == named(text)


def test_a_pile_named_like_a_formula_stays_text():
    cell = openpyxl.load_workbook(io.BytesIO(design_workbook(named("=1+1"), "en")))["Piles"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_header_reads_as_its_own_field(language):
    for layout in layouts().values():
        for path in layout.fields:
            assert meaning(layout, header(layout, path, language)).path == path


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_template_comments_on_every_column_and_takes_a_design(language):
    design = read_design((EXAMPLES / "bridge.json").read_bytes())
    template = openpyxl.load_workbook(io.BytesIO(template_workbook(language)))
    assert all(cell.comment.text for sheet in template.worksheets[1:] for cell in sheet[1])
    for sheet in openpyxl.load_workbook(io.BytesIO(design_workbook(design, language))):
        headers, *rows = sheet.values
        columns = {cell.value: cell.column for cell in template[sheet.title][1]}
        for row in rows:
            template[sheet.title].append(
                {columns[name]: value for name, value in zip(headers, row, strict=True)}
            )
    filled = io.BytesIO()
    template.save(filled)
    assert read([("", filled.getvalue())]) == design


def test_the_template_for_one_pile_type_leaves_out_the_others_columns():
    book = openpyxl.load_workbook(io.BytesIO(template_workbook("en", ["screw"])))
    headers = [cell.value for cell in book["Piles"][1]]
    assert ("Pitch (m)" in headers, "Machine" in headers, "Steps" in book, "Elements" in book) == (
        True,
        False,
        False,
        True,
    )


def test_the_empty_template_says_what_it_lacks():
    assert problems([("", template_workbook("zh"))]) == [
        ("boreholes", "design.no_boreholes"),
        ("piles", "design.no_piles"),
    ]
