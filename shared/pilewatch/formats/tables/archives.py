"""Zip files, xlsx among them, opened only if they unpack to a believable size."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from pilewatch.formats.tables.table import Budget
from pilewatch.model.base import InputError, note

# A sheet packs to about a tenth, and a very repetitive one to a fiftieth; padding packs to a thousandth.
MOST_RATIO = 200
_ALWAYS_ALLOWED_BYTES = 20_000_000
_UTF8_NAME = 0x800


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def unpacking(place: str) -> Iterator[None]:
    """Turns whatever a damaged or locked zip raises into an InputError."""
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError, ValueError):
        raise InputError.at(place, note("table.damaged")) from None


def open_zip(stream: IO[bytes], place: str, budget: Budget) -> zipfile.ZipFile:
    """The sizes are those that the zip declares; `zipfile` never gives more than that of a member."""
    with unpacking(place):
        packed = stream.seek(0, 2)
        archive = zipfile.ZipFile(stream)
    members, limits = archive.infolist(), budget.limits
    if len(members) > limits.members:
        raise InputError.at(place, note("limit.members", most=limits.members))
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError.at(place, note("table.damaged"))
    size = sum(member.file_size for member in members)
    most = min(limits.unpacked_bytes - budget.unpacked_bytes, max(_ALWAYS_ALLOWED_BYTES, packed * MOST_RATIO))
    if size > most:
        raise InputError.at(place, note("limit.unpacked", size=size // 10**6, most=most // 10**6))
    budget.unpacked_bytes += size
    return archive


def files_in(archive: zipfile.ZipFile, place: str) -> Iterator[tuple[str, bytes]]:
    """The user's files, less what macOS, Windows and Excel leave beside them."""
    for member in archive.infolist():
        name = member.filename
        if not member.flag_bits & _UTF8_NAME:
            for encoding in ("utf-8", "gb18030"):
                with suppress(UnicodeError):
                    name = member.filename.encode("cp437").decode(encoding)
                    break
        base = name.replace("\\", "/").rpartition("/")[2]
        if base and not base.startswith((".", "~$")) and base.lower() not in ("thumbs.db", "desktop.ini"):
            with unpacking(place), archive.open(member) as file:
                content = file.read(member.file_size)
            yield name, content
