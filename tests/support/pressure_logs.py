"""Simulated logs of bare pressure samples, at any rate."""

from itertools import pairwise
from random import Random

from pilewatch.model.reading import Reading
from support.domain import at


def sample(seconds, pressure, depth=49.0, rig="rig1", element=None, stroke=None, **values):
    values = {"pressure_mpa": pressure, "depth_m": depth, **values}
    return Reading(ts=at(seconds), values=values, rig=rig, element=element, stroke=stroke)


def series(pressures, start=0, hz=1, **values):
    return [sample(start + n / hz, pressure, **values) for n, pressure in enumerate(pressures)]


def squeezes(peaks, hz=1, noise=0.0, idle=1.0, square=False, start=0, step=18.0, seed=1, **values):
    """A stroke every 20 s: 4 s at rest, 6 s up, 4 s held, 3 s down and 3 s at rest, lifting by 0.3 m."""
    corners = [(0, 0), (4, 0), (10, 1), (14, 1), (17, 0), (20, 0)]
    rng, log = Random(seed), []
    for index, peak in enumerate(peaks):
        for tick in range(20 * hz):
            t = tick / hz
            (t0, s0), (t1, s1) = next(pair for pair in pairwise(corners) if t < pair[1][0])
            share = float(5 <= t < 15) if square else s0 + (s1 - s0) * (t - t0) / (t1 - t0)
            pressure = max(0.0, idle + share * (peak - idle) + rng.uniform(-noise, noise))
            angle = {} if step is None else {"angle_deg": step * index}
            more = {"depth": 49 - 0.3 * share, "lift_m": 0.3 * share, **angle, **values}
            log.append(sample(start + 20 * index + t, pressure, **more))
    return log
