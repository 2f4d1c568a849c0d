"""CSV and its kin, with whatever separator they use."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from pilewatch.formats.tables.table import Budget, Cell, Row, Table, join_place
from pilewatch.model.base import InputError, note

# In order of preference: a file that splits as evenly on semicolons as on commas has decimal commas.
SEPARATORS = "\t;|,，；"
_DECLARED = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
_SAMPLE_LINES = 200


def sniff_separator(lines: list[str]) -> str:
    """The one that splits most lines into the same number of cells, or else spaces."""

    def evenness(separator: str) -> tuple[int, int]:
        try:
            widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator) if len(row) > 1)
        except csv.Error:
            return 0, 0
        return widths.total(), max(widths.values(), default=0)

    best = max(SEPARATORS, key=evenness)
    return best if evenness(best)[0] or not evenness(" ")[0] else " "


def delimited_table(lines: Iterable[str], place: str, budget: Budget) -> Table:
    rest = (line.replace("\0", "").replace("\x1a", "") for line in lines)
    rest = ("\n" if line.startswith("```") else line for line in rest)
    head = list(islice(rest, _SAMPLE_LINES))
    if head and (declared := _DECLARED.fullmatch(head[0])) and declared[1] not in '"\r\n':
        separator, head[0] = declared[1], "\n"
    else:
        separator = sniff_separator(head)
    table = Table("", iter(()), separator=separator)
    table.rows = _rows(table, chain(head, rest), place, budget)
    return table


def _rows(table: Table, lines: Iterator[str], place: str, budget: Budget) -> Iterator[Row]:
    # A quote left open would swallow every later row. The closing line shows whether one did.
    end = "\0"
    last, widths = "", deque([0, 0, 0], maxlen=3)
    watched = chain((last := line for line in lines), [end])
    reader = csv.reader(watched, delimiter=table.separator or ",", skipinitialspace=True)
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            if row and row[-1].endswith(end):
                if row != [end]:
                    raise InputError.at(join_place(place, f"row {number}"), note("table.open_quote"))
                table.cut_short = not last.endswith(("\n", "\r")) and widths[0] == widths[1] > widths[2] > 1
                return
            widths.append(len(row))
            budget.spend(len(row), place)
            cells: list[Cell] = [cell.strip() for cell in row]
            if any(cells):
                yield Row(number, cells)
    except csv.Error:
        raise InputError.at(join_place(place, f"row {number + 1}"), note("table.open_quote")) from None
