"""The rig's log, as the reaming of each body. The rig sends `depth_m` and the reamer's `diameter_m`."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise
from statistics import median

from pilewatch.model.evidence import Evidence, Instruction
from pilewatch.signals.slices import Slice
from pilewatch.standards.reamed.pile import Bored, Cavity

# A log that is silent for this long, and for three of its usual steps, has a gap.
LONGEST_STEP_S = 30.0
# Table 6.2.2, on a body's diameter either way.
DIAMETER_TOLERANCE_M = 0.05
# An open reamer that travels this far outside any body is being dragged.
DRAG_M = 1.0


@dataclass(frozen=True, slots=True)
class Tick:
    """One slice of the log, with its spikes taken out."""

    start: datetime
    end: datetime
    depth_m: float | None
    diameter_m: float | None
    is_open: bool
    # The body that the open reamer is working on.
    element: str | None


@dataclass(frozen=True, slots=True)
class Reaming:
    """All the work on one body. A cavity only grows, so its diameter is the greatest that was held."""

    started_at: datetime
    last_at: datetime
    diameter_m: float
    depth_m: float | None
    ended: bool
    # The log breaks off while the reamer is open, and could hide a wider opening.
    has_gap: bool
    # The diameter when the rig first left it.
    first_diameter_m: float


@dataclass(frozen=True, slots=True)
class Stray:
    """The reamer open where the design has no body."""

    at: datetime
    last_at: datetime
    from_m: float
    to_m: float
    diameter_m: float
    dragged: bool


def opening_m(pile: Bored) -> float:
    """The diameter past which the reamer counts as open, and a bore as reamed."""
    least = min((element.diameter_m - pile.diameter_m for element in pile.elements), default=1.0)
    return pile.diameter_m + min(0.1, max(least / 2, 0.05))


class Log:
    def __init__(self, pile: Bored, evidence: Evidence[Slice]) -> None:
        self.pile, self.evidence = pile, evidence
        self.ticks = list(_ticks(pile, sorted(evidence.facts, key=lambda piece: (piece.start, piece.rig))))
        self.timed = [tick for tick in self.ticks if tick.diameter_m is not None]
        steps = [(b.start - a.end).total_seconds() for a, b in pairwise(self.timed)]
        self.longest_step_s = max(LONGEST_STEP_S, 3 * median(steps)) if len(steps) > 5 else LONGEST_STEP_S
        self.unbroken = all(step <= self.longest_step_s for step in steps)
        self.last_open_at = max((tick.end for tick in self.ticks if tick.is_open), default=None)

    def deepest_m(self) -> float | None:
        return max((tick.depth_m for tick in self.ticks if tick.depth_m is not None), default=None)

    def depth_now_m(self) -> float | None:
        return next((tick.depth_m for tick in reversed(self.ticks) if tick.depth_m is not None), None)

    def saw_all(self, element: Cavity) -> bool:
        """Whether the reamer was watched from the surface, past this body, to the end of the work."""
        finished = self.evidence.finished_at()
        if not self.timed or not self.unbroken or finished is None:
            return False
        depths = [tick.depth_m for tick in self.timed if tick.depth_m is not None]
        return (
            len(depths) == len(self.timed)
            and depths[0] <= self.pile.top_depth_m + 2
            and max(depths) >= self.pile.zone(element)[0]
            and (finished - self.timed[-1].end).total_seconds() <= self.longest_step_s
        )

    def left_at(self, element: Cavity, after: datetime) -> datetime | None:
        """When the rig first said, or showed, that it had done with a body.

        Coming up does not show it, since a reaming bucket comes up to be emptied. Going on down does.
        """
        times = [
            reading.ts
            for reading in self.evidence.readings
            if reading.kind == "pile_done"
            or (reading.kind == "element_done" and reading.element == element.id)
        ]
        below = self.pile.zone(element)[1] + self.pile.depth_tolerance + 0.5
        run = 0
        for tick in self.ticks[bisect_left(self.ticks, after, key=lambda tick: tick.start) :]:
            elsewhere = tick.element not in (None, element.id)
            run = run + 1 if elsewhere or (not tick.is_open and (tick.depth_m or 0.0) > below) else 0
            if run == 2:
                times.append(tick.start)
                break
        if self.evidence.rig_moved_on and self.evidence.last_reading_at:
            times.append(self.evidence.last_reading_at)
        return min((ts for ts in times if ts >= after), default=None)

    def reaming(self, element: Cavity, since: Instruction | None = None) -> Reaming | None:
        own = [t for t in self.ticks if t.element == element.id and (since is None or since.precedes(t.end))]
        if not own:
            return None
        diameter = max(tick.diameter_m or 0.0 for tick in own)
        first_left, left = self.left_at(element, own[0].end), self.left_at(element, own[-1].end)
        first = max(t.diameter_m or 0.0 for t in own if first_left is None or t.end <= first_left)
        stops = [tick.start for tick in self.timed[1:]] + [left]
        signed_off = any(reading.ts == left for reading in self.evidence.readings)
        broke_off = left is not None and own[-1] is self.timed[-1] and not signed_off
        return Reaming(
            started_at=own[0].start,
            last_at=own[-1].end,
            diameter_m=round(diameter, 2),
            depth_m=self._station(element, own, diameter),
            ended=first_left is not None,
            has_gap=broke_off
            or any(
                tick.element == element.id
                and stop
                and (stop - tick.end).total_seconds() > self.longest_step_s
                for tick, stop in zip(self.timed, stops, strict=True)
                if tick.end >= own[0].end
            ),
            first_diameter_m=round(first, 2),
        )

    def _station(self, element: Cavity, own: Sequence[Tick], diameter: float) -> float | None:
        """Where the reamer stood at its widest. One that cuts a body as it travels gives the body's ends."""
        placed = [(tick.depth_m, tick.diameter_m or 0.0) for tick in own if tick.depth_m is not None]
        widest = [depth for depth, size in placed if size >= diameter - DIAMETER_TOLERANCE_M]
        if not widest:
            return None
        top, bottom = min(depth for depth, _ in placed), max(depth for depth, _ in placed)
        opened_on_the_way = abs(placed[0][0] - median(widest)) > 0.1 and max(widest) - min(widest) < 0.5 * (
            bottom - top
        )
        if opened_on_the_way and bottom - top > 0.6 * element.height_m:
            at_foot = self.pile.station_m(element) == self.pile.zone(element)[1]
            return round(bottom if at_foot else (top + bottom) / 2, 2)
        return round(median(widest), 2)

    def strays(self) -> Iterator[Stray]:
        """Only those that have ended. A trial opening above the pile's top is none."""
        runs = [(astray, list(run)) for astray, run in groupby(self.timed, key=self._is_astray)]
        for index, (astray, run) in enumerate(runs):
            finished = self.evidence.finished_at()
            if astray and len(run) >= 2 and (index < len(runs) - 1 or (finished and finished >= run[-1].end)):
                depths = [round(tick.depth_m or 0.0, 1) for tick in run]
                dragged = max(depths) - min(depths) > DRAG_M
                start, end = (min(depths), max(depths)) if dragged else (median(depths),) * 2
                start, end = (end, start) if depths[0] > depths[-1] else (start, end)
                diameter = round(max(tick.diameter_m or 0.0 for tick in run), 2)
                yield Stray(run[0].start, run[-1].end, start, end, diameter, dragged)

    def _is_astray(self, tick: Tick) -> bool:
        return tick.is_open and tick.element is None and (tick.depth_m or 0.0) > self.pile.top_depth_m + 0.5


def _steady(slices: Sequence[Slice], channel: str) -> list[float | None]:
    """Each slice's median. A slice too thin to outvote a spike is voted on by those beside it."""
    found = [(index, c) for index, piece in enumerate(slices) if (c := piece.channels.get(channel))]
    values: list[float | None] = [None] * len(slices)
    for place, (index, own) in enumerate(found):
        if own.count >= 3:
            values[index] = own.median
        elif 0 < place < len(found) - 1:
            values[index] = sorted((found[place - 1][1].last, own.median, found[place + 1][1].first))[1]
        elif len(found) > 1:
            beside = found[1][1].first if place == 0 else found[place - 1][1].last
            values[index] = beside if channel == "depth_m" else min(beside, own.median)
        elif own.count == 2:
            values[index] = own.median
    return values


def _ticks(pile: Bored, slices: Sequence[Slice]) -> Iterator[Tick]:
    opening = opening_m(pile)
    stations = [(pile.station_m(e), max(1.5, e.height_m), e.id) for e in pile.elements]
    names = {element.id for element in pile.elements}
    known: tuple[datetime, float] | None = None
    for piece, depth, diameter in zip(
        slices, _steady(slices, "depth_m"), _steady(slices, "diameter_m"), strict=True
    ):
        if depth is not None:
            known = piece.end, depth
        elif known and (piece.start - known[0]).total_seconds() <= LONGEST_STEP_S:
            depth = known[1]
        is_open = diameter is not None and diameter > opening
        element = None
        if is_open and (depth is None or depth > pile.top_depth_m + 0.5):
            near = [
                (abs(depth - at), name) for at, reach, name in stations if depth and abs(depth - at) <= reach
            ]
            # Depth comes first: a rig may keep a body's name long after it has left it.
            element = (
                min(near)[1] if near else piece.element if piece.element in names and not depth else None
            )
        yield Tick(piece.start, piece.end, depth, diameter, is_open, element)
