"""What a hole survey measured, against the limits that a pile type's standard sets."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pilewatch.model.base import at_least, at_most
from pilewatch.model.finding import SHALL, Check, Finding
from pilewatch.model.inspection import HoleSurvey
from pilewatch.standards.common import judge_latest


@dataclass(frozen=True, slots=True)
class Tolerance:
    """One field of a hole survey, and its limit."""

    check: Check
    field: str
    limit: float
    is_maximum: bool = True
    # How far under a minimum still passes, as a notice.
    allowance: float = 0.0
    # The text says "less than", so a value at the limit fails.
    strict: bool = False

    def judge(self, value: float, limit: float) -> Finding:
        if self.strict and at_least(value, limit) and at_most(value, limit):
            return self.check.holds(False, measured=value, limit=limit, limit_is_maximum=self.is_maximum)
        if self.is_maximum:
            return self.check.maximum(value, limit)
        return self.check.minimum(value, limit, self.allowance)

    def finding(self, surveys: Sequence[HoleSurvey]) -> Finding:
        """The verdict on the latest survey that gives the field; with none, pending."""
        judged = judge_latest(surveys, self.field, self.judge, self.limit)
        return judged or self.check.pending(limit=round(self.limit, 6), limit_is_maximum=self.is_maximum)


def survey_findings(surveys: Sequence[HoleSurvey], tolerances: Iterable[Tolerance]) -> Iterator[Finding]:
    return (tolerance.finding(surveys) for tolerance in tolerances)


def _trigger(rule: str, clause: str, unit: str, required: bool) -> Check:
    """No more work on the hole can mend these, or the pile is not the one calculated: a designer decides."""
    return Check(rule=rule, clause=clause, severity=SHALL, unit=unit, opens_case=True, required=required)


def position(clause: str, most_m: float, *, required: bool = False) -> Tolerance:
    return Tolerance(_trigger("position_off", clause, "m", required), "position_offset_m", most_m)


def verticality(clause: str, most_percent: float, *, required: bool = False) -> Tolerance:
    return Tolerance(_trigger("out_of_plumb", clause, "%", required), "inclination_percent", most_percent)


def depth(clause: str, least_m: float, allowance_m: float = 0.0, *, required: bool = False) -> Tolerance:
    return Tolerance(
        _trigger("hole_depth_low", clause, "m", required), "depth_m", least_m, False, allowance_m
    )


def diameter(clause: str, least_m: float, allowance_m: float = 0.0, *, required: bool = False) -> Tolerance:
    check = _trigger("hole_diameter_low", clause, "m", required)
    return Tolerance(check, "diameter_m", least_m, False, allowance_m)


def sediment(clause: str, most_m: float, *, required: bool = False) -> Tolerance:
    """Cleaning the hole again mends it, so it holds the pile back and opens no case."""
    check = Check(rule="sediment_too_thick", clause=clause, severity=SHALL, unit="m", required=required)
    return Tolerance(check, "sediment_m", most_m)
