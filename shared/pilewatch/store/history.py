"""Who did what and when, never changed afterwards."""

from datetime import datetime
from typing import Any

from pilewatch.model.base import Frozen
from pilewatch.store.database import Tx, jsonb


class Entry(Frozen):
    id: int
    pile: str | None
    # "alert", "case", "revision", "inspection", "order", "rig" or "token".
    subject: str
    subject_id: str
    action: str
    # None for the rules.
    actor: str | None
    detail: dict[str, Any]
    at: datetime


def add(
    tx: Tx,
    site: str,
    pile: str | None,
    subject: str,
    subject_id: object,
    action: str,
    actor: str | None,
    /,
    **detail: Any,
) -> None:
    tx.execute(
        """INSERT INTO history (site, pile, subject, subject_id, action, actor, detail)
        VALUES (%s, %s, %s, %s, %s, %s, %s)""",
        [site, pile, subject, str(subject_id), str(action), actor, jsonb(detail)],
    )


def page(tx: Tx, site: str, pile: str, after: int, limit: int) -> list[Entry]:
    rows = tx.rows(
        f"""SELECT {", ".join(Entry.model_fields)} FROM history
        WHERE (site, pile) = (%s, %s) AND id > %s ORDER BY id LIMIT %s""",
        [site, pile, after, limit],
    )
    return [Entry(**row) for row in rows]
