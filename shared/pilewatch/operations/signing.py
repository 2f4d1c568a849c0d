"""Signing on a pile: clearing it for concreting, accepting or rejecting it, and signing its record."""

from pilewatch.store import signoffs
from pilewatch.store.database import Tx
from pilewatch.workflow.signoffs import Signature


def signatures(tx: Tx, site: str, pile: str) -> list[Signature]:
    """The pile's sign-offs, oldest first. One that no longer `stands` must be shown as lapsed."""
    return signoffs.signatures(tx, site, pile)
