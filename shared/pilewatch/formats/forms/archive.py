"""Many files as one zip that is sent while it is made, and names that any system will save."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

MOST_NAME_BYTES = 120


def file_stem(text: str) -> str:
    """With no path, no formula and nothing that Windows refuses. It may not be unique."""
    kept = "".join(c if unicodedata.category(c)[0] in "LN" or c in "-.#()" else "_" for c in text)
    kept = kept.encode()[:MOST_NAME_BYTES].decode(errors="ignore")
    return re.sub(r"^[-.]|\.$", "_", kept)


class _Pipe(io.RawIOBase):
    """It cannot seek, so zipfile writes each member's size after the member."""

    def __init__(self) -> None:
        self.held = bytearray()

    def write(self, data: Any) -> int:
        self.held += data
        return len(data)

    def take(self) -> bytes:
        taken, self.held = bytes(self.held), bytearray()
        return taken


def zipped(files: Iterable[tuple[str, bytes]], made_at: datetime) -> Iterator[bytes]:
    """One file is in memory at a time. If `files` raises, the zip gets no directory, and will not open."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, content in files:
            member = zipfile.ZipInfo(name, made_at.timetuple()[:6])
            member.external_attr = 0o644 << 16
            archive.writestr(member, content)
            yield pipe.take()
    yield pipe.take()
