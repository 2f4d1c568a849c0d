"""The cheapest combination of choices that reaches a load.

Elements form a chain up the pile. Their loads add up, and table 2 ties each only to the one beneath, so
this is a shortest path: going up, keep for each choice only the partial piles that no cheaper one matches.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from pilewatch.model.base import at_least
from pilewatch.standards.branch_plate.choices import Choice
from pilewatch.standards.branch_plate.pile import BranchPlatePile
from pilewatch.standards.branch_plate.tables import least_spacing_m

# Cost, compression, uplift, and the choices made as a linked list.
Partial = tuple[int, float, float, Any]
# Partial piles closer than this share of the load wanted count as equals, which bounds their number.
RESOLUTION = 1 / 200


class Search:
    def __init__(
        self, pile: BranchPlatePile, slots: Sequence[Sequence[Choice]], formed: frozenset[str]
    ) -> None:
        """`slots` holds each element's choices, from the bottom up, with loads as changes from today's."""
        self.pile = pile
        self.slots = slots
        self.formed = formed
        self._fits: dict[tuple[int, int], bool] = {}

    def cheapest(
        self, kinds: frozenset[str], compression: float, uplift: float, *, safe: bool
    ) -> list[Choice] | None:
        """Using only some measures, gain these loads (-inf where none is asked)."""
        for _, down, up, path in self._front(kinds, compression, uplift, safe):
            if down >= compression - 1e-6 and up >= uplift - 1e-6:
                return _unlinked(path)
        return None

    def strongest(self, kinds: frozenset[str], *, in_uplift: bool) -> list[Choice] | None:
        wanted = (-float("inf"), 1e9) if in_uplift else (1e9, -float("inf"))
        front = self._front(kinds, *wanted, safe=False)
        return _unlinked(max(front, key=itemgetter(2 if in_uplift else 1))[3]) if front else None

    def _front(self, kinds: frozenset[str], compression: float, uplift: float, safe: bool) -> list[Partial]:
        slots = [[choice for choice in slot if choice.kinds <= kinds] for slot in self.slots]
        loads = [
            [(c.safe_compression, c.safe_uplift) if safe else (c.compression, c.uplift) for c in s]
            for s in slots
        ]
        # What the elements above can still add, at best. A partial pile that needs more is dropped.
        spare = [(0.0, 0.0)]
        for of_slot in reversed(loads):
            if not of_slot:
                return []
            spare.append(
                (spare[-1][0] + max(d for d, _ in of_slot), spare[-1][1] + max(u for _, u in of_slot))
            )
        bounded = max(compression, uplift) < 1e9
        if bounded and (spare[-1][0] < compression - 1e-6 or spare[-1][1] < uplift - 1e-6):
            return []
        # Each state is the highest working element so far, with the partial piles that end in it.
        states: list[tuple[Choice | None, list[Partial]]] = [(None, [(0, 0.0, 0.0, None)])]
        spare.pop()
        for slot, of_slot in zip(slots, loads, strict=True):
            above = spare.pop()
            least_down = compression - above[0] - 1e-6 if bounded else -float("inf")
            least_up = uplift - above[1] - 1e-6 if bounded else -float("inf")
            merged: dict[tuple[int, ...], list[Partial]] = {}
            following: list[tuple[Choice | None, list[Partial]]] = []
            for choice, (down, up) in zip(slot, of_slot, strict=True):
                if choice.element.reserve:
                    following += states
                    continue
                beneath = tuple(i for i, (last, _) in enumerate(states) if self._fit(last, choice))
                if beneath not in merged:
                    merged[beneath] = _pruned([p for i in beneath for p in states[i][1]], compression, uplift)
                partials = [
                    (cost + choice.cost, d + down, u + up, (choice, path))
                    for cost, d, u, path in merged[beneath]
                    if d + down >= least_down and u + up >= least_up
                ]
                if partials:
                    following.append((choice, partials))
            states = following
        return sorted((partial for _, partials in states for partial in partials), key=itemgetter(0))

    def _fit(self, lower: Choice | None, upper: Choice) -> bool:
        if lower is None:
            return True
        key = id(lower), id(upper)
        if key not in self._fits:
            a, b = lower.element, upper.element
            # Two cavities already in the ground are as near as they are.
            settled = not lower.kinds and not upper.kinds and {a.id, b.id} <= self.formed
            least = max(least_spacing_m(self.pile, a, b), (a.height_m + b.height_m) / 2)
            self._fits[key] = settled or at_least(a.depth_m - b.depth_m, least)
        return self._fits[key]


def _pruned(partials: list[Partial], compression: float, uplift: float) -> list[Partial]:
    """Those that beat every cheaper one in a load that is wanted, or in the two together."""
    partials.sort(key=itemgetter(0))
    scores = []
    if compression > -float("inf"):
        scores.append([partial[1] for partial in partials])
    if uplift > -float("inf"):
        scores.append([partial[2] for partial in partials])
    if len(scores) == 2:
        scores.append([min(partial[1] - compression, partial[2] - uplift) for partial in partials])
    step = max(compression, uplift, 200.0) * RESOLUTION
    kept = {0} if partials else set()
    for score in scores if partials else ():
        best = score[0]
        for index, value in enumerate(score):
            if value > best + step:
                kept.add(index)
                best = value
        kept.add(score.index(max(score)))
    return [partials[index] for index in sorted(kept)]


def _unlinked(path: Any) -> list[Choice]:
    choices = []
    while path:
        choice, path = path
        choices.append(choice)
    return choices
