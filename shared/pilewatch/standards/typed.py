"""What is typed in fills a gap in a rig's log, and never hides a failure that the log shows."""

from dataclasses import replace
from typing import Any

from pilewatch.model.base import note
from pilewatch.model.evidence import Evidence
from pilewatch.model.finding import Finding
from pilewatch.model.typed import is_typed


def only_logged(evidence: Evidence[Any]) -> Evidence[Any] | None:
    """The rigs' own readings. None unless there are both those and typed ones."""
    readings = [reading for reading in evidence.readings if not is_typed(reading.rig)]
    facts = [fact for fact in evidence.facts if not is_typed(fact.rig)]
    if len(readings) + len(facts) in (0, len(evidence.readings) + len(evidence.facts)):
        return None
    return replace(evidence, readings=readings, facts=facts)


def outranks(logged: Finding | None, together: Finding) -> bool:
    """Whether the log alone shows a failure that the typed readings would hide or ease."""
    if logged is None or not logged.failed:
        return False
    if not together.failed:
        return True
    if logged.measured is None or together.measured is None or logged.unit != together.unit:
        return False
    return (
        logged.measured > together.measured
        if logged.limit_is_maximum
        else logged.measured < together.measured
    )


def despite_typed(logged: Finding) -> Finding:
    """The failure, saying why what was typed has not changed it."""
    key = "typed.outranked_after" if logged.detail else "typed.outranked"
    return logged.model_copy(
        update={"detail": note(key, **({"detail": logged.detail} if logged.detail else {}))}
    )


def is_outranked(finding: Finding) -> bool:
    """Whether this is such a failure."""
    return finding.detail is not None and finding.detail.key.startswith("typed.outranked")
