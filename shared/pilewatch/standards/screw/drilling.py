"""Live checks of the hole and its thread: the end of drilling (7.4.6), synchronisation and reversing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import median_low

from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.model.inspection import HoleSurvey
from pilewatch.standards.building import stretches
from pilewatch.standards.building.stretches import Leg, Point, Stretch
from pilewatch.standards.common import missing_field
from pilewatch.standards.screw.log import (
    HOLE_M,
    TURN_M,
    Bottom,
    Log,
    Series,
    holes,
    inside,
    place,
    runs,
    span,
)
from pilewatch.standards.screw.pile import ScrewPile, clause

SYNC = Check(rule="thread_out_of_sync", clause=clause("7.4.5"), severity=SHALL, unit="%", opens_case=True)
REVERSED = Check(rule="reversed_before_depth", clause=clause("7.4.5"), severity=SHALL, opens_case=True)
# Slower than this backwards is a sensor's zero drifting.
REVERSE_RPM = -0.5


def _terminating(rule: str, unit: str, *, governs: bool) -> Check:
    severity = SHALL if governs else SHOULD
    return Check(rule=rule, clause=clause("7.4.6"), severity=severity, unit=unit, opens_case=governs)


def termination(log: Log, sounding: HoleSurvey | None, *, awaits_deepening: bool) -> Iterator[Finding]:
    """What governs is critical. The other is a secondary sign, and a warning."""
    pile = log.pile
    minimums = (
        ("final_torque_low", "torque_knm", "kN·m", pile.min_final_torque_knm),
        ("final_crowd_low", "crowd_kn", "kN", pile.min_final_crowd_kn),
    )
    for rule, channel, unit, least in minimums:
        check = _terminating(rule, unit, governs=pile.ends_by_torque)
        if least is not None:
            yield _final(log, check, channel, least)
        elif pile.ends_by_torque:
            started = bool(log.bottoms) or log.finished
            yield check.cannot_judge(missing_field(f"min_final_{channel}")) if started else check.pending()
    check, tip = _terminating("hole_depth_low", "m", governs=not pile.ends_by_torque), pile.tip_depth_m
    if sounding and (sounding.depth_m or 0.0) < log.full_depth_m:
        yield check.holds(False, measured=sounding.depth_m, limit=tip, measured_at=sounding.ts)
    elif awaits_deepening or (log.drilling_on and not log.finished):
        yield check.pending(limit=tip)
    elif (depth := drilled_m(log)) is None:
        yield check.cannot_judge(log.lacking("depth_m"), limit=tip)
    else:
        at = max(log.bottoms, key=lambda bottom: bottom.depth_m).point.slice.start
        holds = depth >= log.full_depth_m
        mended = holds and log.bottoms[0].depth_m < log.full_depth_m
        yield check.holds(holds, measured=round(depth, 2), limit=tip, measured_at=at, mended=mended)


def drilled_m(log: Log) -> float | None:
    """The depth of the hole, once the log shows it. A slice's mean falls short of where the tool turned."""
    if log.drilling_on or not log.bottoms:
        return None
    bottom = max(log.bottoms, key=lambda bottom: bottom.depth_m)
    if bottom.hidden and bottom.depth_m < log.full_depth_m:
        return None
    lowest = max(bottom.leg.points, key=lambda point: point.depth_m)
    turned = lowest.slice.channels["depth_m"].high
    return turned if bottom.depth_m < log.full_depth_m <= turned < bottom.depth_m + 0.15 else bottom.depth_m


def _final(log: Log, check: Check, channel: str, least: float) -> Finding:
    """A value typed in for the bottom of the hole stands where the log has none. It never hides a failure."""
    logged = _logged_final(log, check, channel, least)
    typed = [(piece.channels["depth_m"], piece.channels.get(channel), piece.start) for piece in log.typed]
    bottom = max([log.deepest_m, *(depth.high for depth, _, _ in typed)]) - TURN_M
    final = [(value.low, at) for depth, value, at in typed if value and depth.high > bottom]
    if not final or logged.failed:
        return logged
    finding = check.minimum(round(min(final)[0], 1), least, measured_at=min(final)[1])
    was_low = any(value and value.low < least for _, value, _ in typed)
    if finding.passed and logged.passed:
        return logged
    return finding.model_copy(update={"mended": finding.passed and was_low})


def _logged_final(log: Log, check: Check, channel: str, least: float) -> Finding:
    if not log.bottoms:
        return (
            check.cannot_judge(log.lacking(channel), limit=least)
            if log.finished
            else check.pending(limit=least)
        )
    series = Series.of(log.slices, channel, 0.1 * least)
    judged = [(bottom, _held(log, bottom, series)) for bottom in log.bottoms]
    deepest = max(bottom.depth_m for bottom in log.bottoms)
    # A hole that is drilled again is softer than the ground was, so the better of the two counts.
    final = [(v, b.point.slice.start) for b, v in judged if v is not None and b.depth_m > deepest - TURN_M]
    if not final or (log.finished and log.drilling_on):
        return check.cannot_judge(log.lacking(channel), limit=least)
    finding = check.minimum(round(max(value for value, _ in final), 1), least, measured_at=final[-1][1])
    was_low = any(value is not None and value < least for _, value in judged)
    return finding.model_copy(update={"mended": finding.passed and was_low})


def final_value(log: Log, channel: str) -> float | None:
    """A channel at the end of drilling, for a design that sets it no minimum."""
    held = [c.median for piece in log.slices if (c := piece.channels.get(channel))]
    check = _terminating(channel, "", governs=False)
    return _final(log, check, channel, median_low(held)).measured if held else None


def _held(log: Log, bottom: Bottom, series: Series) -> float | None:
    """The most that the rig held for three slices at the bottom: no spike, and no idling, counts."""
    last = bottom.leg.points[max(0, bottom.arrival - 2) :]
    forwards = (p for p in last if p.depth_m > bottom.depth_m - 0.5 and log.rpm.get(p.s, 0.0) > REVERSE_RPM)
    values = list(series.by_time(forwards).values())
    if bottom.hidden or not values:
        return None
    return max(median_low(values[i : i + 3]) for i in range(max(1, len(values) - 2)))


def _summed_up(check: Check, log: Log, found: list[Finding], **limit: object) -> list[Finding]:
    return found or [check.holds(True, **limit) if log.done else check.pending(**limit)]


def reversing(log: Log) -> list[Finding]:
    """No turning backwards and no lifting before full depth. Re-plunging through concrete is neither."""
    top = log.surface_m
    found = [Stretch.over([p for p in leg.points if p.depth_m > top]) for leg in log.lifts]
    first_cast = log.casts[0].points[0].s if log.casts else float("inf")
    sampled = []
    for leg in (leg for leg in log.legs if not leg.up):
        above = span(leg.points)[1] - TURN_M
        sampled += [span(run) for run in runs(leg.points, lambda p: p.s in log.rpm)]
        for backwards, alike in groupby(leg.points, key=lambda p: log.rpm.get(p.s, 0.0) < REVERSE_RPM):
            run = [p for p in alike if top < p.depth_m < above and p.s < first_cast]
            if (
                backwards
                and sum(p.slice.channels["rpm"].count for p in run if "rpm" in p.slice.channels) >= 3
            ):
                found.append(Stretch.over(run))
    findings = [REVERSED.holds(False, **stretch.place) for stretch in stretches.merged(found)]
    for start, end in holes((top, _travelled_m(log)), sampled):
        findings.append(REVERSED.cannot_judge(log.lacking("rpm"), **place(start, end)))
    return _summed_up(REVERSED, log, findings)


def _travelled_m(log: Log) -> float:
    """How far down the tool must have been."""
    if log.finished and not log.bottoms:
        return log.pile.tip_depth_m
    return max((p.depth_m for leg in log.legs for p in log.settled(leg)), default=0.0)


def synchronisation(log: Log, pile: ScrewPile) -> list[Finding]:
    """One pitch of travel to a turn, forwards going down and backwards coming up (2.1.2, table 7.4.1)."""
    limit = {"limit": pile.sync_tolerance_percent, "limit_is_maximum": True}
    top, deepest = pile.thread_top_depth_m, _travelled_m(log)
    if pile.pitch_m is None:
        started = deepest > top
        return [SYNC.cannot_judge(missing_field("pitch_m")) if started else SYNC.pending(**limit)]
    found: list[Stretch] = []
    for leg in log.legs:
        for run in _in_thread(log, pile, leg):
            found += _slips(log, run, pile.pitch_m, pile.sync_tolerance_percent)
    findings = [SYNC.holds(False, measured=s.measured, **limit, **s.place) for s in stretches.merged(found)]
    risen = min((p.depth_m for leg in log.casts[-1:] for p in log.settled(leg)), default=deepest)
    # Ground that was drilled after the last cast began has not been come up through yet.
    cast_from = max((leg.points[0].depth_m for leg in log.casts), default=deepest)
    upwards = (top, deepest) if log.done else (max(top, risen), min(cast_from, deepest))
    for up, band in ((False, (top, deepest)), (True, upwards)):
        legs = [leg for leg in log.legs if leg.up is up]
        sampled = [span(run) for leg in legs for run in runs(leg.points, lambda p: p.s in log.rpm)]
        for upper, lower in holes(band, sampled):
            where = place(lower, upper) if up else place(upper, lower)
            findings.append(SYNC.cannot_judge(log.lacking("rpm"), **where))
    return _summed_up(SYNC, log, findings, **limit)


def _in_thread(log: Log, pile: ScrewPile, leg: Leg) -> list[Sequence[Point]]:
    """Clear of the thread's top, of idling at the bottom, and of enlargements, where no thread counts."""
    top, bottom = pile.thread_top_depth_m + log.allowance, span(leg.points)[1] - 1.5 * log.allowance
    enlarged = [(pile.friction_free(element)[0], pile.band(element)[1]) for element in pile.active]
    return runs(
        leg.points,
        lambda p: (
            top < p.depth_m < bottom and p.s in log.rpm and not inside(p.depth_m, enlarged, log.allowance)
        ),
    )


def _slips(log: Log, run: Sequence[Point], pitch_m: float, percent: float) -> Iterator[Stretch]:
    def screwed(a: Point, b: Point) -> float:
        return pitch_m * (log.rpm[a.s] + log.rpm[b.s]) / 2 * (b.s - a.s) / 60

    for sign in (1, -1):

        def excess(a: Point, b: Point, sign: int = sign) -> float:
            due = screwed(a, b)
            return sign * (b.depth_m - a.depth_m - due) - percent / 100 * abs(due)

        for slipped in stretches.excesses(run, excess, log.allowance):
            due = sum(screwed(a, b) for a, b in pairwise(slipped))
            miss = abs(slipped[-1].depth_m - slipped[0].depth_m - due)
            stretch = Stretch.over(slipped, round(100 * miss / max(abs(due), miss / 2), 1), percent)
            # Turning on the spot strips at least the pitch that the bit stands in.
            if stretch.bottom_m - stretch.top_m < pitch_m:
                stretch = replace(stretch, from_m=stretch.bottom_m - pitch_m, to_m=stretch.bottom_m)
            yield stretch


def stripped_by(findings: Sequence[Finding], pile: ScrewPile) -> Iterator[tuple[float, float]]:
    """The parts of the thread that these faults have spoilt."""
    for finding in findings:
        if finding.failed and finding.rule in (SYNC.rule, REVERSED.rule):
            top, bottom = sorted((finding.from_depth_m or 0.0, finding.to_depth_m or 0.0))
            top = min(top, round(bottom - (pile.pitch_m or 0.4), 3))
            # The thread's ends are not judged, so a fault that comes near one runs up to it.
            top = pile.thread_top_depth_m if top < pile.thread_top_depth_m + HOLE_M else top
            bottom = pile.tip_depth_m if bottom > pile.tip_depth_m - HOLE_M else bottom
            if bottom > top:
                yield top, bottom
