"""Squeezes found in bare pressure samples: a rise from no-load pressure and the fall back to it.

Every threshold is in seconds as well as samples, so that a log reads the same at 1 Hz and at 50 Hz.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Literal

from pilewatch.model.base import Frozen
from pilewatch.model.reading import Reading
from pilewatch.signals.fold import Folder

# The no-load pressure is learnt from the log, within these bounds. Table B.1 of T/GDHS 002-2020 has no
# working stroke under 3 MPa.
LEAST_NO_LOAD_MPA = 1.5
PLAIN_NO_LOAD_MPA = 2.5
MOST_NO_LOAD_MPA = 4.0
PUMP_OFF_MPA = 0.5
LOADED_ABOVE_MPA = 1.0
# Two pressures this close are one level.
LEVEL_MPA = 0.5
# A value counts once it has lasted this long and two samples. So does the rest that ends a stroke.
HOLD_S = 0.2
# A load shorter than this is a spike.
SHORTEST_STROKE_S = 0.5
# A stroke that has not risen for this long is at its peak.
SETTLED_S = 1.0
# A log that starts between the plain and the most no-load pressure is idle if it stays steady this long.
STEADY_S = 2.0
# The shortest break in a log that is recorded. Whether it could hide a stroke is judged later.
BREAK_S = 6.0
# With its arms in the wall the machine neither travels nor turns this far.
TRAVEL_M = 1.0
TURN_DEG = 5.0
USUAL_LIFT_M = 0.5

_HELD = ("pressure_mpa", "lift_m", "slurry_drop_m")
_HOLD, _BREAK = timedelta(seconds=HOLD_S), timedelta(seconds=BREAK_S)
_VALUE = itemgetter(1)


class Squeeze(Frozen):
    """A stroke, or with `kind="break"` a break in the log that no stroke accounts for."""

    kind: Literal["stroke", "break"] = "stroke"
    rig: str
    start: datetime
    end: datetime
    # At the start, before the machine lifts. A break also has the depth where the log resumes.
    depth_m: float | None = None
    resume_depth_m: float | None = None
    element: str | None = None
    number: int | None = None
    angle_deg: float | None = None
    # The highest values that were held, so that a spike counts for nothing.
    pressure_mpa: float = 0.0
    lift_m: float | None = None
    slurry_drop_m: float | None = None
    # The log missed its rise or its fall, so the true peak may be higher, or another stroke's.
    cut: bool = False
    ended: bool = True


@dataclass(slots=True)
class _Point:
    ts: datetime
    pressure_mpa: float
    depth_m: float | None
    angle_deg: float | None
    element: str | None
    number: int | None


@dataclass(slots=True)
class _Peak:
    """The highest value of one channel that has been held."""

    recent: list[tuple[datetime, float]] = field(default_factory=list)
    held: float | None = None

    def add(self, ts: datetime, value: float) -> None:
        recent = self.recent
        recent.append((ts, value))
        held_since = ts - _HOLD
        while len(recent) > 2 and recent[1][0] <= held_since:
            del recent[0]
        if (self.held is None or value > self.held) and recent[0][0] <= held_since:
            least = min(map(_VALUE, recent))
            self.held = least if self.held is None else max(self.held, least)


@dataclass(slots=True)
class _Open:
    """A stroke under way."""

    start: datetime
    depth_m: float | None
    element: str | None
    number: int | None
    cut: bool
    # Its first and latest samples under load, and the last one that was clearly higher than before.
    first: _Point
    latest: _Point
    risen: _Point
    peaks: dict[str, _Peak] = field(default_factory=dict)
    # When the pressure came down. Until that has lasted, it may be a dropout of the gauge.
    resting_since: datetime | None = None
    # It began just after such a moment in another stroke's fall, and may be the rest of that fall.
    may_be_tail: bool = False
    # A low pressure that it dwelt at before rising: the idle, if the pump had only just been started.
    shelf_mpa: float = 0.0

    @property
    def peak_mpa(self) -> float:
        peak = self.peaks.get("pressure_mpa")
        return (peak.held or 0.0) if peak else 0.0

    @property
    def loaded_s(self) -> float:
        return _seconds(self.first.ts, self.latest.ts)

    @property
    def fallen_mpa(self) -> float:
        """A fall to here ends it, even if that is above the no-load pressure as it was thought to be."""
        risen_from_shelf = self.peak_mpa > self.shelf_mpa + LOADED_ABOVE_MPA + LEVEL_MPA
        return min(
            MOST_NO_LOAD_MPA, max(self.peak_mpa / 2, self.shelf_mpa + LEVEL_MPA if risen_from_shelf else 0.0)
        )

    @property
    def fell(self) -> bool:
        return self.peak_mpa > MOST_NO_LOAD_MPA and self.latest.pressure_mpa < 0.8 * self.peak_mpa

    @property
    def settled(self) -> bool:
        return _seconds(self.risen.ts, self.latest.ts) >= SETTLED_S

    def add(self, ts: datetime, values: Mapping[str, float]) -> None:
        for name in _HELD:
            if name in values:
                if name not in self.peaks:
                    self.peaks[name] = _Peak()
                self.peaks[name].add(ts, values[name])

    def squeeze(self, rig: str, *, cut: bool, ended: bool = True) -> Squeeze:
        signs = {
            name: min(value for _, value in peak.recent) if peak.held is None else peak.held
            for name, peak in self.peaks.items()
            if name != "pressure_mpa"
        }
        return Squeeze(
            rig=rig,
            start=self.start,
            end=self.resting_since or self.latest.ts,
            depth_m=self.depth_m,
            element=self.element,
            number=self.number,
            angle_deg=self.risen.angle_deg,
            pressure_mpa=self.peak_mpa,
            lift_m=signs.get("lift_m"),
            slurry_drop_m=signs.get("slurry_drop_m"),
            cut=cut,
            ended=ended,
        )


class State(Frozen):
    rig: str = ""
    no_load_mpa: float = LEAST_NO_LOAD_MPA
    # The no-load pressure last shown for certain, which holds again after the pump has been off.
    idle_mpa: float = LEAST_NO_LOAD_MPA
    any_stroke: bool = False
    # A steady start that was taken for a high idle, in case it proves to have been a weak stroke.
    opening: Squeeze | None = None
    last: _Point | None = None
    # Depth and angle may come in samples of their own, so the latest are carried.
    depth_m: float | None = None
    angle_deg: float | None = None
    open: _Open | None = None


class StrokeFolder(Folder[State, Squeeze]):
    name = "strokes-2"
    state_type = State
    fact_type = Squeeze

    def fold(self, state: State, samples: Sequence[Reading]) -> tuple[State, list[Squeeze]]:
        run = _Run(state, samples[0].rig)
        for _, instant in groupby(samples, attrgetter("ts")):
            run.take(list(instant))
        return run.state(), run.found

    def unfinished(self, state: State) -> list[Squeeze]:
        """One sample at rest ends a stroke that had peaked. On the ramp it may be a dropout."""
        stroke = state.open
        if stroke is None or not _is_stroke(stroke, state.no_load_mpa):
            return []
        ended = stroke.resting_since is not None and (stroke.fell or stroke.settled)
        if not ended and stroke.peak_mpa <= MOST_NO_LOAD_MPA:
            return []
        return [stroke.squeeze(state.rig, cut=stroke.cut, ended=ended)]


class _Run:
    """The fold's state machine, unpacked for one window."""

    def __init__(self, state: State, rig: str) -> None:
        self.rig = rig
        self.no_load = state.no_load_mpa
        self.idle = state.idle_mpa
        self.any_stroke = state.any_stroke
        self.opening = state.opening
        self.last = state.last
        self.depth_m = state.depth_m
        self.angle_deg = state.angle_deg
        self.open = deepcopy(state.open)
        self.found: list[Squeeze] = []

    def state(self) -> State:
        return State(
            rig=self.rig,
            no_load_mpa=self.no_load,
            idle_mpa=self.idle,
            any_stroke=self.any_stroke,
            opening=self.opening,
            last=self.last,
            depth_m=self.depth_m,
            angle_deg=self.angle_deg,
            open=self.open,
        )

    def take(self, instant: list[Reading]) -> None:
        """All the samples of one instant. Where they disagree on a channel, the lower counts."""
        values = instant[0].values
        for other in instant[1:]:
            values = {**values, **{name: min(v, values.get(name, v)) for name, v in other.values.items()}}
        self.depth_m = values.get("depth_m", self.depth_m)
        self.angle_deg = values.get("angle_deg", self.angle_deg)
        ts, labels = instant[0].ts, instant[-1]
        if "pressure_mpa" in values:
            point = _Point(
                ts, values["pressure_mpa"], self.depth_m, self.angle_deg, labels.element, labels.stroke
            )
            if self.last is None:
                self._begin_log(point)
            elif ts - self.last.ts >= _BREAK:
                self._resume(self.last, point)
            elif self.open is not None:
                self._under_load(self.open, self.last, point, values.get("lift_m"))
            else:
                self._at_rest(self.last, point, values.get("lift_m"))
            self.last = point
        stroke = self.open
        if stroke and stroke.resting_since is None and ts - stroke.latest.ts < _BREAK:
            stroke.add(ts, values)

    def _begin_log(self, point: _Point) -> None:
        if point.pressure_mpa <= PLAIN_NO_LOAD_MPA:
            self.idle = self.no_load = max(LEAST_NO_LOAD_MPA, point.pressure_mpa)
        else:
            self._start(point, point, cut=True)

    def _resume(self, last: _Point, point: _Point) -> None:
        if stroke := self.open:
            self._finish(stroke, last, cut=stroke.resting_since is None)
        self.found.append(
            Squeeze(
                kind="break",
                rig=self.rig,
                start=last.ts,
                end=point.ts,
                depth_m=last.depth_m,
                resume_depth_m=point.depth_m,
                element=last.element if last.element == point.element else None,
            )
        )
        if point.pressure_mpa > self.no_load + LOADED_ABOVE_MPA:
            self._start(point, point, cut=True)

    def _at_rest(self, last: _Point, point: _Point, lift_m: float | None) -> None:
        low, high = sorted((last.pressure_mpa, point.pressure_mpa))
        if point.pressure_mpa > self.no_load + LOADED_ABOVE_MPA:
            self._start(last, point, cut=False, lift_m=lift_m)
        elif high <= PUMP_OFF_MPA:
            self.no_load = self.idle
        elif low > PUMP_OFF_MPA:
            self.no_load = min(self.no_load, max(LEAST_NO_LOAD_MPA, high))

    def _start(self, before: _Point, point: _Point, *, cut: bool, lift_m: float | None = None) -> _Open:
        if self.opening and self.no_load < self.opening.pressure_mpa - LOADED_ABOVE_MPA:
            self.found.append(self.opening)
        self.opening = None
        depth = _starting_depth(before, point, lift_m)
        self.open = _Open(before.ts, depth, point.element, point.number, cut, point, point, point)
        return self.open

    def _under_load(self, stroke: _Open, last: _Point, point: _Point, lift_m: float | None) -> None:
        pressure = point.pressure_mpa
        if pressure <= self.no_load + LEVEL_MPA or (
            pressure <= MOST_NO_LOAD_MPA and pressure <= stroke.fallen_mpa
        ):
            stroke.resting_since = stroke.resting_since or point.ts
            if _seconds(stroke.resting_since, point.ts) >= HOLD_S:
                self._finish(stroke, point, cut=False)
        elif _relabelled(stroke, point) or (stroke.resting_since and _is_another(stroke, point)):
            self._finish(stroke, last, cut=False)
            following = self._start(last if stroke.resting_since else point, point, cut=False, lift_m=lift_m)
            following.may_be_tail = point.pressure_mpa < stroke.latest.pressure_mpa
        else:
            self._grow(stroke, point)

    def _grow(self, stroke: _Open, point: _Point) -> None:
        stroke.latest, stroke.resting_since = point, None
        stroke.element, stroke.number = stroke.element or point.element, stroke.number or point.number
        if point.pressure_mpa > stroke.risen.pressure_mpa + LEVEL_MPA:
            stroke.risen = point
        if point.pressure_mpa > MOST_NO_LOAD_MPA or stroke.peak_mpa > MOST_NO_LOAD_MPA:
            return
        if stroke.settled:
            stroke.shelf_mpa = stroke.peak_mpa
        travelled = _apart(point.depth_m, stroke.depth_m) > TRAVEL_M
        steady_start = (
            stroke.cut
            and not self.any_stroke
            and stroke.loaded_s >= STEADY_S
            and abs(point.pressure_mpa - stroke.first.pressure_mpa) <= LEVEL_MPA
        )
        if travelled or steady_start:
            self.idle = self.no_load = max(stroke.peak_mpa, point.pressure_mpa)
            self.opening = None if travelled else stroke.squeeze(self.rig, cut=True)
            self.open = None

    def _finish(self, stroke: _Open, now: _Point, *, cut: bool) -> None:
        """A short load is a spike, unless the log around it is too sparse to tell."""
        self.open = None
        cut = cut or stroke.cut
        if _is_stroke(stroke, self.no_load):
            self.found.append(stroke.squeeze(self.rig, cut=cut))
        elif stroke.loaded_s < SHORTEST_STROKE_S and (
            _seconds(stroke.start, stroke.resting_since or now.ts) >= BREAK_S
            or (cut and stroke.first.pressure_mpa > self.no_load + LOADED_ABOVE_MPA)
        ):
            self.found.append(stroke.squeeze(self.rig, cut=True))
        else:
            return
        self.any_stroke = True
        if stroke.resting_since:
            self.no_load = max(self.no_load, min(now.pressure_mpa, MOST_NO_LOAD_MPA))


def _seconds(since: datetime, until: datetime) -> float:
    return (until - since).total_seconds()


def _apart(one: float | None, other: float | None) -> float:
    return 0.0 if one is None or other is None else abs(one - other)


def _is_stroke(stroke: _Open, no_load_mpa: float) -> bool:
    only_fell = stroke.may_be_tail and stroke.peak_mpa < stroke.first.pressure_mpa - LEVEL_MPA
    loaded = stroke.peak_mpa > no_load_mpa + LOADED_ABOVE_MPA
    return loaded and stroke.loaded_s >= SHORTEST_STROKE_S and not only_fell


def _is_another(stroke: _Open, point: _Point) -> bool:
    """Whether a rest too short to trust lay between two strokes, and was no dropout of the gauge."""
    before = stroke.latest
    apart_s = _seconds(before.ts, point.ts)
    if stroke.fell or apart_s >= BREAK_S / 2:
        return True
    turned = TURN_DEG < _apart(point.angle_deg, before.angle_deg) < 360 - TURN_DEG
    moved = turned or abs(point.pressure_mpa - before.pressure_mpa) > LEVEL_MPA
    return stroke.settled and moved and apart_s >= SETTLED_S


def _starting_depth(before: _Point, point: _Point, lift_m: float | None) -> float | None:
    """The depth at rest, unless the machine was still travelling then: further than it has lifted."""
    if before.depth_m is None or point.depth_m is None:
        return point.depth_m
    lifted = USUAL_LIFT_M if lift_m is None else max(lift_m, 0.0) + 0.1
    return before.depth_m if -0.1 <= before.depth_m - point.depth_m <= lifted else point.depth_m


def _relabelled(stroke: _Open, point: _Point) -> bool:
    if point.element is None and point.number is None:
        return False
    pairs = ((stroke.element, point.element), (stroke.number, point.number))
    return any(old is not None and new is not None and old != new for old, new in pairs)
