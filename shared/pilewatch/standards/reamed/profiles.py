"""A caliper or ultrasonic profile (appendices D and E), turned into body sizes, necking and verticality."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise
from statistics import median_low

from pilewatch.model.base import at_least
from pilewatch.model.inspection import Profile
from pilewatch.standards.reamed.pile import Bell, Bored, Cavity
from pilewatch.standards.reamed.reaming import DIAMETER_TOLERANCE_M, opening_m

# A caliper's error in a bore under 1.2 m, and in a wider one (D.0.3).
SHAFT_ERROR_M = 0.015
BODY_ERROR_M = 0.025
# Points nearer than this are one, and a lone point out of line is a spike only where they are this dense.
BIN_M = 0.02
DENSE_M = 0.125
# How far beyond its design a body is looked for, and the longest step that still surveys the shaft.
SEARCH_M = 1.5
LONGEST_STEP_M = 1.0


@dataclass(frozen=True, slots=True)
class Size:
    """A body as a survey found it. What the survey cannot tell is None."""

    ts: datetime
    diameter_m: float
    # Comparable with `Bored.station_m`.
    depth_m: float | None = None
    height_m: float | None = None
    slope_height_m: float | None = None
    straight_m: float | None = None
    # The most that hb can be, given the spacing of the points.
    straight_at_most_m: float = 0.0


def _series(points: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
    """In order of depth, with the least of several values at one depth, and with no spikes."""
    least: dict[float, float] = {}
    for depth, value in points:
        least[depth] = min(value, least.get(depth, value))
    bins = defaultdict(list)
    for depth in sorted(least):
        bins[int(depth / BIN_M + 1e-6)].append(depth)
    depths = [sum(held) / len(held) for held in bins.values()]
    raw = [median_low(least[d] for d in held) if held[1:] else least[held[0]] for held in bins.values()]
    values = raw[:]
    for i in range(1, len(raw) - 1):
        if depths[i + 1] - depths[i - 1] <= 2 * DENSE_M + 1e-9:
            values[i] = sorted(raw[i - 1 : i + 2])[1]
    return depths, values


class Wall:
    """One profile's diameter against depth."""

    def __init__(self, profile: Profile) -> None:
        self.profile, self.ts = profile, profile.ts
        self.depths, self.diameters = _series([(p.depth_m, p.diameter_m) for p in profile.points])

    def covers(self, top_m: float, bottom_m: float, longest_step_m: float = LONGEST_STEP_M) -> bool:
        first, last = bisect_right(self.depths, top_m + 1e-6) - 1, bisect_left(self.depths, bottom_m - 1e-6)
        if first < 0 or last >= len(self.depths):
            return False
        return all(b - a <= longest_step_m + 1e-6 for a, b in pairwise(self.depths[first : last + 1]))

    def inclination_percent(self) -> float | None:
        """J = e / l (E.0.15), with the greatest offset at any depth."""
        offsets = [(p.depth_m, -abs(p.offset_m)) for p in self.profile.points if p.offset_m is not None]
        depths, values = _series(offsets)
        if len(depths) < 2:
            return None
        if depths[-1] - depths[-2] <= DENSE_M + 1e-9:
            for end, beside in ((0, 1), (-1, -2)):
                values[end] = values[end] if abs(values[end] - values[beside]) <= 0.05 else values[beside]
        return round(100 * -min(values) / depths[-1], 3)

    def narrows(self, pile: Bored) -> Iterator[tuple[float, float, float]]:
        """Stretches under the shaft's diameter, as (top, bottom, least diameter)."""
        top, bottom = shaft_range(pile)
        points = [(z, d) for z, d in zip(self.depths, self.diameters, strict=True) if top <= z <= bottom]
        found: list[tuple[float, float, float]] = []
        for narrow, run in groupby(points, key=lambda p: not at_least(p[1], pile.diameter_m - SHAFT_ERROR_M)):
            if narrow:
                depths, diameters = zip(*run, strict=True)
                start, least = depths[0], min(diameters)
                if found and start - found[-1][1] <= 0.5:
                    start, _, before = found.pop()
                    least = min(least, before)
                found.append((round(start, 2), round(depths[-1], 2), least))
        yield from found

    def narrowest_m(self, pile: Bored) -> float:
        top, bottom = shaft_range(pile)
        inside = self.diameters[bisect_left(self.depths, top) : bisect_right(self.depths, bottom)]
        return min(inside or self.diameters)

    def reaches(self, pile: Bored, element: Cavity) -> bool:
        top, bottom = pile.zone(element)
        return self.depths[0] < bottom and self.depths[-1] > top + pile.depth_tolerance

    def size(self, pile: Bored, element: Cavity) -> Size | None:
        """None where the profile stops short, or is too coarse to show a body that looks small."""
        first, last = self._window(pile, element)
        top, bottom = pile.zone(element)
        _, straight, rise = pile.heights(element)
        held, index = max(self._held(first, last, min(0.1, straight / 2)), default=(0.0, first))
        if not at_least(held, element.diameter_m - DIAMETER_TOLERANCE_M):
            whole = self.covers(top, bottom - rise - 0.1, element.height_m * 0.9)
            passed_through = held > opening_m(pile) and self._crossing(index, 1, last, opening_m(pile))
            peak = max(self.diameters[first:last], default=0.0)
            coarse = not self.covers(top, min(bottom, self.depths[-1]), max(straight, DENSE_M))
            if not held or not (whole or passed_through) or (coarse and peak > held + DIAMETER_TOLERANCE_M):
                return None
        if held <= opening_m(pile):
            return Size(self.ts, round(held, 3))

        level = min(held, element.diameter_m) - BODY_ERROR_M
        upper, lower = self._crossing(index, -1, first, level), self._crossing(index, 1, last, level)
        start, end = self._end(pile, index, -1, first, held), self._end(pile, index, 1, last, held)
        if isinstance(element, Bell) and last == len(self.depths):
            # A probe stops at the hole's floor, or a little short of it.
            floor = self.depths[-1]
            if at_least(floor, bottom - rise - 0.1):
                lower = lower or (floor, max(floor, bottom))
                end = min(end, max(floor, bottom)) if end is not None else max(floor, bottom)
        at_foot = pile.station_m(element) == bottom
        # With its underside unseen, a bell is placed by its top, so that a short hole cannot hide.
        foot = max(self.depths[last - 1], start + element.height_m) if end is None and start else end
        return Size(
            ts=self.ts,
            diameter_m=round(held, 3),
            depth_m=_cm(foot)
            if at_foot
            else None
            if start is None or end is None
            else _cm((start + end) / 2),
            height_m=None if start is None or end is None else _cm(end - start),
            slope_height_m=_cm(upper[0] - start) if upper and start is not None else None,
            straight_m=_cm(lower[0] - upper[0]) if upper and lower else None,
            straight_at_most_m=lower[1] - upper[1] if upper and lower else 0.0,
        )

    def _window(self, pile: Bored, element: Cavity) -> tuple[int, int]:
        """The points in which to look for a body: never past halfway to the next."""
        top, bottom = pile.zone(element)
        low, high = top - SEARCH_M, bottom + SEARCH_M
        for other in pile.elements:
            other_top, other_bottom = pile.zone(other)
            if other_bottom <= top + 1e-9:
                low = max(low, (other_bottom + top) / 2)
            elif other_top >= bottom - 1e-9:
                high = min(high, (other_top + bottom) / 2)
        return bisect_left(self.depths, low), bisect_right(self.depths, high)

    def _held(self, first: int, last: int, over_m: float) -> Iterator[tuple[float, int]]:
        """The diameter that the bore keeps for a height, from each point down."""
        for i in range(first, last):
            j = max(i + 1, bisect_left(self.depths, self.depths[i] + over_m - 1e-6))
            if j < last:
                yield min(self.diameters[i : j + 1]), i

    def _crossing(self, index: int, way: int, stop: int, level: float) -> tuple[float, float] | None:
        """Going up or down from a point: where the bore narrows to a level, and the first point past it."""
        for i in range(index + way, stop if way > 0 else stop - 1, way):
            if self.diameters[i] < level - 1e-9:
                inner = i - way
                share = (self.diameters[inner] - level) / (self.diameters[inner] - self.diameters[i])
                return self.depths[inner] + share * (self.depths[i] - self.depths[inner]), self.depths[i]
        return None

    def _end(self, pile: Bored, index: int, way: int, stop: int, held: float) -> float | None:
        """Where a face meets the shaft, along the line through its quarter points, clear of overbreak."""
        projection = held - pile.diameter_m
        near, far = (self._crossing(index, way, stop, pile.diameter_m + s * projection) for s in (0.75, 0.25))
        return far[0] + (far[0] - near[0]) / 2 if near and far else None


def shaft_range(pile: Bored) -> tuple[float, float]:
    """The hole's floor is rounded, so its last half diameter is not held to the shaft's size."""
    return pile.top_depth_m, pile.tip_depth_m - pile.diameter_m / 2


def _cm(value: float | None) -> float | None:
    return None if value is None else round(value, 2)
