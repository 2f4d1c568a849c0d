"""What must leave the system, written in the same transaction as its cause."""

from dataclasses import dataclass
from typing import Any

from pydantic_core import to_json

from pilewatch.store.database import Tx

WAKE = "outbox"
# Retained MQTT messages. The destination is the topic.
ORDERS = "order"


@dataclass(frozen=True, slots=True)
class Letter:
    id: int
    destination: str
    payload: str
    attempts: int


def add(tx: Tx, channel: str, destination: str, payload: Any) -> None:
    tx.execute(
        "INSERT INTO outbox (channel, destination, payload) VALUES (%s, %s, %s::json)",
        [channel, destination, to_json(payload).decode()],
    )
    tx.notify(WAKE, channel)


def claim(tx: Tx, channel: str) -> Letter | None:
    """Locks the next letter. Each destination's go in order, so an old order never replaces a newer."""
    row = tx.row(
        """SELECT id, destination, payload::text, attempts FROM outbox o
        WHERE channel = %s AND sent_at IS NULL AND next_attempt_at <= now() AND NOT EXISTS (
            SELECT FROM outbox e
            WHERE (e.channel, e.destination) = (o.channel, o.destination) AND e.sent_at IS NULL
                AND e.id < o.id)
        ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED""",
        [channel],
    )
    return Letter(**row) if row else None


def mark_sent(tx: Tx, letter: Letter) -> None:
    tx.execute(
        "UPDATE outbox SET sent_at = now(), attempts = attempts + 1, error = NULL WHERE id = %s", [letter.id]
    )


def mark_failed(tx: Tx, letter: Letter, error: str, retry_in_s: float) -> None:
    tx.execute(
        """UPDATE outbox SET attempts = attempts + 1, error = %s,
            next_attempt_at = clock_timestamp() + make_interval(secs => %s) WHERE id = %s""",
        [error, retry_in_s, letter.id],
    )
