"""Counts and short lists that sum up a site."""

from dataclasses import dataclass

from pilewatch.store.database import Tx


@dataclass(frozen=True, slots=True)
class Waiting:
    """Cases that need a decision, and alerts that nobody has acknowledged."""

    cases: int
    alerts: int


def waiting(tx: Tx, site: str) -> Waiting:
    row = tx.row(
        """SELECT (SELECT count(*) FROM pile_case WHERE site = %(site)s AND state = 'open') AS cases,
            (SELECT count(*) FROM alert WHERE site = %(site)s AND state = 'open') AS alerts""",
        {"site": site},
    )
    assert row is not None
    return Waiting(**row)
