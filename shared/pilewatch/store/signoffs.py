"""Sign-offs. They are entries of the pile's hash chain, and are kept nowhere else."""

from pilewatch.model.base import Note
from pilewatch.store import history
from pilewatch.store.database import Tx
from pilewatch.workflow.signoffs import Signature, SignoffKind

SUBJECT, SIGN, LAPSE = "signoff", "sign", "lapse"


def signatures(tx: Tx, site: str, pile: str) -> list[Signature]:
    """Oldest first, lapsed ones among them."""
    found: dict[int, Signature] = {}
    for entry in history.signoffs(tx, site, pile):
        if entry.action == SIGN:
            found[entry.number] = Signature(
                number=entry.number,
                kind=SignoffKind(entry.subject_id),
                name=entry.actor or "",
                role=entry.detail["role"],
                at=entry.at,
                opinion=entry.detail["opinion"],
                revision=entry.detail["revision"],
                hash=entry.hash,
            )
        elif entry.action == LAPSE and (signed := found.get(entry.detail["entry"])):
            reasons = tuple(Note(**reason) for reason in entry.detail["reasons"])
            found[signed.number] = signed.model_copy(update={"lapsed_at": entry.at, "lapse_reasons": reasons})
    return list(found.values())
