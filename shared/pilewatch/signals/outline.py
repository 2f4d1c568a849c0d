"""Series thinned for a chart. The lowest and the highest of each run are kept, so no peak is lost."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from operator import itemgetter

from pilewatch.model.reading import Reading
from pilewatch.signals.fold import by_window

# Seconds since 1970, the value, and the depth at that moment if it was sent.
Point = tuple[float, float, float | None]
Series = dict[str, list[Point]]

# A run of the outline that is stored with each folded window.
RUN = timedelta(seconds=10)
_VALUE = itemgetter(1)


def extremes(run: Sequence[Mapping[str, float]]) -> list[tuple[str, int]]:
    """Each channel, with the places of its lowest and highest value in order."""
    found = []
    for name in set().union(*run):
        values = [channels[name] for channels in run if name in channels]
        places = sorted({values.index(min(values)), values.index(max(values))})
        if len(values) < len(run):
            having = [place for place, channels in enumerate(run) if name in channels]
            places = [having[place] for place in places]
        found += [(name, place) for place in places]
    return found


def outline(samples: Sequence[Reading]) -> Series:
    """Of samples in order of time."""
    series: Series = {}
    for _, run in by_window(samples, RUN):
        for name, place in extremes([sample.values for sample in run]):
            ts, values = run[place].ts, run[place].values
            series.setdefault(name, []).append((ts.timestamp(), values[name], values.get("depth_m")))
    return series


def thinned(points: Sequence[Point], most: int) -> list[Point]:
    """Of points in order of time."""
    if len(points) <= most:
        return list(points)
    length, kept = math.ceil(len(points) / max(1, most // 2)), []
    for first in range(0, len(points), length):
        run = points[first : first + length]
        low, high = min(run, key=_VALUE), max(run, key=_VALUE)
        kept += [low] if low is high else [low, high] if low[0] <= high[0] else [high, low]
    return kept
