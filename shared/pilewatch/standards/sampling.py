"""How many tests a standard asks of a site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pilewatch.model.base import Note, note
from pilewatch.model.pile import Pile

# What counts towards a quota: a QualityTest's method, or one of these.
STATIC, UPLIFT, HOLE_SURVEY = "static", "uplift", "hole_survey"
INTEGRITY = ("low_strain", "sonic_logging", "coring")


@dataclass(frozen=True, slots=True)
class Quota:
    """One sampling rule, applied to a site. The catalogue has `quota.<name>`."""

    name: str
    clause: str
    rule: Note
    methods: tuple[str, ...]
    # The piles that it is drawn from, and how many of them. None: the standard gives no number.
    piles: tuple[str, ...]
    needed: int | None
    # Piles that must be among those tested.
    compulsory: tuple[str, ...] = ()
    # A failure doubles the number.
    doubles: bool = False


def ids(piles: Sequence[Pile]) -> tuple[str, ...]:
    return tuple(pile.id for pile in piles)


def share(count: int, percent: float, least: int = 0) -> int:
    """A percentage, rounded up, and not under a least number. Never more than there are."""
    return min(count, max(least, math.ceil(count * percent / 100 - 1e-9)))


def every(name: str, clause: str, methods: tuple[str, ...], piles: Sequence[Pile]) -> Quota:
    return Quota(name, clause, note("quota.every"), methods, ids(piles), len(piles), ids(piles))


def sample(
    name: str, clause: str, methods: tuple[str, ...], piles: Sequence[Pile], percent: float, least: int = 0
) -> Quota:
    rule = note("quota.share_least" if least else "quota.share", percent=percent, least=least)
    return Quota(name, clause, rule, methods, ids(piles), share(len(piles), percent, least))


def load_tests(name: str, clause: str, piles: Sequence[Pile], percent: float = 1) -> Quota:
    """The usual rule: a percentage and at least three, or two among fewer than 50 piles."""
    needed = share(len(piles), percent, 2 if len(piles) < 50 else 3)
    return Quota(name, clause, note("quota.load_tests", percent=percent), (name,), ids(piles), needed)


def unnumbered(name: str, clause: str, methods: tuple[str, ...], piles: Sequence[Pile], rule: Note) -> Quota:
    return Quota(name, clause, rule, methods, ids(piles), None)


def compressed(piles: Sequence[Pile]) -> list[Pile]:
    """All but those that are only pulled."""
    return [p for p in piles if p.required_capacity_kn is not None or p.required_uplift_kn is None]


def pulled(piles: Sequence[Pile]) -> list[Pile]:
    return [pile for pile in piles if pile.required_uplift_kn is not None]
