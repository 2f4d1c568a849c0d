"""The evidence on one pile, sorted out once for all the rules."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from pilewatch.model.evidence import Evidence, Instruction
from pilewatch.model.inspection import Concreting, HoleSurvey, Profile, StrataLog
from pilewatch.signals.slices import Slice
from pilewatch.standards.reamed.pile import Bell, Bored, Cavity
from pilewatch.standards.reamed.profiles import Wall
from pilewatch.standards.reamed.reaming import Log

# The kinds of measure. Those in REWORK send the reamer to a body.
RE_REAM, WIDEN, ADD, MOVE, DROP = "re_ream", "widen_body", "add_body", "move_body", "omit_body"
DEEPEN, REDRILL, REDO = "deepen", "redrill", "redo"
REWORK = frozenset({RE_REAM, WIDEN, ADD, MOVE})

# Ultrasonic profiles this close in time are the directions of one survey (E.0.11).
ONE_SURVEY = timedelta(minutes=30)


class Record:
    def __init__(self, pile: Bored, evidence: Evidence[Slice]) -> None:
        self.redone = _latest(evidence.instructions, {REDO})
        self.evidence = _since(evidence, self.redone) if self.redone else evidence
        self.log = Log(pile, self.evidence)
        self.holes = self.evidence.inspected(HoleSurvey)
        self.walls = [Wall(profile) for profile in self.evidence.inspected(Profile)]
        self.pours = self.evidence.inspected(Concreting)

    def order(self, *kinds: str) -> Instruction | None:
        return _latest(self.evidence.instructions, kinds)

    def order_on(self, element: Cavity) -> Instruction | None:
        """A bell follows the tip, so drilling on is an order on it too."""
        own = [
            order
            for order in self.evidence.instructions
            if order.element == element.id or (order.kind == DEEPEN and isinstance(element, Bell))
        ]
        return _latest(own, {*REWORK, DEEPEN})

    def supersedes(self, later: Wall, earlier: Wall) -> bool:
        """Whether one profile is a new survey, and not another direction of the same."""
        if later.ts <= earlier.ts:
            return False
        crossed = later.profile.method == earlier.profile.method == "ultrasonic"
        if not crossed or later.ts - earlier.ts > ONE_SURVEY:
            return True
        events = [*(order.at for order in self.evidence.instructions), *(t.end for t in self.log.ticks)]
        return any(earlier.ts <= ts < later.ts for ts in events)

    def current(self, walls: Sequence[Wall]) -> list[Wall]:
        return [wall for wall in walls if not any(self.supersedes(other, wall) for other in walls)]


def after(order: Instruction | None, ts: datetime) -> bool:
    """Whether an inspection came after an order, if there is one."""
    return order is None or ts > order.at


def _latest(orders: Sequence[Instruction], kinds: Collection[str]) -> Instruction | None:
    return max(
        (order for order in orders if order.kind in kinds), key=lambda order: order.revision, default=None
    )


def _since(evidence: Evidence[Slice], redone: Instruction) -> Evidence[Slice]:
    """A pile that is done again is a new hole in the same ground."""
    readings = [reading for reading in evidence.readings if redone.precedes(reading.ts)]
    facts = [piece for piece in evidence.facts if redone.precedes(piece.start)]
    times = [*(reading.ts for reading in readings), *(piece.start for piece in facts)]
    return replace(
        evidence,
        readings=readings,
        facts=facts,
        inspections=[i for i in evidence.inspections if isinstance(i, StrataLog) or after(redone, i.ts)],
        instructions=[order for order in evidence.instructions if order.revision >= redone.revision],
        first_reading_at=min(times, default=None),
        last_reading_at=evidence.last_reading_at if times else None,
    )
