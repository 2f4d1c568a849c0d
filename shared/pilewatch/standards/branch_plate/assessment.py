"""All the live checks of a pile together, and the pile as built."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pilewatch.model.base import InputError, note
from pilewatch.model.column import Column
from pilewatch.model.evidence import Assessment, Evidence, Progress, Setting
from pilewatch.model.finding import Finding, Verdict
from pilewatch.model.inspection import CavitySurvey, HoleSurvey, StrataLog
from pilewatch.model.pile import settle_factor
from pilewatch.model.working import Calculation
from pilewatch.signals.strokes import Squeeze
from pilewatch.standards.branch_plate import site_checks
from pilewatch.standards.branch_plate.as_built import (
    Findings,
    Weakness,
    cavity_factor,
    formed_share,
    pressure_factor,
    stands,
)
from pilewatch.standards.branch_plate.capacity import calculate
from pilewatch.standards.branch_plate.counting import Work, count
from pilewatch.standards.branch_plate.monitoring import (
    cavity_findings,
    current_surveys,
    measured_depth,
    stroke_findings,
)
from pilewatch.standards.branch_plate.pile import STANDARD, BranchPlatePile, Cavity

_PROOF = ("first_pressure_low", "hardness_low", "too_few_strokes")


@dataclass(frozen=True, slots=True, kw_only=True)
class BranchPlateAssessment(Assessment[BranchPlatePile]):
    weakness: Weakness
    # Elements with a cavity in the ground, and each element's factor by the readings alone.
    formed: frozenset[str]
    assessed: Mapping[str, float]
    # For an element that lacks strokes, its factor once they are made.
    if_completed: Mapping[str, float]


def assess(setting: Setting[BranchPlatePile], evidence: Evidence[Squeeze]) -> BranchPlateAssessment:
    designed = setting.pile
    works, strays = count(designed, evidence)
    cavities = evidence.inspected(CavitySurvey)
    surveys = {e.id: current_surveys(e, works[e.id], cavities) for e in designed.elements}
    formed = frozenset(e.id for e in designed.elements if works[e.id].started_at or surveys[e.id])
    # A reserve that was squeezed is an element like any other, ordered or not.
    pile = designed.with_elements(
        *(e.model_copy(update={"reserve": False}) for e in designed.elements if e.id in formed)
    )
    logs, holes = evidence.inspected(StrataLog), evidence.inspected(HoleSurvey)
    column = setting.column.as_logged(logs)

    findings = [
        *(f for e in pile.active for f in _of_element(pile, column, e, works[e.id], surveys[e.id])),
        *(site_checks.stratum_finding(pile, setting.column, column, e, logs) for e in pile.active),
        *site_checks.collapse_findings(pile, holes),
    ]
    by_element = {e.id: {f.rule: f for f in findings if f.element == e.id} for e in pile.active}
    findings += [
        *site_checks.stray_findings(strays),
        *site_checks.sequence_findings(designed, works),
        *site_checks.hole_findings(pile, holes),
        *site_checks.neighbour_findings(setting, works),
        site_checks.gauge_finding(works, evidence.calibrations),
        site_checks.filling_finding(pile, evidence, surveys),
    ]

    placed = pile.with_elements(
        *(_as_placed(e, works[e.id], surveys[e.id], by_element[e.id]) for e in pile.active)
    )
    weakness = _weakness(placed, column, by_element, holes)
    assessed, if_completed, doubtful = {}, {}, set()
    for element in placed.elements:
        own = by_element.get(element.id)
        if own is None:
            assessed[element.id] = _rounded(weakness.unformed(element))
            continue
        factor = _factor(placed, weakness, element, own, surveys[element.id], element.id in formed)
        assessed[element.id] = _rounded(factor * formed_share(own["too_few_strokes"]))
        if own["too_few_strokes"].failed:
            if_completed[element.id] = min(element.bearing_factor, _rounded(factor))
        weak = own["first_pressure_low"].failed or (factor < 1 and element.id not in formed)
        if weak and factor > 0 and not stands(surveys[element.id], works[element.id].last_at):
            doubtful.add(element.id)
    as_built = _with_factors(placed, assessed, weakness, holes)
    calculation = _calculate(as_built, column)

    progress = {e.id: _progress(works[e.id], by_element.get(e.id)) for e in pile.elements}
    needed = [e for e in pile.active if e.bearing_factor > 0]
    ordered_done = all(_is_proved(works[e.id], by_element[e.id]) for e in needed if works[e.id].order)
    # A weak element can be relied on once it is surveyed, or is whole and has passed its hardness.
    unproved = {name for name in doubtful if not all(by_element[name][r].passed for r in _PROOF[1:])}
    reliable = _calculate(without(as_built, unproved), column) if unproved else calculation
    started = evidence.first_reading_at is not None
    done = all(progress[e.id] == "done" for e in needed)
    last = max(
        (e for e in placed.elements if works[e.id].last_at), key=lambda e: _last(works[e.id]), default=None
    )
    return BranchPlateAssessment(
        findings=findings,
        as_built=as_built,
        column=column,
        calculation=calculation,
        progress="not_started" if not started else "done" if done else "in_progress",
        verified=ordered_done and reliable.meets(pile),
        elements=progress,
        strokes=[stroke for work in works.values() for stroke in work.strokes.values()],
        doubtful=frozenset(doubtful),
        machine_depth_m=last.depth_m if last else None,
        notes=[note("branch_plate.as_built_method")] if as_built != designed else [],
        weakness=weakness,
        formed=formed,
        assessed=assessed,
        if_completed=if_completed,
    )


def without(pile: BranchPlatePile, names: set[str] | frozenset[str]) -> BranchPlatePile:
    """The pile with some elements carrying nothing. They keep their friction-free bands."""
    return pile.with_elements(
        *(e.model_copy(update={"bearing_factor": 0.0}) for e in pile.elements if e.id in names)
    )


def _last(work: Work) -> float:
    return work.last_at.timestamp() if work.last_at else 0.0


def _rounded(factor: float) -> float:
    """Down, to five places: short enough to read in a work order."""
    return math.floor(factor * 1e5 + 1e-6) / 1e5


def _of_element(
    pile: BranchPlatePile, column: Column, element: Cavity, work: Work, surveys: Sequence[CavitySurvey]
) -> list[Finding]:
    findings = [*stroke_findings(pile, element, work), *cavity_findings(pile, column, element, work, surveys)]
    weak = findings[0].failed
    settled = []
    for finding in findings:
        unfinished = finding.verdict is Verdict.CANNOT_JUDGE or (
            finding.failed and finding.rule == "too_few_strokes"
        )
        if (unfinished or finding.awaited) and element.bearing_factor == 0:
            # The design has written this element off, so nobody need finish it.
            finding = Finding(
                rule=finding.rule, clause=finding.clause, verdict=Verdict.PENDING, element=element.id
            )
        elif unfinished and weak:
            finding = finding.model_copy(update={"follows_on": True})
        settled.append(finding)
    return settled


def _as_placed(element: Cavity, work: Work, surveys: Sequence[CavitySurvey], own: Findings) -> Cavity:
    measured = measured_depth(element, work, surveys)
    if measured and own["element_depth_off"].failed:
        return element.model_copy(update={"depth_m": min(max(measured[0], 0.0), 300.0)})
    return element


def _weakness(
    pile: BranchPlatePile, column: Column, by_element: Mapping[str, Findings], holes: Sequence[HoleSurvey]
) -> Weakness:
    factors: dict[float, float] = {}
    for element in pile.active:
        factor = pressure_factor(pile, column, element, by_element[element.id]["first_pressure_low"])
        for stratum in column.across(element.top_m, element.bottom_m):
            factors[stratum.top_m] = min(factor, factors.get(stratum.top_m, 1.0))
    return Weakness(column, factors, [defect for survey in holes for defect in survey.defects])


def _factor(
    pile: BranchPlatePile,
    weakness: Weakness,
    element: Cavity,
    own: Findings,
    surveys: Sequence[CavitySurvey],
    formed: bool,
) -> float:
    if not formed:
        return weakness.unformed(element)
    if element.top_m < pile.top_depth_m or element.bottom_m > pile.tip_depth_m + 1e-6:
        return 0.0
    first = own["first_pressure_low"]
    if first.passed or first.failed:
        soil = pressure_factor(pile, weakness.column, element, first)
    else:
        soil = weakness.between(element.top_m, element.bottom_m)
    return soil * cavity_factor(pile, element, own, surveys)


def _with_factors(
    pile: BranchPlatePile, assessed: Mapping[str, float], weakness: Weakness, holes: Sequence[HoleSurvey]
) -> BranchPlatePile:
    """Overrides that have lapsed are dropped, so that the as-built pile can become a revision as it is."""
    elements = []
    for element in pile.elements:
        factor = settle_factor(element.bearing_factor, element.override, assessed[element.id])
        changed = factor != element.bearing_factor
        elements.append(
            element.model_copy(update={"bearing_factor": factor, "override": None}) if changed else element
        )
    update: dict[str, object] = {"elements": tuple(elements)}
    tip = pile.tip_depth_m
    depths = [survey.depth_m for survey in holes if survey.depth_m is not None]
    deepest_step = max([pile.friction_top_m, *(step.depth_m for step in pile.steps)])
    if depths and deepest_step < depths[-1] < tip:
        update["tip_depth_m"] = tip = depths[-1]
    factor = settle_factor(pile.tip_bearing_factor, pile.tip_override, tip_factor(weakness, tip))
    if factor != pile.tip_bearing_factor:
        update |= {"tip_bearing_factor": factor, "tip_override": None}
    return pile.model_copy(update=update)


def tip_factor(weakness: Weakness, tip_m: float) -> float:
    return _rounded(weakness.at_tip(tip_m))


def unformed_factor(weakness: Weakness, element: Cavity) -> float:
    return _rounded(weakness.unformed(element))


def _calculate(pile: BranchPlatePile, column: Column) -> Calculation:
    """Logged strata or a misplaced element may call for values that the design never needed."""
    try:
        return calculate(pile, column)
    except InputError as error:
        reason = note("calc.lacks_input", place=error.problems[0].place)
        return Calculation(standard=STANDARD, reasons=dict.fromkeys(("compression_kn", "uplift_kn"), reason))


def _progress(work: Work, own: Findings | None) -> Progress:
    if own is None or work.started_at is None:
        return "done" if own and work.closed_at else "not_started"
    return "done" if work.closed_at or own["too_few_strokes"].passed else "in_progress"


def _is_proved(work: Work, own: Findings) -> bool:
    """Every check of ordered work has a verdict. Failures reopen the case, unless already decided on."""
    rules = (*_PROOF, "element_depth_off") if work.order and work.order.kind == "move" else _PROOF
    return all(own[rule].passed or own[rule].failed for rule in rules)
