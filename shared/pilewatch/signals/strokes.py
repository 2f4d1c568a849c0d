"""Squeezes found in bare pressure samples: a rise from no-load pressure and the fall back to it."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from typing import Literal

from pydantic import BaseModel

from pilewatch.model.base import Frozen
from pilewatch.model.reading import Reading
from pilewatch.signals.fold import Folder

# The no-load pressure is taken from the start of the log, within these bounds. Table B.1 of
# T/GDHS 002-2020 has no working stroke under 3 MPa.
LEAST_NO_LOAD_MPA = 1.5
PLAIN_NO_LOAD_MPA = 2.5
MOST_NO_LOAD_MPA = 4.0
LOADED_ABOVE_MPA = 1.0
RESTING_WITHIN_MPA = 0.5
# A log that starts between the plain and the most no-load pressure is idle if it stays steady this long.
STEADY_S = 2.0
# The shortest break in a log that is recorded. Whether it could hide a stroke is judged later.
BREAK_S = 6.0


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
    # The highest values held over two samples running, so that one spike counts for nothing.
    pressure_mpa: float = 0.0
    lift_m: float | None = None
    slurry_drop_m: float | None = None
    # The log missed its rise or its fall, so the true peak may be higher, or another stroke's.
    cut: bool = False
    ended: bool = True


class _Point(Frozen):
    ts: datetime
    pressure_mpa: float
    depth_m: float | None = None
    angle_deg: float | None = None
    lift_m: float | None = None
    slurry_drop_m: float | None = None
    element: str | None = None
    number: int | None = None


class _Open(BaseModel):
    """A stroke under way."""

    squeeze: Squeeze
    samples: int = 1
    lowest_mpa: float
    highest_mpa: float
    # The last sample was at no-load, but so suddenly that it may be a dropout.
    dropped: bool = False


class State(Frozen):
    rig: str = ""
    no_load_mpa: float = LEAST_NO_LOAD_MPA
    any_stroke: bool = False
    last: _Point | None = None
    # Depth and angle may come in samples of their own, so the latest are carried.
    depth_m: float | None = None
    angle_deg: float | None = None
    open: _Open | None = None


class StrokeFolder(Folder[State, Squeeze]):
    name = "strokes-1"
    state_type = State
    fact_type = Squeeze

    def fold(self, state: State, samples: Sequence[Reading]) -> tuple[State, list[Squeeze]]:
        run = _Run(state, samples[0].rig)
        for _, instant in groupby(samples, key=lambda sample: sample.ts):
            run.take(list(instant))
        return run.state(), run.found

    def unfinished(self, state: State) -> list[Squeeze]:
        if state.open is None or state.open.samples < 2:
            return []
        return [state.open.squeeze.model_copy(update={"ended": False})]


class _Run:
    """The fold's state machine, unpacked for one window."""

    def __init__(self, state: State, rig: str) -> None:
        self.rig = rig
        self.no_load = state.no_load_mpa
        self.any_stroke = state.any_stroke
        self.last = state.last
        self.depth_m = state.depth_m
        self.angle_deg = state.angle_deg
        self.open = state.open.model_copy() if state.open else None
        self.found: list[Squeeze] = []

    def state(self) -> State:
        return State(
            rig=self.rig,
            no_load_mpa=self.no_load,
            any_stroke=self.any_stroke,
            last=self.last,
            depth_m=self.depth_m,
            angle_deg=self.angle_deg,
            open=self.open,
        )

    def take(self, instant: list[Reading]) -> None:
        """All the samples of one instant. Where they disagree on a channel, the lower counts."""
        values: dict[str, float] = {}
        for sample in instant:
            for name, value in sample.values.items():
                values[name] = min(value, values.get(name, value))
        self.depth_m = values.get("depth_m", self.depth_m)
        self.angle_deg = values.get("angle_deg", self.angle_deg)
        if "pressure_mpa" not in values:
            return
        point = _Point(
            ts=instant[0].ts,
            pressure_mpa=values["pressure_mpa"],
            depth_m=self.depth_m,
            angle_deg=self.angle_deg,
            lift_m=values.get("lift_m"),
            slurry_drop_m=values.get("slurry_drop_m"),
            element=instant[-1].element,
            number=instant[-1].stroke,
        )
        if self.last is None:
            self._begin_log(point)
        elif (point.ts - self.last.ts).total_seconds() >= BREAK_S:
            self._resume(self.last, point)
        elif self.open is not None:
            self._under_load(self.open, self.last, point)
        else:
            self._at_rest(self.last, point)
        self.last = point

    def _loaded(self, point: _Point) -> bool:
        return point.pressure_mpa > self.no_load + LOADED_ABOVE_MPA

    def _begin_log(self, point: _Point) -> None:
        if point.pressure_mpa <= PLAIN_NO_LOAD_MPA:
            self.no_load = max(LEAST_NO_LOAD_MPA, point.pressure_mpa)
        else:
            self._start(point, point, cut=True)

    def _resume(self, last: _Point, point: _Point) -> None:
        if self.open is not None:
            self._finish(self.open, last.ts, cut=not self.open.dropped)
        self._break(last, point)
        if self._loaded(point):
            self._start(point, point, cut=True)

    def _break(self, last: _Point, point: _Point) -> None:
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

    def _at_rest(self, last: _Point, point: _Point) -> None:
        held = max(last.pressure_mpa, point.pressure_mpa)
        if self._loaded(point):
            self._start(last, point, cut=False)
        elif not self.any_stroke and self.no_load > PLAIN_NO_LOAD_MPA and held < self.no_load - 1:
            # What looked like a high idle was a weak stroke under way when the log began.
            self._start(last, last, cut=True)
            assert self.open is not None
            self._finish(self.open, point.ts, cut=True)
            self.no_load = max(LEAST_NO_LOAD_MPA, held)

    def _start(self, before: _Point, point: _Point, *, cut: bool) -> None:
        squeeze = Squeeze(
            rig=self.rig,
            start=before.ts,
            end=point.ts,
            depth_m=_starting_depth(before, point),
            angle_deg=point.angle_deg,
            element=point.element,
            number=point.number,
            cut=cut,
        )
        self.open = _Open(squeeze=squeeze, lowest_mpa=point.pressure_mpa, highest_mpa=point.pressure_mpa)

    def _under_load(self, stroke: _Open, last: _Point, point: _Point) -> None:
        if point.pressure_mpa <= self.no_load + RESTING_WITHIN_MPA:
            fell = last.pressure_mpa < 0.8 * stroke.squeeze.pressure_mpa
            if fell or stroke.dropped or stroke.samples < 2:
                self._finish(stroke, point.ts, cut=False)
            else:
                stroke.dropped = True
        elif _relabelled(stroke.squeeze, point):
            self._finish(stroke, last.ts, cut=False)
            self._start(point, point, cut=False)
        elif stroke.dropped and (point.ts - stroke.squeeze.end).total_seconds() >= BREAK_S / 2:
            # Samples this far apart may show the rest between two strokes only once.
            self._finish(stroke, last.ts, cut=False)
            self._at_rest(last, point)
        else:
            self._grow(stroke, last, point)

    def _grow(self, stroke: _Open, last: _Point, point: _Point) -> None:
        squeeze = stroke.squeeze
        stroke.squeeze = squeeze.model_copy(
            update={
                "end": point.ts,
                "pressure_mpa": max(squeeze.pressure_mpa, min(last.pressure_mpa, point.pressure_mpa)),
                "lift_m": _held(squeeze.lift_m, last.lift_m, point.lift_m),
                "slurry_drop_m": _held(squeeze.slurry_drop_m, last.slurry_drop_m, point.slurry_drop_m),
                "element": squeeze.element or point.element,
                "number": squeeze.number or point.number,
            }
        )
        stroke.samples += 1
        stroke.dropped = False
        stroke.lowest_mpa = min(stroke.lowest_mpa, point.pressure_mpa)
        stroke.highest_mpa = max(stroke.highest_mpa, point.pressure_mpa)
        if squeeze.cut and not self.any_stroke and _is_idle(stroke):
            self.no_load, self.open = stroke.highest_mpa, None

    def _finish(self, stroke: _Open, end: datetime, *, cut: bool) -> None:
        """A lone loaded sample is a spike, unless the log around it is too sparse to tell."""
        self.open = None
        cut = cut or stroke.squeeze.cut
        if stroke.samples < 2:
            if not cut and (end - stroke.squeeze.start).total_seconds() < BREAK_S:
                return
            cut = True
        self.any_stroke = True
        self.found.append(stroke.squeeze.model_copy(update={"end": end, "cut": cut}))


def _starting_depth(before: _Point, point: _Point) -> float | None:
    """The depth at rest, unless the machine was still travelling then."""
    if before.depth_m is None or point.depth_m is None or abs(before.depth_m - point.depth_m) > 1:
        return point.depth_m
    return before.depth_m


def _relabelled(squeeze: Squeeze, point: _Point) -> bool:
    pairs = ((squeeze.element, point.element), (squeeze.number, point.number))
    return any(old is not None and new is not None and old != new for old, new in pairs)


def _held(best: float | None, last: float | None, now: float | None) -> float | None:
    if now is None:
        return best
    held = now if last is None else min(last, now)
    return held if best is None else max(best, held)


def _is_idle(stroke: _Open) -> bool:
    return (
        stroke.highest_mpa <= MOST_NO_LOAD_MPA
        and stroke.highest_mpa - stroke.lowest_mpa <= RESTING_WITHIN_MPA
        and (stroke.squeeze.end - stroke.squeeze.start).total_seconds() >= STEADY_S
    )
