"""The live checks on the head: its diameter, its rounds, their fill and the set."""

from collections.abc import Iterator
from dataclasses import dataclass

from pilewatch.model.base import Note, at_least, at_most, note
from pilewatch.model.column import Column
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.standards.common import missing_field
from pilewatch.standards.rammed.layout import FIRST_LIFT, FIRST_LIFT_M, in_sand_under_water, rule
from pilewatch.standards.rammed.pile import RammedPile, Ramming, clause, fill_m
from pilewatch.standards.rammed.work import Work

# Ours. The first is table 6.1.3's tolerance for the shaft; the standard gives none for the head.
DIAMETER_TOLERANCE_M = 0.02
LEAST_FILL = 0.9
LIFT_TOLERANCE_M = 0.05


def trigger(name: str, number: str, unit: str | None = None, *, required: bool = False) -> Check:
    return Check(
        rule=name, clause=clause(number), severity=SHALL, unit=unit, opens_case=True, required=required
    )


DIAMETER = trigger("head_diameter_low", "4.2.7", "m", required=True)
ROUNDS = trigger("too_few_rounds", "6.3.9")
UNDERFILL = trigger("head_fill_low", "6.3.9", "m")
SET = trigger("ten_blow_set_high", "6.3.9", "cm")
OVERFILL = rule("head_fill_high", "6.1.1", SHOULD, "m")
CONFLICT = rule("round_conflict", "6.3.16", SHOULD)


@dataclass(frozen=True, slots=True)
class Head:
    findings: list[Finding]
    # With the rounds as rammed, and any still to come as designed.
    pile: RammedPile
    # Why its end bearing cannot be worked out.
    doubt: Note | None = None


def judge_head(pile: RammedPile, column: Column, work: Work) -> Head:
    if not pile.rammings:
        return Head([], pile)
    findings = list(_as_they_come(pile, column, work))
    last, designed = work.last_round, len(pile.rammings)
    number = max(work.rounds, default=0)
    limit = round(pile.head_m, 3)
    if number < designed and not work.head_left:
        findings += [DIAMETER.pending(limit=limit), ROUNDS.pending(limit=designed)]
        findings.append(SET.pending(limit=pile.max_ten_blow_set_cm, limit_is_maximum=True))
        return Head(findings, pile)

    unknown = [n for n in range(1, max(number, 1) + 1) if n not in work.rounds or not work.rounds[n].ramming]
    if unknown or last is None:
        reason = note(
            "rammed.round_unusable" if unknown[0] in work.rounds else "rammed.round_missing",
            number=unknown[0],
        )
        when = last.reading.ts if last else work.finished_at
        findings += [DIAMETER.cannot_judge(reason, limit=limit, measured_at=when), *_set(pile, work)]
        return Head(findings, pile, reason)

    rammed, when = work.rammings, last.reading.ts
    formed, wanted = pile.formed_by(rammed), fill_m(pile.rammings)
    diameter = DIAMETER.minimum(formed, pile.head_m, DIAMETER_TOLERANCE_M, measured_at=when)
    fill = UNDERFILL.minimum(fill_m(rammed), LEAST_FILL * wanted, measured_at=when)
    # Rounds beyond the design's can make good what those fell short of.
    first = rammed[:designed]
    if diameter.passed and not at_least(pile.formed_by(first), pile.head_m):
        diameter = diameter.model_copy(update={"mended": len(rammed) > designed})
    if fill.passed and not at_least(fill_m(first), LEAST_FILL * wanted):
        fill = fill.model_copy(update={"mended": True})
    findings += [diameter, ROUNDS.minimum(number, designed, measured_at=when), *_set(pile, work)]
    # A head that is too small is one alert, not a second for the fill that made it so.
    if not (diameter.failed and fill.failed):
        findings.append(fill)
    soft = any(finding.rule == SET.rule and finding.failed for finding in findings)
    return Head(
        findings,
        _as_rammed(pile, rammed, underfilled=fill.failed),
        note("rammed.soft_base") if soft else None,
    )


def _as_rammed(pile: RammedPile, rammed: list[Ramming], *, underfilled: bool) -> RammedPile:
    """Never wider than designed: 4.2.7 is an estimate, and gives any diameter for a short enough lift."""
    most = pile.head_m
    if underfilled:
        lift = max(rammed[-1].lift_height_m, pile.rammings[-1].lift_height_m)
        most = min(
            most, pile.formed_by([*rammed[:-1], rammed[-1].model_copy(update={"lift_height_m": lift})])
        )
    if tuple(rammed) == pile.rammings:
        return pile
    cap = max(most, 0.01) if pile.formed_by(rammed) > most else None
    return pile.model_copy(update={"rammings": tuple(rammed), "head_diameter_m": cap})


def _set(pile: RammedPile, work: Work) -> Iterator[Finding]:
    """The last round's. With neither a limit nor a reading there is only the design check to say so."""
    last, most = work.last_round, pile.max_ten_blow_set_cm
    when = last.reading.ts if last else work.finished_at
    if last is None or last.set_cm is None:
        if most is not None:
            missing = note("missing.channel", channel="ten_blow_set_cm")
            yield SET.cannot_judge(missing, limit=most, limit_is_maximum=True, measured_at=when)
    elif most is None:
        yield SET.cannot_judge(missing_field("max_ten_blow_set_cm"), measured=last.set_cm, measured_at=when)
    else:
        before = [r.set_cm or 0.0 for number, r in work.rounds.items() if number >= len(pile.rammings)]
        mended = at_most(last.set_cm, most) and not at_most(max(before, default=0.0), most)
        yield SET.maximum(last.set_cm, most, measured_at=when, mended=mended)


def _as_they_come(pile: RammedPile, column: Column, work: Work) -> Iterator[Finding]:
    """What no later round can undo."""
    if (last := work.last_round) is None:
        return
    filled = sum(found.most_fill_m for found in work.rounds.values())
    yield OVERFILL.maximum(filled, 1.2 * fill_m(pile.rammings), measured_at=last.reading.ts)
    if conflicts := [number for number, found in work.rounds.items() if found.conflict]:
        detail, when = note("rammed.conflict", number=conflicts[0]), work.rounds[conflicts[0]].reading.ts
        yield CONFLICT.holds(False, detail=detail, measured_at=when)
    first = work.rounds.get(1)
    if first and first.ramming and in_sand_under_water(pile, column):
        lift, designed = first.ramming.lift_height_m, pile.rammings[0].lift_height_m
        finding = FIRST_LIFT.maximum(lift, FIRST_LIFT_M, measured_at=first.reading.ts)
        # A rig that only follows a design which bends 6.3.8 is not at fault: the design check reports it.
        if (
            finding.passed
            or at_most(designed, FIRST_LIFT_M)
            or not at_most(lift, designed + LIFT_TOLERANCE_M)
        ):
            yield finding
