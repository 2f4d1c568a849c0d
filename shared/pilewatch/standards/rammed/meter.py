"""The shaft's concrete, from the rig's running total."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from pilewatch.signals.slices import Slice
from pilewatch.standards.building.stretches import LONGEST_STEP_S
from pilewatch.standards.rammed.pile import RammedPile
from pilewatch.standards.rammed.work import Work

# A total that falls by more has been set back. With a like leap within six slices, it is a glitch.
RESET_M3, DROPOUT_SLICES = 0.15, 6


@dataclass(frozen=True, slots=True)
class Metered:
    # Without the head's fill.
    shaft_m3: float
    # The meter was set back or fell silent, so that more may have gone in.
    is_lower_bound: bool


def metered(pile: RammedPile, work: Work) -> Metered | None:
    """Since the casing last went down."""
    marks = [run[-1].slice.end for run in work.earlier]
    if work.order and work.order is not work.restart and work.order.after_reading:
        marks.append(work.order.after_reading)
    since = max(marks, default=None)
    pieces = sorted(
        (s for s in work.slices if "concrete_m3" in s.channels and (since is None or s.start > since)),
        key=lambda s: s.start,
    )
    if not pieces:
        return None
    totals = _without_spikes(pieces)
    lost = _lost_to_resets(totals)
    # What the meter showed before the casing was down is from other work.
    start = totals[0] if since or work.restart or _was_sinking(work, pieces[0]) else 0.0
    rounds = [
        r.ramming for r in work.rounds.values() if r.ramming and (since is None or r.reading.ts > since)
    ]
    poured = totals[-1] + lost - start - pile.fill_m3(rounds if work.rounds else pile.rammings)
    last_depth_s = work.points[-1].s if work.points else 0.0
    silent = len(pieces) > DROPOUT_SLICES and last_depth_s - pieces[-1].end.timestamp() > LONGEST_STEP_S
    return Metered(poured, lost > 0 or silent)


def _without_spikes(pieces: Sequence[Slice]) -> list[float]:
    raw = [piece.channels["concrete_m3"].median for piece in pieces]
    if len(raw) < 2:
        return raw
    totals = [raw[0], *(median(raw[i : i + 3]) for i in range(len(raw) - 2)), raw[-1]]
    if pieces[0].channels["concrete_m3"].count < 3 and (pieces[1].start - pieces[0].end).total_seconds() <= 5:
        totals[0] = totals[1] if totals[2:] else raw[0]
    if (
        pieces[-1].channels["concrete_m3"].count < 3
        and (pieces[-1].start - pieces[-2].end).total_seconds() <= 5
    ):
        totals[-1] = min(raw[-2:])
    return totals


def _lost_to_resets(totals: Sequence[float]) -> float:
    lost = 0.0
    for index in range(1, len(totals)):
        before, after = totals[max(0, index - DROPOUT_SLICES) : index], totals[index:][:DROPOUT_SLICES]
        fall = before[-1] - after[0]
        leaps = (b - a for side in (before, after) for a, b in pairwise(side))
        if fall > RESET_M3 and max(leaps, default=0.0) < 0.9 * fall:
            lost += fall
    return lost


def _was_sinking(work: Work, piece: Slice) -> bool:
    deepest = max((point.depth_m for point in work.points), default=0.0)
    down = next((point for point in work.points if point.depth_m > deepest - 1), None)
    return down is not None and piece.start < down.slice.start
