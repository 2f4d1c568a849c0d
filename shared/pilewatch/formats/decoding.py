"""Bytes into text, however the sender saved them."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from pilewatch.model.base import InputError, note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Some GBK characters, 桩 and 支 among them, are also valid UTF-8 for scripts that no site here writes in.
_UNLIKELY = re.compile("[\u0180-\u036f\u0400-\u07ff]")
# Signs that these are UTF-8 after all: a character of three bytes, or an accent stored after its letter.
# Not the ogonek, whose bytes are those of 台, as in the abutment A台.
_SURELY_UTF8 = re.compile("[\u0800-\U0010ffff]|[A-Za-z][\u0300-\u030c\u0327]")
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_CHUNK = 1 << 20


def decode(data: bytes, place: str = "", *, western: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark, or GB18030. With `western`, Windows-1252 too."""
    try:
        encoding = "ascii" if data.isascii() and 0 not in data else encoding_of(io.BytesIO(data), western)
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeError:
        raise InputError.at(place or (_bad_line(data) if western else ""), note("input.encoding")) from None


def _bad_line(data: bytes) -> str:
    """Where the likelier encoding breaks down."""
    reached = 0
    for encoding in ("utf-8", "gb18030"):
        try:
            data.decode(encoding)
        except UnicodeDecodeError as error:
            reached = max(reached, error.start)
    return f"line {len(data[: reached + 1].splitlines())}" if reached else ""


def text_lines(stream: IO[bytes], place: str = "", *, longest: int = 1 << 20) -> Iterator[str]:
    """A seekable file's lines with their ends, in constant memory, decoded as `decode` would."""
    text = io.TextIOWrapper(stream, encoding_of(stream, western=True), newline="")
    try:
        while line := text.readline(longest + 1):
            if len(line) > longest:
                raise InputError.at(place, note("limit.line", most=longest))
            yield line.lstrip("\ufeff")
    except UnicodeError:
        raise InputError.at(place, note("input.encoding")) from None
    finally:
        if not stream.closed:
            text.detach()


def encoding_of(stream: IO[bytes], western: bool = False) -> str:
    """Judged on the whole file, since its first Chinese may be on its last line. Leaves it rewound."""
    try:
        return _encoding(stream, western)
    finally:
        stream.seek(0)


def _encoding(stream: IO[bytes], western: bool) -> str:
    stream.seek(0)
    head = stream.read(400)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros = head.strip(b"\0").count(0)
    even, odd = head[0::2].count(0), head[1::2].count(0)
    # A Chinese table in UTF-16 has zeros only in its digits and separators, but nearly all on one side.
    if zeros * 4 >= len(head) > 3 or (zeros * 20 >= len(head) > 40 and min(even, odd) * 4 < zeros > 4):
        return "utf-16-be" if even > odd else "utf-16-le"
    unlikely = sure = False
    try:
        for text in _pieces(stream, "utf-8"):
            if not text.isascii():
                unlikely = unlikely or bool(_UNLIKELY.search(text))
                sure = sure or bool(_SURELY_UTF8.search(text))
    except UnicodeDecodeError:
        return "cp1252" if western and _high_bytes_stand_alone(stream) else "gb18030"
    return "gb18030" if unlikely and not sure and _decodes(stream, "gb2312") else "utf-8"


def _pieces(stream: IO[bytes], encoding: str) -> Iterator[str]:
    stream.seek(0)
    return codecs.iterdecode(iter(lambda: stream.read(_CHUNK), b""), encoding)


def _decodes(stream: IO[bytes], encoding: str) -> bool:
    try:
        return all(piece is not None for piece in _pieces(stream, encoding))
    except UnicodeDecodeError:
        return False


def _high_bytes_stand_alone(stream: IO[bytes]) -> bool:
    """Common Chinese characters are two high bytes together; °, ³ and é stand alone among ASCII."""
    stream.seek(0)
    alone = together = 0
    while chunk := stream.read(_CHUNK):
        for run in _HIGH_BYTES.finditer(chunk):
            if run.end() - run.start() == 1:
                alone += 1
            else:
                together += run.end() - run.start()
    return alone > together
