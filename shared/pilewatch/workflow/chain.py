"""The links of the history's hash chains. Hashes are stored and printed: never change how one is made."""

import hashlib
import json
from dataclasses import astuple, dataclass
from datetime import UTC, datetime, timedelta

# What stands before a chain's first entry.
START = "0" * 64
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def microseconds(when: datetime) -> int:
    return (when - EPOCH) // timedelta(microseconds=1)


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Link:
    """All that an entry's hash is made of. `detail` and `covers` are JSON, as the database writes it out."""

    previous: str
    site: str
    # None in the site's own chain.
    pile: str | None
    number: int
    at_us: int
    subject: str
    subject_id: str
    action: str
    actor: str | None
    detail: str
    # The digests of the revisions, inspections and readings that the entry vouches for.
    covers: str

    @property
    def hash(self) -> str:
        return sha256(json.dumps(astuple(self), separators=(",", ":")))
