"""Proving a pile by static load tests: what to order, and what the results do to its calculation."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pilewatch.model.base import InputError, Note, note
from pilewatch.model.evidence import Evidence
from pilewatch.model.finding import SHALL, Check, Finding
from pilewatch.model.inspection import LoadStep, LoadTest
from pilewatch.model.pile import Pile, Requirement
from pilewatch.model.proposal import Measure, Proposal, proposal_id
from pilewatch.model.working import Calculation, Term, given
from pilewatch.standards.building.load_test import Direction, Tested, latest_test
from pilewatch.standards.building.pile import BuildingPile
from pilewatch.standards.pile_type import Job

# The measure that orders a test in each direction.
TESTS: Mapping[Direction, str] = {"compression": "load_test", "uplift": "uplift_test"}
_FOLLOWS_COMPRESSION = ("composite", "settlement")


def unknown(standard: str, reason: Note) -> Calculation:
    return doubted(Calculation(standard=standard), dict.fromkeys(TESTS, reason))


def doubted(calculation: Calculation, doubts: Mapping[Direction, Note]) -> Calculation:
    """With no figure, and no working, for what is in doubt."""
    reasons = {f"{kind}{name}_kn": why for name, why in doubts.items() for kind in ("", "ultimate_")}
    parts = {*doubts, *(_FOLLOWS_COMPRESSION if "compression" in doubts else ())}
    terms = tuple(term for term in calculation.terms if term.part not in parts)
    update = {**dict.fromkeys(reasons), "reasons": {**calculation.reasons, **reasons}, "terms": terms}
    return calculation.model_copy(update=update)


def lacks(error: InputError) -> Note:
    return note("calc.lacks_input", place=error.problems[0].place)


def _asked(pile: Pile, direction: Direction) -> list[Requirement]:
    return [r for r in pile.requirements() if (r.of == "uplift_kn") == (direction == "uplift")]


def _needed_kn(pile: Pile, direction: Direction) -> float | None:
    return max((r.limit / r.times for r in _asked(pile, direction) if r.unit == "kN"), default=None)


def _test_loads(pile: Pile, designed: Calculation) -> Iterator[tuple[Direction, float]]:
    """Twice what the pile must carry. Composite ground counts on the whole of its designed capacity."""
    for direction in TESTS:
        if asked := _asked(pile, direction):
            whole = designed.compression_kn if any(r.unit != "kN" for r in asked) else None
            share = _group_factor(designed) if direction == "uplift" else 1.0
            yield direction, math.ceil(2 * max(_needed_kn(pile, direction) or 0.0, whole or 0.0) / share)


def proof_proposal(pile: Pile, designed: Calculation, *notes: Note) -> Proposal:
    """The pile as it is, and a test in each direction in which something is required of it."""
    work = [Measure(kind=TESTS[way], after=load, unit="kN") for way, load in _test_loads(pile, designed)]
    return Proposal(
        id=proposal_id(pile, work),
        measures=tuple(work),
        capacity_kn=None,
        worst_case_kn=None,
        extra_concrete_m3=0.0,
        ours=True,
        notes=notes,
        pile=pile,
    )


@dataclass(frozen=True, slots=True)
class Proof:
    calculation: Calculation
    findings: Sequence[Finding]
    # One for each test that gave a capacity.
    notes: Sequence[Note]
    # A test that the latest revision ordered has yet to show anything.
    awaited: bool
    # The tests alone show that the pile meets every requirement.
    proved: bool

    @property
    def failed(self) -> bool:
        return any(finding.failed for finding in self.findings)


@dataclass(frozen=True, slots=True)
class Prover:
    """`pile` is as built, and `whole` its calculation with no doubt taken out."""

    pile: BuildingPile
    whole: Calculation
    tip_diameter_m: float
    clauses: Mapping[Direction, str]
    # The terms of composite ground on piles of a given capacity.
    ground: Callable[[float], Sequence[Term]] = lambda _: ()

    def proof(self, estimate: Calculation, evidence: Evidence[Any], made_at: datetime | None = None) -> Proof:
        """A test comes before the estimate. One that ended unfailed is a lower bound, and cannot lower it."""
        calculation, findings, notes, awaited, shown = estimate, [], [], False, []
        newest = max((order.revision for order in evidence.instructions), default=0)
        for direction, kind in TESTS.items():
            order = next((o for o in evidence.instructions if (o.kind, o.revision) == (kind, newest)), None)
            test = latest_test(evidence.inspected(LoadTest), direction, self.tip_diameter_m, made_at)
            asked, needed = _asked(self.pile, direction), _needed_kn(self.pile, direction)
            check = self._check(direction)
            if order and (test is None or test.ts < order.at):
                awaited = True
                findings += [check.pending(limit=needed)] * (test is None)
            if test is None:
                continue
            tested = self._with_test(calculation, direction, test)
            load, before = getattr(tested, f"{direction}_kn"), getattr(calculation, f"{direction}_kn")
            met = all(requirement.met_by(tested.against(requirement)) for requirement in asked)
            unfailed = test.basis == "greatest_load"
            # More load would not help a pile whose group governs.
            if load is None or (unfailed and not met and not self._block_governs(direction, load)):
                reason = tested.reasons.get(f"{direction}_kn") or note(
                    "load_test.short", load=test.ultimate_kn
                )
                findings.append(check.cannot_judge(reason, limit=needed, measured_at=test.ts))
                awaited |= order is not None
                continue
            if needed is not None:
                findings.append(check.minimum(load, needed, measured_at=test.ts, detail=test.note))
            missed = (tested.misses(r, measured_at=test.ts) for r in asked if r.unit != "kN")
            findings += [finding for finding in missed if finding]
            shown += asked if met else []
            if not unfailed or load > (before or 0.0):
                calculation = tested
                notes.append(test.note)
        proved = bool(shown) and len(shown) == len(list(self.pile.requirements()))
        return Proof(calculation, findings, notes, awaited, proved)

    def _check(self, direction: Direction) -> Check:
        rule, clause = f"tested_{direction}_low", self.clauses[direction]
        return Check(rule=rule, clause=clause, severity=SHALL, unit="kN", opens_case=True, required=True)

    def _block_governs(self, direction: Direction, load_kn: float) -> bool:
        block = self.whole.term("group_uplift")
        return direction == "uplift" and block is not None and load_kn >= block.value

    def _with_test(self, calculation: Calculation, direction: Direction, test: Tested) -> Calculation:
        """One pile's test says nothing of its neighbours' pull, so what its group takes off still holds."""
        capacity, formula, inputs = test.characteristic_kn, "Qu / 2", [("Qu", test.ultimate_kn, "kN")]
        more: Sequence[Term] = ()
        if direction == "compression":
            # The design was calculated on this ground, but a logged layer may lack its values.
            with suppress(InputError):
                more = self.ground(capacity)
        elif block := self.whole.term("group_uplift"):
            capacity, formula = min(capacity, block.value), "min(Qu / 2, Rg)"
            inputs.append(("Rg", block.value, "kN"))
        elif (factor := _group_factor(self.whole)) < 1:
            capacity, formula = factor * capacity, "η·Qu / 2"
            inputs.append(("η", factor, ""))
        elif self.pile.group and self.whole.uplift_kn is None:
            return doubted(calculation, {direction: self.whole.reasons["uplift_kn"]})
        term = Term(
            part=direction,
            name=direction,
            value=capacity,
            formula=formula,
            inputs=given(*inputs),
            clause=self.clauses[direction],
            notes=(test.note,),
            total=True,
        )
        bare = doubted(calculation, {direction: test.note})
        loads = {f"{direction}_kn": capacity, f"ultimate_{direction}_kn": test.ultimate_kn}
        reasons = {field: why for field, why in bare.reasons.items() if field not in loads}
        return bare.model_copy(update={**loads, "reasons": reasons, "terms": (term, *more, *bare.terms)})


def _group_factor(calculation: Calculation) -> float:
    """The share of a lone pile's uplift that is left among its neighbours, where a type gives one."""
    alone = calculation.term("lone_pile_ultimate_uplift")
    return (calculation.ultimate_uplift_kn or 0.0) / alone.value if alone and alone.value else 1.0


def simulated_tests(job: Job[Any], designed: Calculation, ordered: Collection[str]) -> Iterator[LoadTest]:
    """Each test that was ordered: ten steps, on a gentle curve, to a quarter more than it must show."""
    for direction, load in _test_loads(job.pile, designed):
        if TESTS[direction] in ordered:
            final = job.rng.uniform(12, 20)
            steps = tuple(
                LoadStep(load_kn=round(0.125 * load * n), settlement_mm=round(final * (n / 10) ** 1.4, 2))
                for n in range(1, 11)
            )
            job.wait(30)
            yield LoadTest(ts=job.now, direction=direction, steps=steps, comment="Simulated")
