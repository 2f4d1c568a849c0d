"""Bytes into text, however the sender saved them."""

import codecs
import re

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
_THREE_BYTES = re.compile("[\u0800-\U0010ffff]")


def decode(data: bytes, place: str = "") -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark, or GB18030."""
    try:
        return _decode(data)
    except UnicodeDecodeError:
        raise InputError.at(place, note("input.encoding")) from None


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding).lstrip("\ufeff")
    head = data[:400]
    if head.strip(b"\0").count(0) * 4 >= len(head) > 3:
        return data.decode("utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le")
    if data.isascii():
        return data.decode("ascii")
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("gb18030")
    if _UNLIKELY.search(text) and not _THREE_BYTES.search(text):
        try:
            return data.decode("gb2312")
        except UnicodeDecodeError:
            pass
    return text
