"""The ultimate load that a static load test shows, after JGJ 106 (second-hand)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Literal

from pilewatch.model.base import Note, at_least, at_most, note
from pilewatch.model.inspection import LoadTest

STEEP_RATIO = 5.0
# A step is taken to settle at least this much, or any movement after a step of none would be a steep drop.
LEAST_STEP_MM = 0.1

# Ours: a pile has plunged if the last 1 % of the load moved it this far, and by this share of the whole.
PLUNGE_MM, PLUNGE_SHARE = 5.0, 0.15

Basis = Literal["steep_drop", "plunge", "settlement", "greatest_load"]
Direction = Literal["compression", "uplift"]


@dataclass(frozen=True, slots=True)
class Tested:
    """With the basis `greatest_load` the pile never failed, and the load is a lower bound."""

    ultimate_kn: float
    basis: Basis
    limit_mm: float
    ts: datetime

    @property
    def characteristic_kn(self) -> float:
        return self.ultimate_kn / 2

    @property
    def note(self) -> Note:
        return note(f"load_test.{self.basis}", load=self.ultimate_kn, settlement=self.limit_mm)


def ultimate_load(test: LoadTest, tip_diameter_m: float) -> Tested:
    """The load before a steep drop, or at 40 mm (0.05 D from D = 0.8 m), whichever is less."""
    large = test.direction == "compression" and at_least(tip_diameter_m, 0.8)
    limit = round(50 * tip_diameter_m, 6) if large else 40.0
    curve = _loading_curve(test)
    found: list[tuple[float, Basis]] = []
    for (_, first), (load, second), (_, third) in zip(curve, curve[1:], curve[2:], strict=False):
        if not at_most(third - second, STEEP_RATIO * max(second - first, LEAST_STEP_MM)):
            found.append((load, "steep_drop"))
    for (load, before), (next_load, after) in pairwise(curve):
        if before < limit <= after:
            found.append((load + (next_load - load) * (limit - before) / (after - before), "settlement"))
    load, basis = min(found, default=(curve[-1][0], "plunge" if _plunged(curve) else "greatest_load"))
    return Tested(load, basis, limit, test.ts)


def latest_test(
    tests: Iterable[LoadTest],
    direction: Direction,
    tip_diameter_m: float,
    since: datetime | None = None,
) -> Tested | None:
    """The latest test in a direction, not before `since`. Of two at one time, the lower counts.

    A test that stopped unfailed overturns an earlier failure only by holding a greater load.
    """
    results = (
        ultimate_load(test, tip_diameter_m)
        for test in tests
        if test.direction == direction and (since is None or test.ts >= since)
    )
    standing = None
    for result in sorted(results, key=lambda result: (result.ts, -result.ultimate_kn, result.basis)):
        if standing is None or result.basis != "greatest_load" or result.ultimate_kn > standing.ultimate_kn:
            standing = result
        elif standing.basis == "greatest_load":
            standing = replace(standing, ts=result.ts)
    return standing


def _plunged(curve: list[tuple[float, float]]) -> bool:
    """A pile pushed at a steady rate fails by equal steps of movement, so no step is five times the last."""
    greatest, moved = curve[-1]
    near = 0.99 * greatest
    for (load, before), (next_load, after) in pairwise(curve):
        if load < near <= next_load:
            last = moved - before - (after - before) * (near - load) / (next_load - load)
            return at_least(last, max(PLUNGE_MM, PLUNGE_SHARE * moved))
    return False


def _loading_curve(test: LoadTest) -> list[tuple[float, float]]:
    """From the origin, each new greatest load with the most that the pile moved before the next.

    So unloading is left out, and a pile that plunges while the jack's load falls is charged to its peak.
    """
    curve = [(0.0, 0.0)]
    for step in test.steps:
        load, moved = curve[-1]
        moved = max(moved, abs(step.settlement_mm))
        if step.load_kn > load:
            curve.append((step.load_kn, moved))
        elif load > 0:
            curve[-1] = load, moved
    return curve
