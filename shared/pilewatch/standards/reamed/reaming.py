"""The rig's log, as the reaming of each body. The rig sends `depth_m` and the reamer's `diameter_m`."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby, pairwise
from statistics import median

from pilewatch.model.evidence import Evidence, Instruction
from pilewatch.signals.slices import Slice
from pilewatch.standards.building.stretches import LONGEST_STEP_S
from pilewatch.standards.reamed.pile import Bored, Cavity
from pilewatch.standards.reamed.steadying import HOLDING_M, longest_step_s, steady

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
    # The body that the rig named, and whether the reamer kept one size all through the slice.
    named: str | None
    is_holding: bool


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
        slices = sorted(evidence.facts, key=lambda piece: (piece.start, piece.rig))
        signed_off = evidence.rig_moved_on or any(
            r.ts >= s.end for r in evidence.readings for s in slices[-1:]
        )
        self.ticks = _by_name(pile, list(_ticks(pile, slices, signed_off=signed_off)))
        self.timed = [tick for tick in self.ticks if tick.diameter_m is not None]
        steps = [(b.start - a.end).total_seconds() for a, b in pairwise(self.timed)]
        self.longest_step_s = longest_step_s(steps)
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
        run = 0
        for tick in self.ticks[bisect_left(self.ticks, after, key=lambda tick: tick.start) :]:
            elsewhere = tick.element not in (None, element.id)
            run = run + 1 if elsewhere or self._is_below(tick, element) else 0
            if run == 2:
                times.append(tick.start)
                break
        if self.evidence.rig_moved_on and self.evidence.last_reading_at:
            times.append(self.evidence.last_reading_at)
        return min((ts for ts in times if ts >= after), default=None)

    def _is_below(self, tick: Tick, element: Cavity) -> bool:
        below = self.pile.zone(element)[1] + self.pile.depth_tolerance + 0.5
        return not tick.is_open and (tick.depth_m or 0.0) > below

    def stopped_short(self) -> bool:
        """Whether the tool was followed down from the surface, and never came near the tip."""
        depths = [tick.depth_m for tick in self.ticks if tick.depth_m is not None]
        short = self.pile.tip_depth_m - self.pile.depth_tolerance
        return bool(depths) and depths[0] <= self.pile.top_depth_m + 2 and max(depths) < short

    def reaming(self, element: Cavity, since: Instruction | None = None) -> Reaming | None:
        own = [t for t in self.ticks if t.element == element.id and (since is None or since.precedes(t.end))]
        if not own:
            return None
        diameter = max(tick.diameter_m or 0.0 for tick in own)
        first_left, left = self.left_at(element, own[0].end), self.left_at(element, own[-1].end)
        first = max(t.diameter_m or 0.0 for t in own if first_left is None or t.end <= first_left)
        return Reaming(
            started_at=own[0].start,
            last_at=own[-1].end,
            diameter_m=round(diameter, 2),
            depth_m=self._station(element, own, diameter),
            ended=first_left is not None,
            has_gap=self._has_gap(element, own[0].end, left),
            first_diameter_m=round(first, 2),
        )

    def _has_gap(self, element: Cavity, start: datetime, left: datetime | None) -> bool:
        """A silence hides nothing once the rig has signed the body off.

        Nor does it where a rig that logs only its reaming had held one size, and was next seen further on.
        """
        stations = [self.pile.station_m(other) for other in self.pile.elements]
        depths = (tick.depth_m for tick in self.ticks if tick.depth_m is not None)
        logs_travel = any(all(abs(depth - at) > 2 * DRAG_M for at in stations) for depth in depths)
        said = [reading.ts for reading in self.evidence.readings if reading.ts == left]
        for tick, later in zip(self.timed, [*self.timed[1:], None], strict=True):
            if tick.element != element.id or tick.end < start or (later is None and left is None):
                continue
            stop = min(
                [*([later.start] if later else []), *(ts for ts in said if ts >= tick.end)], default=None
            )
            if stop and (stop - tick.end).total_seconds() <= self.longest_step_s:
                continue
            gone = later and (later.element not in (None, element.id) or self._is_below(later, element))
            if logs_travel or not (tick.is_holding and gone):
                return True
        return False

    def stayed_shut(self, element: Cavity) -> datetime | None:
        """When the rig signed a body off, having stood at it with the reamer shut and the log unbroken."""
        said = (r.ts for r in self.evidence.readings if (r.kind, r.element) == ("element_done", element.id))
        if (done := min(said, default=None)) is None:
            return None
        before, (top, bottom) = [tick for tick in self.timed if tick.end <= done], self.pile.zone(element)
        there = [t for t in before if top <= (t.depth_m or 0.0) <= bottom + self.pile.depth_tolerance]
        if len(there) < 3:
            return None
        times = [*(tick.start for tick in before if tick.start >= there[0].start), done]
        unbroken = all((b - a).total_seconds() <= self.longest_step_s + 5 for a, b in pairwise(times))
        return done if unbroken else None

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
        runs = [
            (astray, list(run)) for astray, run in groupby(self.timed, key=lambda t: is_astray(self.pile, t))
        ]
        for index, (astray, run) in enumerate(runs):
            finished = self.evidence.finished_at()
            if astray and len(run) >= 2 and (index < len(runs) - 1 or (finished and finished >= run[-1].end)):
                depths = [round(tick.depth_m or 0.0, 1) for tick in run]
                dragged = max(depths) - min(depths) > DRAG_M
                start, end = (min(depths), max(depths)) if dragged else (median(depths),) * 2
                start, end = (end, start) if depths[0] > depths[-1] else (start, end)
                diameter = round(max(tick.diameter_m or 0.0 for tick in run), 2)
                yield Stray(run[0].start, run[-1].end, start, end, diameter, dragged)


def _by_name(pile: Bored, ticks: list[Tick]) -> list[Tick]:
    """A body that no depth accounts for was reamed where the rig says that it was."""
    missed = {element.id for element in pile.elements} - {tick.element for tick in ticks}
    return [replace(t, element=t.named) if t.named in missed and is_astray(pile, t) else t for t in ticks]


def is_astray(pile: Bored, tick: Tick) -> bool:
    return tick.is_open and tick.element is None and (tick.depth_m or 0.0) > pile.top_depth_m + 0.5


def _ticks(pile: Bored, slices: Sequence[Slice], *, signed_off: bool) -> Iterator[Tick]:
    opening = opening_m(pile)
    stations = [(pile.station_m(e), max(1.5, e.height_m), e.id) for e in pile.elements]
    names = {element.id for element in pile.elements}
    known: tuple[datetime, float] | None = None
    depths, diameters = (steady(slices, name, signed_off=signed_off) for name in ("depth_m", "diameter_m"))
    before = 0.0
    for piece, depth, diameter in zip(slices, depths, diameters, strict=True):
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
        holding = False
        if size := piece.channels.get("diameter_m"):
            holding = abs(size.last - (size.first if size.count >= 3 else before)) <= HOLDING_M / 2
            before = size.last
        yield Tick(piece.start, piece.end, depth, diameter, is_open, element, piece.element, holding)
