"""A reaming rig's channels, slice by slice, with the spikes taken out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from pilewatch.signals.slices import Channel, Slice
from pilewatch.standards.building.stretches import LONGEST_STEP_S

# A reamer that moves less than the first is holding its size, and one that moves the second is opening.
HOLDING_M, OPENING_M = 0.02, 0.06


@dataclass(frozen=True, slots=True)
class _Held:
    index: int
    piece: Slice
    channel: Channel


def longest_step_s(steps: Sequence[float]) -> float:
    """A log that is silent for longer, and for three of its usual steps, has a gap."""
    return max(LONGEST_STEP_S, 3 * median(steps)) if len(steps) > 5 else LONGEST_STEP_S


def steady(slices: Sequence[Slice], name: str, *, signed_off: bool) -> list[float | None]:
    """Each slice's median. A slice too thin to outvote a spike is voted on by those beside it.

    A reading with none beside it stands alone, unless it is the newest and more may yet come.
    """
    values: list[float | None] = [None] * len(slices)
    runs = list(_runs(slices, name))
    for run in runs:
        for place, held in enumerate(run):
            own = held.channel
            if own.count >= 3:
                value = own.median
            elif 0 < place < len(run) - 1:
                value = median((run[place - 1].channel.last, own.median, run[place + 1].channel.first))
            elif len(run) > 1:
                beside = run[1].channel.first if place == 0 else run[place - 1].channel.last
                value = beside if name == "depth_m" else min(beside, own.median)
            elif own.count == 2 or signed_off or run is not runs[-1]:
                value = own.median
            else:
                continue
            ramped = name == "diameter_m" and own.high > value and _ends_a_ramp(run, place)
            values[held.index] = own.high if ramped else value
    return values


def _runs(slices: Sequence[Slice], name: str) -> Iterator[list[_Held]]:
    """Cut at each gap, and where the rig names another body."""
    found = [
        _Held(index, piece, piece.channels[name])
        for index, piece in enumerate(slices)
        if name in piece.channels
    ]
    steps = [(b.piece.start - a.piece.end).total_seconds() for a, b in pairwise(found)]
    longest, run = longest_step_s(steps), found[:1]
    for held, step in zip(found[1:], steps, strict=True):
        if step > longest or len({run[-1].piece.element, held.piece.element} - {None}) > 1:
            yield run
            run = []
        run.append(held)
    if run:
        yield run


def _ends_a_ramp(run: Sequence[_Held], place: int) -> bool:
    """Whether a slice's highest sample is where a steady opening was heading, and so no spike.

    Where the reamer goes on to hold a size, that size counts instead.
    """
    held, own = run[place], run[place].channel
    if _holds_near(run, place) or (own.count >= 3 and own.high > own.last == own.median):
        return False
    rise = own.median - own.first
    reach = rise * (own.count - 1) / ((own.count - 1) // 2) if own.count >= 3 else 0.0
    if reach >= OPENING_M and own.high <= own.first + reach + HOLDING_M:
        return True
    behind = run[max(0, place - (1 if place and run[place - 1].channel.count >= 3 else 3)) : place]
    if not behind or (rise := behind[-1].channel.last - behind[0].channel.first) < OPENING_M:
        return False
    seconds = (behind[-1].piece.end - behind[0].piece.start).total_seconds()
    further = rise * (held.piece.end - behind[-1].piece.end).total_seconds() / (seconds or float("inf"))
    return own.high <= behind[-1].channel.last + further + HOLDING_M


def _holds_near(run: Sequence[_Held], place: int) -> bool:
    """Whether the reamer keeps one size, as wide as a slice's own, just before or after that slice."""
    least = run[place].channel.median - HOLDING_M
    ahead = [held.channel.median for held in run[place + 1 : place + 3]]
    if len(ahead) == 2 and min(ahead) >= least and abs(ahead[0] - ahead[1]) <= HOLDING_M:
        return True
    sizes = sorted(held.channel.median for held in run[max(0, place - 3) : place + 4])
    if any(a >= least and c - a <= 2 * HOLDING_M for a, c in zip(sizes, sizes[2:], strict=False)):
        return True
    after = (held.channel for held in run[place + 1 : place + 2])
    return any(c.count >= 3 and c.median >= least and abs(c.last - c.first) <= HOLDING_M for c in after)
