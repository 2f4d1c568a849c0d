"""What people measured: the hole (7.1.6), the overpour (7.1.4) and the slump (7.4.8)."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from pilewatch.model.base import at_least, note
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.model.inspection import Concreting, HoleSurvey
from pilewatch.standards.building import tolerances
from pilewatch.standards.common import between
from pilewatch.standards.screw.pile import ScrewPile, clause

NECKING = Check(rule="hole_collapsed", clause=clause("8.3.1"), severity=SHALL, opens_case=True)
SLUMP = Check(rule="slump_off", clause=clause("7.4.8"), severity=SHOULD, unit="mm")


def position_limit_m(pile: ScrewPile) -> float:
    if pile.composite:
        return 0.25 * pile.diameter_m
    return min(pile.diameter_m / 6, 0.15 if pile.inner_pile else 0.1)


def hole_findings(
    pile: ScrewPile, surveys: Sequence[HoleSurvey], since: datetime | None
) -> Iterator[Finding]:
    """Drilling the pile again, at `since`, does away with a neck but leaves the pile where it stands."""
    table = clause("7.1.6")
    yield tolerances.position(table, position_limit_m(pile), required=True).finding(surveys)
    yield tolerances.verticality(table, 1.0, required=True).finding(surveys)
    recent = [survey for survey in surveys if since is None or survey.ts >= since]
    yield tolerances.diameter(table, pile.diameter_m, 0.02 if pile.composite else 0.0).finding(recent)
    for survey in recent:
        for defect in survey.defects:
            yield NECKING.holds(
                False,
                element=defect.element,
                from_depth_m=None if defect.element else defect.from_depth_m,
                to_depth_m=None if defect.element else defect.to_depth_m,
                measured_at=survey.ts,
                detail=note(f"defect.{defect.kind}"),
            )


def overpour(pile: ScrewPile, pours: Sequence[Concreting]) -> Finding:
    """Half a metre is a "should". Concrete that stops below the pile's top is a pile too short."""
    tops = [(pour.top_depth_m, pour.ts) for pour in pours if pour.top_depth_m is not None]
    over = pile.top_depth_m - tops[-1][0] if tops else 0.0
    severity = SHOULD if at_least(over, 0.0) else SHALL
    check = Check(rule="overpour_low", clause=clause("7.1.4"), severity=severity, unit="m")
    return check.minimum(over, 0.5, measured_at=tops[-1][1]) if tops else check.pending(limit=0.5)


def slump(pours: Sequence[Concreting]) -> Iterator[Finding]:
    for pour in [pour for pour in pours if pour.slump_mm is not None][-1:]:
        yield between(SLUMP, pour.slump_mm or 0.0, 180, 240, measured_at=pour.ts)
