"""Live checks of the withdrawal: its speed (7.4.7), pumping (7.4.9) and filling (7.1.5).

The last cast over a depth is the one that stands. So a fault is mended once the tool has gone back down
and cast that stretch again, and the new cast is judged in its turn.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise

from pilewatch.model.column import Band
from pilewatch.model.evidence import Instruction
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.model.inspection import CavitySurvey, Concreting
from pilewatch.standards.building import stretches
from pilewatch.standards.building.stretches import LONGEST_STEP_S, Leg, Point, Stretch
from pilewatch.standards.screw import tables
from pilewatch.standards.screw.log import TURN_M, Log, holes, inside, place, runs, span
from pilewatch.standards.screw.pile import Bell, Enlargement, ScrewPile, clause

SPEED = Check(
    rule="withdrawal_too_fast", clause=clause("7.4.7"), severity=SHALL, unit="m/min", opens_case=True
)
PUMPING = Check(rule="pumping_interrupted", clause=clause("7.4.5, 7.4.9"), severity=SHALL, opens_case=True)
FILLING = Check(rule="filling_low", clause=clause("7.1.5"), severity=SHALL, opens_case=True)
PAUSE = Check(rule="withdrawal_paused", clause=clause("7.4.9"), severity=SHOULD, unit="s")
SIZE = Check(rule="cavity_diameter_low", clause=clause("7.1.6"), severity=SHALL, unit="m", opens_case=True)

# Ours: the tool rises with under a quarter of the shaft's concrete, or stands for two minutes.
DRY_SHARE, LONGEST_PAUSE_S = 0.25, 120.0
_PAUSE_LIMIT = {"limit": LONGEST_PAUSE_S, "limit_is_maximum": True}
# Table 8.3.4.
SIZE_TOLERANCE_M = 0.02


def findings(log: Log, pile: ScrewPile) -> list[Finding]:
    """`pile` is as it was drilled."""
    limit, least = tables.withdrawal_m_min(pile.diameter_m), pile.min_filling_ratio

    def fast(cast: Leg) -> list[Stretch]:
        below = [point for point in cast.points if point.depth_m > pile.top_depth_m]
        return stretches.too_fast(below, lambda _: limit, log.allowance)

    speed = {"limit": limit, "limit_is_maximum": True}
    return [
        *_along(log, SPEED, "depth_m", fast, speed),
        *_along(log, PUMPING, "concrete_m3", lambda cast: _starved(log, pile, cast, DRY_SHARE), {}),
        *_along(log, FILLING, "concrete_m3", lambda cast: _starved(log, pile, cast, least), {"limit": least}),
        *_along(log, PAUSE, "depth_m", lambda cast: _pauses(log, pile, cast), _PAUSE_LIMIT),
    ]


def _along(
    log: Log, check: Check, channel: str, faults: Callable[[Leg], list[Stretch]], limit: dict[str, float]
) -> list[Finding]:
    def sampled(cast: Leg) -> list[Band]:
        return [span(run) for run in runs(cast.points, lambda p: channel == "depth_m" or p.s in log.concrete)]

    found, covered = [], [sampled(cast) for cast in log.casts]
    for index, cast in enumerate(log.casts):
        later = [band for bands in covered[index + 1 :] for band in bands]
        for stretch in faults(cast):
            mended = not holes((stretch.top_m - 0.01, stretch.bottom_m), later, min(TURN_M, _half(stretch)))
            values = {"measured": stretch.measured, **limit} if limit and not mended else {}
            found.append(check.holds(mended, mended=mended, **values, **stretch.place))
    if check is not PAUSE:
        found += [
            check.cannot_judge(log.lacking(channel), **place(b, t)) for t, b in _unsampled(log, covered)
        ]
    # The pile's overall filling sums up that rule.
    if check is not FILLING and all(finding.passed for finding in found):
        found.append(check.holds(True, **limit) if log.done else check.pending(**limit))
    return found


def _half(stretch: Stretch) -> float:
    return (stretch.bottom_m - stretch.top_m) / 2


def _unsampled(log: Log, covered: Sequence[list[Band]]) -> list[Band]:
    """What the casts that stand leave unsampled, of the way that the tool has come up."""
    top, risen = log.surface_m, log.deepest_m
    standing: list[Band] = []
    of_cast = {id(cast): bands for cast, bands in zip(log.casts, covered, strict=True)}
    for leg in log.legs:
        if leg.up:
            standing += of_cast.get(id(leg), [])
            if id(leg) in of_cast:
                risen = min((point.depth_m for point in log.settled(leg)), default=risen)
        elif (plunged := span(leg.points)[1]) > top + TURN_M:
            standing = [(max(a, plunged), b) for a, b in standing if b > plunged]
            risen = plunged
    bottom = log.pile.tip_depth_m if log.finished and not log.bottoms else log.deepest_m
    return holes((top if log.done else max(top, risen), bottom), standing) if log.casts or log.done else []


def _workings(log: Log, pile: ScrewPile, cast: Leg) -> list[Band]:
    """Where a cast may be forming an enlargement, in which the volume is judged as a whole.

    That is each enlargement, and also the room above it for as long as the tool may yet plunge again.
    """
    bottom = max(p.depth_m for p in log.points if p.s <= cast.points[0].s)
    turned = cast.points[-1].depth_m
    bands = []
    for element in pile.active:
        upper, lower = pile.band(element)
        if isinstance(element, Bell):
            upper, lower = bottom - element.height_m, bottom
        room = upper - _room_m(pile)
        may_plunge = turned > room and not (log.done and cast is log.casts[-1])
        bands.append((room if may_plunge else upper, lower))
    return bands


def _room_m(pile: ScrewPile) -> float:
    return max(1.0, 2 * pile.diameter_m)


def _starved(log: Log, pile: ScrewPile, cast: Leg, ratio: float) -> list[Stretch]:
    """Where less concrete went in than a ratio of the hole that the tool left."""
    workings, total = _workings(log, pile, cast), log.concrete

    def judged(point: Point) -> bool:
        clear = not inside(point.depth_m, workings, log.allowance)
        return clear and point.s in total and point.depth_m > pile.top_depth_m

    def filled_m(a: Point, b: Point) -> float:
        return (total[b.s] - total[a.s]) / pile.section_m2(b.depth_m)

    def lack_m(a: Point, b: Point) -> float:
        return ratio * (a.depth_m - b.depth_m) - filled_m(a, b)

    found = []
    for run in runs(cast.points, judged):
        # A pump works in strokes, and its total moves in steps. That is noise too.
        filled = list(accumulate((filled_m(a, b) for a, b in pairwise(run)), initial=0.0))
        noise = math.hypot(log.allowance, min(stretches.jitter([p.s for p in run], filled), 0.4))
        if run[0] is cast.points[0]:
            # The valve opens only as the bit lifts (appendix H), so the first metre is judged whole.
            first = next((i for i, p in enumerate(run) if p.depth_m < run[0].depth_m - 1.0), len(run))
            run = [run[0], *run[first:]]
        for starved in stretches.excesses(run, lack_m, noise):
            rise = starved[0].depth_m - starved[-1].depth_m
            measured = sum(filled_m(a, b) for a, b in pairwise(starved)) / rise if rise > 0 else 0.0
            found.append(Stretch.over(starved, math.floor(100 * max(0.0, measured)) / 100, ratio))
    return stretches.merged(found)


def _pauses(log: Log, pile: ScrewPile, cast: Leg) -> list[Stretch]:
    workings, start = _workings(log, pile, cast), cast.points[0]
    stands = [[start]]
    for point in cast.points[1:]:
        if stands[-1][0].depth_m - point.depth_m > log.allowance:
            stands.append([])
        stands[-1].append(point)
    return stretches.merged(
        Stretch.over(stand, round(stand[-1].s - stand[0].s), LONGEST_PAUSE_S)
        for stand in stands
        if stand[-1].s - stand[0].s > LONGEST_PAUSE_S
        and log.surface_m < stand[0].depth_m < start.depth_m - TURN_M
        and not inside(stand[0].depth_m, workings, log.allowance)
    )


def _last_pass(log: Log, depth_m: float, order: Instruction | None) -> list[Point]:
    """The points since the tool last came down to a depth from the surface, and since an order."""
    start, from_surface = float("-inf"), True
    for leg in (leg for leg in log.legs if not leg.up):
        from_surface = from_surface or log.from_surface(leg)
        if from_surface and (arrival := next((p for p in leg.points if p.depth_m > depth_m), None)):
            start, from_surface = arrival.s, False
    return [p for p in log.points if p.s >= start and (order is None or order.precedes(p.slice.start))]


def overall_filling(log: Log, pile: ScrewPile, pours: Sequence[Concreting]) -> Finding:
    """From the log and from the posted volume, each against the hole that it filled. The lower counts."""
    ratios = []
    for pour in [pour for pour in pours if pour.volume_m3][-1:]:
        over = 0.5 if pour.top_depth_m is None else max(0.0, pile.top_depth_m - pour.top_depth_m)
        ratios.append(((pour.volume_m3 or 0.0) / (pile.concrete_m3 + pile.area_m2 * over), pour.ts))
    points = [p for p in _last_pass(log, log.deepest_m - TURN_M, None) if p.s in log.concrete]
    out = next((p for p in points if p.depth_m <= log.surface_m), None)
    if log.done and out and points[0].depth_m > pile.tip_depth_m - 2 * TURN_M:
        hole = pile.concrete_m3 + pile.area_m2 * (pile.top_depth_m - max(out.depth_m, 0.0))
        ratios.append(((log.concrete[out.s] - log.concrete[points[0].s]) / hole, out.slice.start))
    if ratios:
        ratio, at = min(ratios)
        return FILLING.minimum(round(ratio, 2), pile.min_filling_ratio, measured_at=at)
    if log.done:
        return FILLING.cannot_judge(log.lacking("concrete_m3"), limit=pile.min_filling_ratio)
    return FILLING.pending(limit=pile.min_filling_ratio)


def enlargement(
    log: Log,
    pile: ScrewPile,
    element: Enlargement,
    order: Instruction | None,
    surveys: Sequence[CavitySurvey],
) -> Finding:
    """Its diameter as dug out and measured, or else that of a cylinder of the concrete pumped into it."""
    width, name = round(pile.width_m(element), 3), element.id
    if surveys:
        last = max(surveys, key=lambda survey: (survey.ts, -survey.diameter_m))
        return SIZE.minimum(last.diameter_m, width, SIZE_TOLERANCE_M, element=name, measured_at=last.ts)
    top, bottom = pile.band(element)
    left = bool(log.casts) and log.legs[-1].up and log.points[-1].depth_m < top - _room_m(pile)
    if not (left or log.done):
        return SIZE.pending(element=name, limit=width)
    upper, lower = top - log.allowance, 1e3 if isinstance(element, Bell) else bottom + log.allowance
    points = _last_pass(log, upper, order)
    steps = list(_shares(points, upper, lower))
    blind = any(
        a.s not in log.concrete or b.s not in log.concrete or (b.s - a.s > LONGEST_STEP_S and share < 1)
        for a, b, share in steps
    )
    if blind or not steps or points[-1].depth_m > upper:
        return SIZE.cannot_judge(log.lacking("concrete_m3"), element=name, limit=width)
    volume = sum(share * (log.concrete[b.s] - log.concrete[a.s]) for a, b, share in steps)
    volume -= pile.area_m2 * log.allowance * (1 if isinstance(element, Bell) else 2)
    measured = round(math.sqrt(4 * max(0.0, volume) / math.pi / element.height_m), 2)
    return SIZE.minimum(measured, width, SIZE_TOLERANCE_M, element=name, measured_at=steps[-1][1].slice.start)


def _shares(points: Sequence[Point], upper: float, lower: float) -> Iterator[tuple[Point, Point, float]]:
    """Each step that touches a band, with the share of it that lies inside."""
    for a, b in pairwise(points):
        top, bottom = span((a, b))
        if upper <= top and bottom <= lower:
            yield a, b, 1.0
        elif (overlap := min(bottom, lower) - max(top, upper)) > 0:
            yield a, b, overlap / (bottom - top)
