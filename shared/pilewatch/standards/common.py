"""Checks and helpers that hold for piles of every type."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from pilewatch.model.base import Note, Problem, at_least, note
from pilewatch.model.finding import SHALL, Check, Finding, Severity
from pilewatch.model.inspection import HoleSurvey
from pilewatch.model.pile import Override, Pile
from pilewatch.model.proposal import Options, Proposal
from pilewatch.model.working import Calculation


def requirement_checks(
    pile: Pile, calculation: Calculation, compression: str, uplift: str
) -> Iterator[Finding]:
    """The calculated capacities against the required ones. The two strings are the clauses."""
    if pile.required_capacity_kn is None and pile.required_uplift_kn is None:
        check = Check(rule="required_capacity", clause=compression, severity=SHALL, unit="kN")
        yield check.cannot_judge(missing_field("required_capacity_kn"))
    for rule, clause, field, required in (
        ("required_capacity", compression, "compression_kn", pile.required_capacity_kn),
        ("required_uplift", uplift, "uplift_kn", pile.required_uplift_kn),
    ):
        if required is not None:
            check = Check(rule=rule, clause=clause, severity=SHALL, unit="kN")
            capacity = getattr(calculation, field)
            if capacity is None:
                yield check.cannot_judge(calculation.reasons[field], limit=required)
            else:
                yield check.minimum(capacity, required)


def missing_field(field: str) -> Note:
    return note("missing.design_field", field=field)


def between(check: Check, value: float, low: float, high: float, **place: Any) -> Finding:
    """Judged against the nearer end of a range."""
    if value > (low + high) / 2:
        return check.maximum(value, high, **place)
    return check.minimum(value, low, **place)


def judge_latest(
    surveys: Sequence[HoleSurvey], field: str, judge: Callable[[float, float], Finding], limit: float
) -> Finding | None:
    """The verdict on the latest survey that gives a field. Of two at one time, a failing one counts."""
    judged = [
        judge(value, limit).model_copy(update={"measured_at": survey.ts})
        for survey in surveys
        if (value := getattr(survey, field)) is not None
    ]
    if not judged:
        return None
    latest = max(judged, key=lambda finding: (finding.measured_at, finding.failed))
    return latest.model_copy(update={"mended": latest.passed and any(f.failed for f in judged)})


def newly_failing(after: Iterable[Finding], before: Iterable[Finding]) -> list[Finding]:
    """Design checks that a revision fails and the pile did not fail before, or not so badly."""
    earlier = {(f.rule, f.element): f for f in before if f.failed}

    def is_new(finding: Finding) -> bool:
        old = earlier.get((finding.rule, finding.element))
        if old is None or (finding.severity is Severity.CRITICAL and old.severity is not Severity.CRITICAL):
            return True
        return not at_least(_miss(old), _miss(finding))

    return [finding for finding in after if finding.failed and is_new(finding)]


def _miss(finding: Finding) -> float:
    if finding.measured is None or finding.limit is None:
        return 0.0
    return abs(finding.measured - finding.limit)


def objection(finding: Finding) -> Problem:
    """A failed design check, as a reason to refuse a designer's pile."""
    place = f"pile.elements[{finding.element}]" if finding.element else "pile"
    key = "review.breaks" if finding.measured is None or finding.limit is None else "review.breaks_limit"
    reason = note(
        key,
        rule=note(f"rule.{finding.rule}"),
        clause=finding.clause,
        measured=finding.measured,
        limit=finding.limit,
        unit=finding.unit or "",
    )
    return Problem(place=place, reason=reason)


def fixed_field_problems(current: Pile, submitted: Pile, free: Collection[str]) -> list[Problem]:
    """A decision changes the work, not the loads or the premises: those take a new design."""
    free = {*free, "elements", "tip_bearing_factor", "tip_override"}
    fields = type(current).model_fields
    return [
        Problem(place=f"pile.{field.alias or name}", reason=note("review.fixed_field"))
        for name, field in fields.items()
        if name not in free and getattr(current, name) != getattr(submitted, name)
    ]


def stamped(
    override: Override | None, standing: Override | None, assessed: float, failures: tuple[str, ...]
) -> Override | None:
    """An override in a designer's pile, tied to the evidence that it sets aside. Only we can set that."""
    if override is None or override == standing:
        return override
    return Override(reason=override.reason, assessed_factor=assessed, failures=failures or None)


def rank(proposal: Proposal) -> tuple[int, bool, float, int, str]:
    """Fewest "shoulds" bent, then not going back down the hole, then least concrete and least work."""
    return (
        len(proposal.bends),
        proposal.goes_back_down,
        proposal.extra_concrete_m3,
        len(proposal.measures),
        proposal.id,
    )


def nothing_suffices(pile: Pile, reached: Sequence[Calculation], *notes: Note) -> Options:
    """The greatest shortfall that is left, given the calculations of the piles that could be built."""
    shortfalls = []
    for requirement in pile.requirements():
        if requirement.unit == "kN" and (best := _best_kn(reached, requirement.of)):
            shortfalls.append((requirement.limit / requirement.times - best, best, requirement.of))
    shortfall, best, field = max(shortfalls, default=(0.0, 0.0, ""))
    if shortfall <= 0:
        return Options(best_reachable_kn=best or None, notes=(note("options.none_keeps_rules"), *notes))
    key = "options.nothing_suffices_uplift" if field == "uplift_kn" else "options.nothing_suffices"
    said = note(key, best=best, shortfall=shortfall)
    return Options(best_reachable_kn=best, shortfall_kn=shortfall, notes=(said, *notes))


def _best_kn(reached: Sequence[Calculation], field: str) -> float:
    return max((getattr(calculation, field) or 0.0 for calculation in reached), default=0.0)
