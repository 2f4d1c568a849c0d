"""What people measured: the hole (7.1.6), the overpour (7.1.4) and load tests (5.3.1, 5.3.7)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from pilewatch.model.base import Note, at_least, note
from pilewatch.model.column import Column
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.model.inspection import Concreting, HoleSurvey, LoadTest
from pilewatch.model.working import Calculation, Term, given
from pilewatch.standards.building import composite, tolerances
from pilewatch.standards.building.load_test import Tested, latest_test
from pilewatch.standards.screw import capacity
from pilewatch.standards.screw.pile import ScrewPile, clause

NECKING = Check(rule="hole_collapsed", clause=clause("8.3.1"), severity=SHALL, opens_case=True)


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


@dataclass(frozen=True, slots=True)
class Tests:
    compression: Tested | None
    uplift: Tested | None

    @classmethod
    def of(cls, pile: ScrewPile, tests: Sequence[LoadTest], since: datetime | None) -> "Tests":
        tip = pile.width_m(pile.bell) if pile.bell else pile.diameter_m
        return cls(latest_test(tests, "compression", tip, since), latest_test(tests, "uplift", tip, since))

    @property
    def notes(self) -> list[Note]:
        return [test.note for test in (self.compression, self.uplift) if test]

    def findings(self, pile: ScrewPile) -> Iterator[Finding]:
        """A pile that failed too soon is a fault. A test that stopped too soon shows nothing."""
        for rule, number, test, required in (
            ("tested_compression_low", "5.3.1", self.compression, pile.required_capacity_kn),
            ("tested_uplift_low", "5.3.7", self.uplift, pile.required_uplift_kn),
        ):
            if test and required:
                check = Check(rule=rule, clause=clause(number), severity=SHALL, unit="kN", opens_case=True)
                found = check.minimum(test.characteristic_kn, required, measured_at=test.ts, detail=test.note)
                if found.failed and test.basis == "greatest_load":
                    reason = note("screw.test_stopped", load=test.ultimate_kn, needed=2 * required)
                    found = check.cannot_judge(reason, limit=required, measured_at=test.ts)
                yield found

    def applied(self, pile: ScrewPile, column: Column, calculation: Calculation) -> Calculation:
        """A test comes before the estimate. One that ended unfailed cannot lower it."""
        for part, test in (("compression", self.compression), ("uplift", self.uplift)):
            estimate = getattr(calculation, f"{part}_kn")
            if test is None or (test.basis == "greatest_load" and (estimate or 0) >= test.characteristic_kn):
                continue
            # One pile's test says nothing of the group pulling out as a block.
            block = [t.value for t in calculation.terms if t.name == "group_uplift" and part == "uplift"]
            value = min([test.characteristic_kn, *block])
            terms = [t for t in calculation.terms if t.name != part]
            terms.append(_tested_term(part, test, value))
            if part == "compression":
                terms = [t for t in terms if t.part != composite.PART] + capacity.composite(
                    pile, column, value
                )
            fields = {f"{part}_kn": value, f"ultimate_{part}_kn": test.ultimate_kn}
            reasons = {name: why for name, why in calculation.reasons.items() if name not in fields}
            calculation = calculation.model_copy(update={**fields, "reasons": reasons, "terms": tuple(terms)})
        return calculation


def _tested_term(part: str, test: Tested, value: float) -> Term:
    return Term(
        part=part,
        name=part,
        value=value,
        formula="Qu / 2",
        inputs=given(("Qu", test.ultimate_kn, "kN")),
        clause=clause("5.3.1" if part == "compression" else "5.3.7"),
        notes=(test.note,),
        total=True,
    )
