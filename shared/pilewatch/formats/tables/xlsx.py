"""The cells of an xlsx workbook (ECMA-376 part 1), streamed.

The libraries do not fit: calamine holds a whole sheet as a dense grid and gives an error cell as an empty
one, and openpyxl's streaming mode has no merged cells and takes an uncalculated formula for empty.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import lru_cache, reduce
from xml.parsers import expat
from zipfile import ZipFile

from pilewatch.formats.tables.archives import unpacking
from pilewatch.formats.tables.table import Budget, Cell, Merge, Row, Table, join_place
from pilewatch.model.base import InputError, note

UNCALCULATED = "#UNCALCULATED!"

Attributes = dict[str, str]

_DATE_FORMATS = {*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)}
_NOT_DATE_CODES = re.compile(r'"[^"]*"|\\.|_.|\[(?![hms]+\])[^\]]*\]|general|g/通用格式', re.IGNORECASE)
_ESCAPE = re.compile(r"_x([0-9A-Ca-cEeFf][0-9A-Fa-f]{3}|[Dd][0-7][0-9A-Fa-f]{2})_")
_RANGE = re.compile(r"([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)")
_MOST_SHARED_BYTES = 200_000_000


def is_workbook(archive: ZipFile) -> bool:
    return "[content_types].xml" in (name.lower() for name in archive.namelist())


def serial_time(serial: float, from_1904: bool) -> Cell:
    start = datetime.fromisoformat("1904-01-01" if from_1904 else "1899-12-30")
    return start + timedelta(milliseconds=round(serial * 86_400_000)) if 0 <= serial < 2_900_000 else serial


@lru_cache(maxsize=4096)
def _column(letters: str) -> int:
    if not 0 < len(letters) <= 3:
        raise ValueError(letters)
    return reduce(lambda total, letter: total * 26 + ord(letter) - 64, letters.upper(), 0) - 1


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


class Workbook:
    def __init__(self, archive: ZipFile, place: str, budget: Budget) -> None:
        self.archive, self.place, self.budget = archive, place, budget
        self.members = {m.filename.replace("\\", "/").lower(): m for m in archive.infolist()}
        self.strings: list[str] = []
        self.date_styles: set[str] = set()
        self.from_1904 = False

    def tables(self) -> Iterator[Table]:
        main = next((path for kind, path in self._links("").values() if kind == "officeDocument"), "")
        if "workbook" not in main or not main.endswith(".xml"):
            raise InputError.at(self.place, note("table.other_format"))
        links, sheets = self._links(main), []
        for tag, attributes in self._elements(main):
            if tag == "workbookPr":
                self.from_1904 = attributes.get("date1904") in ("1", "true")
            elif tag == "sheet":
                link = next((value for name, value in attributes.items() if name.endswith(":id")), "")
                sheets.append((attributes.get("name", ""), *links.get(link, ("worksheet", ""))))
        if len({path for _, _, path in sheets}) < len(sheets):
            raise InputError.at(self.place, note("table.damaged"))
        parts = dict(links.values())
        if parts.get("sharedStrings") in self.members:
            self._read_strings(parts["sharedStrings"])
        if parts.get("styles") in self.members:
            self._read_styles(parts["styles"])
        for name, kind, path in sheets:
            if kind == "worksheet":
                sheet = _Sheet(self, join_place(self.place, f"sheet {name}"))
                yield Table(name, sheet.rows(path), sheet.merges)

    def parse(
        self,
        path: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> Iterator[None]:
        """Feeds one part to the handlers, pausing after each piece."""

        def refuse(*_: object) -> None:
            raise ValueError("a workbook has no document type, and so no entities")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = refuse
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        try:
            with unpacking(self.place), self.archive.open(self.members[path]) as file:
                while piece := file.read(1 << 18):
                    parser.Parse(piece, False)
                    yield
                parser.Parse(b"", True)
        except (expat.ExpatError, LookupError):
            raise InputError.at(self.place, note("table.damaged")) from None
        yield

    def _elements(self, path: str) -> Iterator[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        for _ in self.parse(path, lambda tag, attributes: found.append((tag.rpartition(":")[2], attributes))):
            yield from found
            found.clear()

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(path)
        return {
            link.get("Id", ""): (
                link.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/").lower(),
            )
            for _, link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if "Target" in link
        }

    def _read_strings(self, path: str) -> None:
        if (size := self.members[path].file_size) > _MOST_SHARED_BYTES:
            reason = note("limit.unpacked", size=size // 10**6, most=_MOST_SHARED_BYTES // 10**6)
            raise InputError.at(self.place, reason)
        reader = _Sheet(self, self.place)
        for _ in self.parse(path, reader.start, reader.end, reader.text):
            pass

    def _read_styles(self, path: str) -> None:
        dates = {str(number) for number in _DATE_FORMATS}
        index = None
        for tag, attributes in self._elements(path):
            if tag == "numFmt":
                code = _NOT_DATE_CODES.sub("", attributes.get("formatCode", ""))
                (dates.add if re.search("[ymdhs]", code, re.I) else dates.discard)(
                    attributes.get("numFmtId", "")
                )
            elif tag in ("cellXfs", "cellStyleXfs"):
                index = 0 if tag == "cellXfs" else None
            elif tag == "xf" and index is not None:
                if attributes.get("numFmtId") in dates:
                    self.date_styles.add(str(index))
                index += 1


class _Sheet:
    """The handlers for a sheet. They also read the shared strings, which are written like inline ones."""

    def __init__(self, book: Workbook, place: str) -> None:
        self.book, self.place = book, place
        self.merges: list[Merge] = []
        self.done: list[Row] = []
        self.number, self.column = 0, -1
        self.cells: list[Cell] = []
        self.cell: Attributes = {}
        self.pieces: list[str] = []
        self.wanted = self.phonetic = self.formula = False

    def rows(self, path: str) -> Iterator[Row]:
        for _ in self.book.parse(path, self.start, self.end, self.text):
            yield from self.done
            self.done.clear()

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self.cell, self.formula, self.pieces = attributes, False, []
        elif tag in ("v", "t"):
            self.wanted = not self.phonetic
        elif tag == "row":
            self.number, self.column, self.cells = int(attributes.get("r", self.number + 1)), -1, []
        elif tag == "f":
            self.formula = True
        elif tag == "rPh":
            self.phonetic = True
        elif tag == "mergeCell" and (match := _RANGE.fullmatch(attributes.get("ref", ""))):
            self.book.budget.spend(1, self.place)
            self.merges.append(Merge(int(match[2]), _column(match[1]), int(match[4]), _column(match[3])))
        elif ":" in tag:
            self.start(tag.rpartition(":")[2], attributes)

    def text(self, text: str) -> None:
        if self.wanted:
            self.pieces.append(text)

    def end(self, tag: str) -> None:
        self.wanted = False
        if tag == "c":
            self._end_cell()
        elif tag == "row":
            if self.cells:
                self.book.budget.spend(len(self.cells), self.place)
                self.done.append(Row(self.number, self.cells))
        elif tag == "si":
            self.book.strings.append(_unescaped("".join(self.pieces)))
            self.pieces = []
        elif tag == "rPh":
            self.phonetic = False
        elif ":" in tag:
            self.end(tag.rpartition(":")[2])

    def _end_cell(self) -> None:
        reference = self.cell.get("r")
        self.column = _column(reference.rstrip("0123456789")) if reference else self.column + 1
        value = self._value("".join(self.pieces), self.cell.get("t", "n"))
        if value != "":
            if self.column >= self.book.budget.limits.columns:
                self.book.budget.spend(self.column + 1, self.place)
            self.cells += [""] * (self.column + 1 - len(self.cells))
            self.cells[self.column] = value

    def _value(self, text: str, kind: str) -> Cell:
        if not text:
            return UNCALCULATED if self.formula and kind != "str" else ""
        if kind == "n":
            dated = self.cell.get("s") in self.book.date_styles
            return serial_time(float(text), self.book.from_1904) if dated else float(text)
        if kind == "s":
            return self.book.strings[int(text)].strip()
        if kind == "b":
            return text in ("1", "true")
        return datetime.fromisoformat(text) if kind == "d" else _unescaped(text).strip()
