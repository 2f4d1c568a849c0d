"""Rigs: their logins, assignments and calibrations, and the timer that finds a silent one."""

from datetime import datetime

import psycopg
from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from pilewatch.model.base import Frozen
from pilewatch.store import piles, readings
from pilewatch.store.database import Tx, translated

# A rig's password is long and random, so a light setting is safe, and many can reconnect at once.
_HASHER = PasswordHasher(time_cost=1, memory_cost=8192, parallelism=1)


class RigItem(Frozen):
    id: str
    name: str | None
    simulated: bool
    has_login: bool
    readings: int
    rejected: int
    last_reading_at: datetime | None
    last_seen_at: datetime | None
    silent: bool
    # The pile of its newest reading, and the one that it is assigned to now.
    pile: str | None
    assigned_pile: str | None
    gauge_calibrated_at: datetime | None


_ITEMS = """
    SELECT id, name, simulated, password_hash IS NOT NULL AS has_login, readings, rejected, last_reading_at,
        last_seen_at, silent,
        (SELECT pile FROM stint s WHERE (s.site, s.rig) = (r.site, r.id)
            ORDER BY last_at DESC LIMIT 1) AS pile,
        (SELECT pile FROM assignment a WHERE (a.site, a.rig) = (r.site, r.id) AND since <= now()
            ORDER BY since DESC LIMIT 1) AS assigned_pile,
        (SELECT max(calibrated_at) FROM calibration c
            WHERE (c.site, c.rig) = (r.site, r.id)) AS gauge_calibrated_at
    FROM rig r"""


def get(tx: Tx, site: str, rig: str) -> RigItem | None:
    row = tx.row(f"{_ITEMS} WHERE (site, id) = (%s, %s)", [site, rig])
    return RigItem(**row) if row else None


def page(tx: Tx, site: str, after: str, limit: int) -> list[RigItem]:
    rows = tx.rows(f"{_ITEMS} WHERE site = %s AND id > %s ORDER BY id LIMIT %s", [site, after, limit])
    return [RigItem(**row) for row in rows]


def register(tx: Tx, site: str, rig: str, name: str | None, simulated: bool, password: str) -> bool:
    """False, with nothing changed, if the rig has a login already."""
    return bool(
        tx.execute(
            """INSERT INTO rig (site, id, name, simulated, password_hash, registered_at)
            VALUES (%s, %s, %s, %s, %s, now())
            ON CONFLICT (site, id) DO UPDATE
                SET name = excluded.name, simulated = rig.simulated OR excluded.simulated,
                password_hash = excluded.password_hash, registered_at = now()
            WHERE rig.password_hash IS NULL""",
            [site, rig, name, simulated, _HASHER.hash(password)],
        )
    )


def set_password(tx: Tx, site: str, rig: str, password: str | None) -> None:
    hashed = None if password is None else _HASHER.hash(password)
    tx.execute("UPDATE rig SET password_hash = %s WHERE (site, id) = (%s, %s)", [hashed, site, rig])


def login_is_valid(database_url: str, site: str, rig: str, password: str) -> bool:
    """For the trial broker, which keeps no logins of its own."""
    with translated(), psycopg.connect(database_url, connect_timeout=5) as connection:
        row = connection.execute(
            "SELECT password_hash FROM rig WHERE (site, id) = (%s, %s)", [site, rig]
        ).fetchone()
    try:
        return bool(row and row[0] and _HASHER.verify(row[0], password))
    except VerificationError:
        return False


def assign(tx: Tx, site: str, rig: str, pile: str | None, since: datetime) -> None:
    """From that time until its next assignment, the rig's readings that name no pile are this pile's."""
    names = {"site": site, "rig": rig, "pile": pile, "since": since}
    readings.touch_rigs(tx, [(site, rig)], seen=False)
    tx.execute(
        """INSERT INTO assignment VALUES (%(site)s, %(rig)s, %(since)s, %(pile)s)
        ON CONFLICT (site, rig, since) DO UPDATE SET pile = excluded.pile""",
        names,
    )
    moving = """(site, rig) = (%(site)s, %(rig)s) AND pile_assumed AND kind <> 'order_ack' AND ts >= %(since)s
        AND pile IS DISTINCT FROM %(pile)s::text AND ts < coalesce(
            (SELECT min(since) FROM assignment WHERE (site, rig) = (%(site)s, %(rig)s) AND since > %(since)s),
            'infinity')"""
    before = [row["pile"] for row in tx.rows(f"SELECT DISTINCT pile FROM reading WHERE {moving}", names)]
    changed = {"piles": [name for name in (*before, pile) if name is not None], **names}
    if before:
        tx.execute(f"UPDATE reading SET pile = %(pile)s WHERE {moving}", names)
        tx.execute(
            "DELETE FROM stint WHERE (site, rig) = (%(site)s, %(rig)s) AND pile = ANY(%(piles)s)", changed
        )
        tx.execute(
            """INSERT INTO stint (site, rig, pile, first_at, last_at)
            SELECT site, rig, pile, min(ts), max(ts) FROM reading
            WHERE (site, rig) = (%(site)s, %(rig)s) AND pile = ANY(%(piles)s) AND kind <> 'order_ack'
            GROUP BY site, rig, pile""",
            changed,
        )
        tx.execute("UPDATE pile SET folder = NULL WHERE site = %(site)s AND id = ANY(%(piles)s)", changed)
        readings.note_moves(tx, [(site, rig)])
    piles.mark_due(tx, site, [name for name in (*before, pile) if name is not None])


def assigned_to(tx: Tx, site: str, pile: str) -> list[str]:
    rows = tx.rows(
        """SELECT rig FROM (
            SELECT DISTINCT ON (rig) rig, pile FROM assignment WHERE site = %s AND since <= now()
            ORDER BY rig, since DESC
        ) latest WHERE pile = %s""",
        [site, pile],
    )
    return [row["rig"] for row in rows]


def add_calibration(tx: Tx, site: str, rig: str, calibrated_at: datetime) -> None:
    tx.execute(
        "INSERT INTO calibration VALUES (%s, %s, %s) ON CONFLICT DO NOTHING", [site, rig, calibrated_at]
    )
    rows = tx.rows(
        "SELECT pile FROM stint WHERE (site, rig) = (%s, %s) AND last_at >= %s", [site, rig, calibrated_at]
    )
    piles.mark_due(tx, site, (row["pile"] for row in rows))


def mark_silent(tx: Tx, after_s: float) -> None:
    """Flags each rig not heard from for that long, once, and has its pile judged."""
    if tx.execute(
        """WITH quiet AS (
            SELECT site, id FROM rig WHERE NOT silent AND last_seen_at < now() - make_interval(secs => %s)
            FOR NO KEY UPDATE SKIP LOCKED
        ), flagged AS (
            UPDATE rig SET silent = true FROM quiet WHERE (rig.site, rig.id) = (quiet.site, quiet.id)
        )
        INSERT INTO due (site, pile)
        SELECT s.site, s.pile FROM quiet JOIN stint s ON (s.site, s.rig) = (quiet.site, quiet.id)
            WHERE NOT s.moved_on""",
        [after_s],
    ):
        tx.notify(piles.DUE)
