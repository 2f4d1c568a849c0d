"""What a rig's log says was done: how deep the casing went, the rounds, and each withdrawal."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import TypeVar

from pilewatch.model.evidence import Evidence, Instruction
from pilewatch.model.inspection import Concreting, HoleSurvey, LoadTest
from pilewatch.model.reading import Reading
from pilewatch.signals.slices import Slice
from pilewatch.standards.building.stretches import LONGEST_STEP_S, Point, track
from pilewatch.standards.rammed.pile import LEAST_LIFT_M, MOST_HEIGHT_M, RammedPile, Ramming

RAM_AGAIN, REDO, DEEPEN = "ram_again", "redo", "deepen"
# After either of these the pile is made anew, and what went before no longer counts.
RESTARTS = (REDO, DEEPEN)
DEPTH_TOLERANCE_M = 0.1

Posted = TypeVar("Posted", HoleSurvey, Concreting, LoadTest)


@dataclass(frozen=True, slots=True)
class Round:
    # None where the readings cannot be a round: a lift of nothing, or a height of over 10 m.
    ramming: Ramming | None
    # The greatest of each, where readings conflict.
    set_cm: float | None
    most_fill_m: float
    conflict: bool
    reading: Reading


@dataclass(frozen=True, slots=True)
class Work:
    """The evidence since the pile was last ordered to be made anew."""

    restart: Instruction | None
    # The latest order for work on the pile, which may be the restart.
    order: Instruction | None
    rounds: Mapping[int, Round]
    slices: Sequence[Slice]
    points: Sequence[Point]
    # The casing's greatest depth. None where the log may have missed it.
    reached_m: float | None
    head_top_m: float
    # The withdrawal that forms the shaft as it stands, and those before the casing was sunk again.
    withdrawal: Sequence[Point]
    earlier: Sequence[Sequence[Point]]
    finished_at: datetime | None
    # The rig has said that the head is done, or has gone on from it.
    head_left: bool

    @property
    def last_round(self) -> Round | None:
        return self.rounds[max(self.rounds)] if self.rounds else None

    @property
    def rammings(self) -> list[Ramming]:
        return [found.ramming for found in self.rounds.values() if found.ramming]


def posted_since(evidence: Evidence[Slice], kind: type[Posted], order: Instruction | None) -> list[Posted]:
    return [found for found in evidence.inspected(kind) if order is None or found.ts > order.at]


def read_work(pile: RammedPile, evidence: Evidence[Slice]) -> Work:
    restart, order = _orders(pile, evidence)
    readings = [r for r in evidence.readings if restart is None or restart.precedes(r.ts)]
    slices = [s for s in evidence.facts if restart is None or restart.precedes(s.start)]
    rounds, points = _rounds(readings), track(slices)
    rammed_at = max((found.reading.ts for found in rounds.values()), default=None)

    finished = evidence.finished_at(order)
    if finished and _sank_after(points, finished):
        finished = None
    # The end of the old work can arrive after an order, and is not the end of the new.
    if finished and order:
        rammed_since = rammed_at and order.precedes(rammed_at) and rammed_at <= finished
        if not (rammed_since if pile.rammings else points):
            finished = None

    reached = _reached(pile, points)
    lifts = [found.ramming for found in rounds.values() if found.ramming] or list(pile.rammings)
    bottom = pile.tip_depth_m if reached is None else reached
    head_top = bottom - (lifts[-1].lift_height_m if lifts else 0.0)
    passes: list[Sequence[Point]] = []
    withdrawal: Sequence[Point] = ()
    if rounds or finished or bottom >= pile.tip_depth_m - 1:
        # A round lifts the casing too. It is on its way out once it is a metre above any such lift.
        highest = max((r.lift_height_m + r.offset_m for r in (*lifts, *pile.rammings)), default=0.0)
        clear = max(bottom - highest - 1, (pile.top_depth_m + head_top) / 2)
        base = min(head_top, bottom - DEPTH_TOLERANCE_M)
        passes = list(_passes(points, base, clear, rammed_at))
        if passes and not any(p.depth_m >= base for p in points if p.s > passes[-1][-1].s):
            fresh = order is None or order.precedes(passes[-1][0].slice.end)
            withdrawal = passes.pop() if fresh else ()
    said = any(
        r.kind == "element_done" and (order is None or (order.precedes(r.ts) and bool(rounds)))
        for r in readings
    )
    left = bool(said or finished or withdrawal)
    return Work(restart, order, rounds, slices, points, reached, head_top, withdrawal, passes, finished, left)


def _orders(pile: RammedPile, evidence: Evidence[Slice]) -> tuple[Instruction | None, Instruction | None]:
    """The latest restart, and the latest order for any work. One overtaken before it was begun is dropped."""
    rounds = [r for r in evidence.readings if r.kind == "ramming"]
    newest = max((order.revision for order in evidence.instructions), default=0)
    restart = latest = None
    for order in sorted(evidence.instructions, key=lambda order: (order.revision, order.kind)):
        begun = any(order.precedes(r.ts) for r in rounds)
        if order.kind not in (RAM_AGAIN, *RESTARTS) or (order.revision < newest and not begun):
            continue
        if order.kind == DEEPEN and not begun and _was_deep_enough(pile, evidence, order):
            continue
        if order.kind in RESTARTS:
            restart = latest = order
            continue
        made = [r for r in rounds if not order.precedes(r.ts) and (restart is None or restart.precedes(r.ts))]
        if len(_rounds(made)) < len(pile.rammings):
            latest = order
    return restart, latest


def _was_deep_enough(pile: RammedPile, evidence: Evidence[Slice], order: Instruction) -> bool:
    """A design corrected to the depth that the casing had already reached asks for no new pile."""
    before = track(s for s in evidence.facts if not order.precedes(s.start))
    return any(point.depth_m >= pile.tip_depth_m - DEPTH_TOLERANCE_M for point in before)


def _rounds(readings: Sequence[Reading]) -> dict[int, Round]:
    """By number. Where two readings give one round different values, the worse of each counts."""
    numbered: dict[int, list[Reading]] = defaultdict(list)
    for reading in readings:
        if reading.kind == "ramming":
            numbered[int(reading.values["round"])].append(reading)
    rounds = {}
    for number, same in sorted(numbered.items()):
        fills, lifts, offsets, sets = (
            [r.values[name] for r in same if name in r.values]
            for name in ("fill_height_m", "lift_height_m", "offset_m", "ten_blow_set_cm")
        )
        ramming = None
        if max(lifts) >= LEAST_LIFT_M and max(*fills, *lifts, *offsets) <= MOST_HEIGHT_M:
            ramming = Ramming(fill_height_m=min(fills), lift_height_m=max(lifts), offset_m=max(*offsets, 0))
        conflict = any(len(set(values)) > 1 for values in (fills, lifts, offsets, sets))
        rounds[number] = Round(ramming, max(sets, default=None), max(fills), conflict, same[-1])
    return rounds


def _sank_after(points: Sequence[Point], ts: datetime) -> bool:
    later = [point.depth_m for point in points if point.slice.start > ts]
    return bool(later) and max(later) - later[0] > 0.5


def _reached(pile: RammedPile, points: Sequence[Point]) -> float | None:
    """A casing is known to be short only if the log shows it turn round, with no gap near the turn."""
    if not points:
        return None
    deepest = max(point.depth_m for point in points)
    if deepest >= pile.tip_depth_m - DEPTH_TOLERANCE_M:
        return round(deepest, 2)
    near = [index for index, point in enumerate(points) if point.depth_m >= deepest - DEPTH_TOLERANCE_M]
    around = points[max(near[0] - 1, 0) : near[-1] + 2]
    broken = any(b.s - a.s > LONGEST_STEP_S for a, b in pairwise(around))
    turned = near[0] > 0 and near[0] + len(near) < len(points)
    return round(deepest, 2) if turned and not broken else None


def _passes(
    points: Sequence[Point], base_m: float, clear_m: float, rammed_at: datetime | None
) -> Iterator[Sequence[Point]]:
    """Each rise from the head to clear of it, up to its highest point."""
    starts = [index for index, point in enumerate(points) if point.depth_m >= base_m]
    if not starts and rammed_at:
        starts = [index for index, point in enumerate(points) if point.slice.start >= rammed_at][:1]
    for start, end in pairwise([*starts, len(points)]):
        highest = min(range(start, end), key=lambda index: points[index].depth_m)
        if points[highest].depth_m < clear_m and highest > start:
            yield points[start : highest + 1]
