"""Figures about the system itself, for metrics."""

from dataclasses import dataclass

from pilewatch.store.database import Tx


@dataclass(frozen=True, slots=True)
class Backlog:
    piles_due: int
    oldest_due_s: float
    outbox_unsent: int


def backlog(tx: Tx) -> Backlog:
    row = tx.row(
        """SELECT count(DISTINCT (site, pile)) AS piles_due,
            coalesce(extract(epoch FROM now() - min(created_at)), 0)::float8 AS oldest_due_s,
            (SELECT count(*) FROM outbox WHERE sent_at IS NULL) AS outbox_unsent
        FROM due"""
    )
    assert row is not None
    return Backlog(**row)
