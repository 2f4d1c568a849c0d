"""A site's live events, read back. `Tx.emit` writes them, in an order that makes the id a safe cursor."""

from dataclasses import dataclass, field
from typing import Any

from pilewatch.store.database import Tx

WAKE = "event"


@dataclass(frozen=True, slots=True)
class Event:
    id: int
    name: str
    data: dict[str, Any]
    # As it was sent, by language.
    encoded: dict[str, bytes] = field(default_factory=dict, compare=False)


def after(tx: Tx, site: str, cursor: int, limit: int) -> list[Event]:
    rows = tx.rows(
        "SELECT id, name, data FROM event WHERE site = %s AND id > %s ORDER BY id LIMIT %s",
        [site, cursor, limit],
    )
    return [Event(**row) for row in rows]


def newest(tx: Tx, site: str) -> int:
    cursor: int = tx.value("SELECT coalesce(max(id), 0) FROM event WHERE site = %s", [site])
    return cursor
