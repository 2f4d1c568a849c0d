"""A screw rig's log, read as descents, lifts and casts."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise

from pilewatch.model.base import Note, note
from pilewatch.model.column import Band, union
from pilewatch.model.evidence import Evidence, Instruction
from pilewatch.model.typed import is_typed
from pilewatch.signals.slices import Slice
from pilewatch.standards.building import stretches
from pilewatch.standards.building.stretches import LONGEST_STEP_S, Leg, Point
from pilewatch.standards.screw.pile import ScrewPile

CHANNELS = ("depth_m", "torque_knm", "crowd_kn", "rpm", "concrete_m3")
# The tool has turned round once it has gone this far the other way.
TURN_M = 0.3
# A shorter stretch may go unsampled.
HOLE_M = 0.4
# With more jitter than this, a fault a metre long could hide in it.
MOST_JITTER_M = 0.5
# The tool has stopped at full depth once it has stood there this long.
STANDING_S = 20.0
# A running total that falls by more, or climbs faster than any pump, has been reset.
RESET_M3, FASTEST_PUMP_M3_S = 0.15, 0.1


@dataclass(frozen=True, slots=True)
class Series:
    """One channel against time. A rig may send it at its own rate, in readings of its own."""

    times: Sequence[float]
    values: Sequence[float]

    @classmethod
    def of(cls, slices: Iterable[Slice], name: str, slack: float) -> "Series":
        found = {
            c.mean_s: stretches.steady(c, 2 * slack) for piece in slices if (c := piece.channels.get(name))
        }
        times = sorted(found)
        values = [found[time] for time in times]
        kept = [
            i
            for i, value in enumerate(values)
            if (i and abs(value - values[i - 1]) <= slack) or not stretches.is_spike(times, values, i, slack)
        ]
        return cls([times[i] for i in kept], [values[i] for i in kept])

    def at(self, s: float) -> float | None:
        i = bisect_left(self.times, s)
        if i < len(self.times) and self.times[i] == s:
            return self.values[i]
        if not 0 < i < len(self.times) or self.times[i] - self.times[i - 1] > LONGEST_STEP_S:
            return None
        share = (s - self.times[i - 1]) / (self.times[i] - self.times[i - 1])
        return self.values[i - 1] + share * (self.values[i] - self.values[i - 1])

    def without_resets(self) -> "Series":
        """A running total, carried over each reset at the rate that it had."""
        totals, rate = list(self.values[:1]), 0.0
        for (start, before), (end, after) in pairwise(zip(self.times, self.values, strict=True)):
            seconds = end - start
            if -RESET_M3 <= after - before <= RESET_M3 + FASTEST_PUMP_M3_S * seconds:
                rate = (after - before) / seconds
            elif seconds > LONGEST_STEP_S:
                rate = 0.0
            totals.append(totals[-1] + rate * seconds)
        return Series(self.times, totals)

    def by_time(self, points: Iterable[Point]) -> dict[float, float]:
        return {point.s: value for point in points if (value := self.at(point.s)) is not None}


@dataclass(frozen=True, slots=True)
class Bottom:
    """Where a descent ended. `hidden`: a gap in the log may hide the true end."""

    leg: Leg
    depth_m: float
    arrival: int
    hidden: bool

    @property
    def point(self) -> Point:
        return self.leg.points[self.arrival]


class Log:
    """A cast is a withdrawal that forms the pile. A lift is one without concrete, short of full depth."""

    def __init__(self, pile: ScrewPile, evidence: Evidence[Slice]) -> None:
        self.pile = pile
        # What was typed in is no part of the tool's track, unless nothing else shows how deep it went.
        self.typed = [piece for piece in evidence.facts if is_typed(piece.rig)]
        self.slices = [piece for piece in evidence.facts if not is_typed(piece.rig)] or self.typed
        self.points = stretches.track(self.slices)
        self.allowance = stretches.allowance_m(self.points)
        self.too_noisy = self.allowance > MOST_JITTER_M and len(self.points) > 12
        self.legs = [] if self.too_noisy else stretches.legs(self.points, max(TURN_M, 1.5 * self.allowance))
        # Both by the time of a point.
        self.rpm = Series.of(self.slices, "rpm", 1.0).by_time(self.points)
        self.concrete = Series.of(self.slices, "concrete_m3", 0.02).without_resets().by_time(self.points)
        self.surface_m = max(pile.top_depth_m, 0.15)
        underground = [point for point in self.points if point.depth_m > self.surface_m + TURN_M]
        ended = evidence.finished_at()
        self.finished = ended is not None and (not underground or ended >= underground[-1].slice.start)
        self.casts: list[Leg] = []
        self.lifts: list[Leg] = []
        self._sort_withdrawals(ordered=bool(evidence.instructions))
        self.bottoms = list(self._bottoms(evidence.instructions))
        surfaced = any(
            cast.points[-1].depth_m <= self.surface_m and cast.points[-1].s > underground[-1].s
            for cast in self.casts[-1:]
        )
        self.done = self.finished or surfaced

    @property
    def full_depth_m(self) -> float:
        return self.pile.tip_depth_m - self.allowance

    @property
    def deepest_m(self) -> float:
        return max((point.depth_m for point in self.points), default=0.0)

    @property
    def is_descending(self) -> bool:
        return bool(self.legs) and not self.legs[-1].up and not self.finished

    @property
    def drilling_on(self) -> bool:
        """The tool has gone below every descent that has ended."""
        return self.deepest_m > max((b.depth_m for b in self.bottoms), default=-1e3) + 2 * self.allowance

    def lacking(self, channel: str) -> Note:
        """Why a stretch has no verdict."""
        if self.too_noisy:
            return note("screw.too_noisy", jitter=round(self.allowance, 1))
        for name in ("depth_m", channel):
            if not any(name in piece.channels for piece in self.slices):
                return note("missing.channel", channel=name)
        return note("screw.not_sampled", channel=channel)

    def _sort_withdrawals(self, *, ordered: bool) -> None:
        for leg in self.legs:
            start = leg.points[0]
            if not leg.up or start.depth_m <= self.surface_m + TURN_M:
                continue
            totals = [self.concrete[p.s] for p in leg.points if p.s in self.concrete]
            deeper = any(p.s > start.s and p.depth_m > start.depth_m + TURN_M for p in self.points)
            if len(totals) > 1:
                dry = totals[-1] - totals[0] < 0.02 and not (self.finished and leg is self.legs[-1])
            else:
                dry = deeper and not ordered
            early = start.depth_m < self.full_depth_m - self.allowance and not self.casts
            (self.lifts if dry and early else self.casts).append(leg)

    def _bottoms(self, orders: Sequence[Instruction]) -> Iterator[Bottom]:
        """The descents that have ended, and that broke new ground or drilled the pile again by order."""
        deepest = self.surface_m
        for leg, after in zip(self.legs, [*self.legs[1:], None], strict=False):
            if leg.up:
                continue
            depth = max(point.depth_m for point in leg.points)
            arrival = next(i for i, p in enumerate(leg.points) if p.depth_m >= depth - self.allowance)
            stood = leg.points[-1].s - leg.points[arrival].s >= STANDING_S
            if after is None:
                ended = depth >= self.full_depth_m and (stood or self.finished)
            else:
                ended = any(after is cast for cast in self.casts)
            again = self.from_surface(leg) and any(
                o.precedes(leg.points[arrival].slice.start) for o in orders
            )
            if ended and (depth > deepest + 2 * self.allowance or (again and depth > deepest - TURN_M)):
                deepest = max(deepest, depth)
                yield Bottom(leg, depth, arrival, self._is_hidden(leg, after, arrival, depth))

    def _is_hidden(self, leg: Leg, after: Leg | None, arrival: int, depth: float) -> bool:
        approach = stretches.unbroken(leg.points[: arrival + 1])[-1]
        if approach[0].depth_m > depth - TURN_M:
            return True
        turning = [*leg.points[arrival:], *(after.points[1:2] if after else ())]
        return depth < self.full_depth_m and len(stretches.unbroken(turning)) > 1

    def from_surface(self, leg: Leg) -> bool:
        return leg.points[0].depth_m <= self.surface_m + TURN_M

    def drilled_again(self, order: Instruction) -> bool:
        """Since the order, the tool has gone down to the depth that it had reached, or below."""
        before = max((p.depth_m for p in self.points if not order.precedes(p.slice.start)), default=0.0)
        for leg in self.legs:
            since = [] if leg.up else [p.depth_m for p in leg.points if order.precedes(p.slice.start)]
            if since and max(since) > max(since[0] + 2 * self.allowance, before - TURN_M):
                return True
        return False

    def went_deeper(self, ts: datetime, depth_m: float) -> bool:
        """Whether the tool was still on its way down at some time, and has gone below a depth."""
        first = next((p for p in self.points if p.depth_m > depth_m + self.allowance), None)
        deepest = next((p for p in self.points if p.depth_m > self.deepest_m - self.allowance), None)
        return first is not None and deepest is not None and deepest.slice.start > ts

    def reached(self, depth_m: float, order: Instruction) -> bool:
        return any(p.depth_m > depth_m - TURN_M and order.precedes(p.slice.start) for p in self.points)

    def settled(self, leg: Leg) -> Sequence[Point]:
        """A leg without its newest seconds while it goes on, since a slower channel may not be in yet."""
        if self.done or leg is not self.legs[-1]:
            return leg.points
        return [point for point in leg.points if point.s < leg.points[-1].s - LONGEST_STEP_S]


def runs(points: Sequence[Point], keep: Callable[[Point], bool]) -> list[Sequence[Point]]:
    """The unbroken runs of two or more points that a test keeps."""
    kept = (list(alike) for wanted, alike in groupby(points, key=keep) if wanted)
    return [run for alike in kept for run in stretches.unbroken(alike) if len(run) > 1]


def span(points: Sequence[Point]) -> Band:
    depths = [point.depth_m for point in points]
    return min(depths), max(depths)


def inside(depth_m: float, bands: Iterable[Band], slack: float = 0.0) -> bool:
    return any(top - slack <= depth_m <= bottom + slack for top, bottom in bands)


def holes(band: Band, covered: Iterable[Band], least_m: float = HOLE_M) -> list[Band]:
    """The parts of a band that nothing covers."""
    found, depth = [], band[0]
    for top, bottom in [*union(covered), (1e3, 1e3)]:
        if min(top, band[1]) - depth > least_m:
            found.append((depth, min(top, band[1])))
        depth = max(depth, bottom)
    return found


def place(start_m: float, end_m: float) -> dict[str, float]:
    return {"from_depth_m": round(start_m, 1) + 0.0, "to_depth_m": round(end_m, 1) + 0.0}
