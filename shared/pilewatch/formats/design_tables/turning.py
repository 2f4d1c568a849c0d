"""Tables that are laid out sideways, turned so that their headers run across."""

from pilewatch.formats.design_tables.blocks import cell_at, texts
from pilewatch.formats.design_tables.layout import layouts
from pilewatch.formats.design_tables.vocabulary import is_header, meaning
from pilewatch.formats.drafts.layer_numbers import split_number
from pilewatch.formats.drafts.soil_names import soil_of
from pilewatch.formats.tables.cells import text_of
from pilewatch.formats.tables.table import Row

_MOST_BOREHOLES = 2000


def transposed(rows: list[Row]) -> list[Row] | None:
    """None for a table that is the usual way up. A turned row's number is its column's, from 1."""
    if len(rows) < 2 or rows[-1].number > _MOST_BOREHOLES:
        return None
    start = min(next(i for i, cell in enumerate(row.cells) if cell != "") for row in rows)
    return _layers_across(rows, start) or _headers_down(rows, start)


def _layers_across(rows: list[Row], start: int) -> list[Row] | None:
    """A column for each layer, under its name, and a row for each borehole or each parameter."""
    for index, row in enumerate(rows[:5]):
        corner, *names = texts(row)
        found = meaning(layouts()["layers"], corner)
        if found and found.path != "borehole":
            continue
        layers = [name for name in names if not is_header(name) and soil_of(split_number(name)[1])]
        labels = [text_of(cell_at(below, start)) for below in rows[index + 1 :]]
        if len(layers) > max(1, len(names) // 3) and (found or sum(map(is_header, labels)) * 2 > len(labels)):
            if not found and any(map(is_header, (text_of(cell_at(r, start)) for r in rows[:index]))):
                return None
            named = Row(row.number, [*row.cells[:start], "name", *row.cells[start + 1 :]])
            titles = [Row(-1, list(texts(title))) for title in rows[:index]]
            return [*titles, *_turned([named, *rows[index + 1 :]], start)]
    return None


def _headers_down(rows: list[Row], start: int) -> list[Row] | None:
    """A small table whose headers run down its first column."""
    if len(rows) > 100 or rows[-1].number > 200:
        return None
    labelled = [row for row in rows if is_header(text_of(cell_at(row, start)))]
    if len(labelled) < max(2, 0.6 * len(rows)) or any(sum(map(is_header, texts(row))) > 1 for row in rows):
        return None
    return _turned([row for row in rows if row.number >= labelled[0].number], start)


def _turned(rows: list[Row], start: int) -> list[Row]:
    by_number = {row.number: row for row in rows}
    turned = (
        Row(
            index + 1,
            [cell_at(by_number[n], index) if n in by_number else "" for n in range(1, rows[-1].number + 1)],
        )
        for index in range(start, max(len(row.cells) for row in rows))
    )
    return [row for row in turned if texts(row)]
