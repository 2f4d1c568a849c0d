"""The tests that a site's reamed piles owe (6.1.2 to 6.1.4)."""

from collections.abc import Sequence
from dataclasses import replace

from pilewatch.model.base import note
from pilewatch.model.details import SiteDetails
from pilewatch.standards import sampling
from pilewatch.standards.reamed.pile import Bored, clause
from pilewatch.standards.sampling import HOLE_SURVEY, INTEGRITY, STATIC, UPLIFT, Quota


def quotas(piles: Sequence[Bored], details: SiteDetails) -> list[Quota]:
    capacity, pushed = clause("6.1.3-2"), sampling.compressed(piles)
    holes = replace(
        sampling.sample(HOLE_SURVEY, clause("6.1.2"), (HOLE_SURVEY,), piles, 30, 10),
        rule=note("reamed.survey_quota"),
        compulsory=sampling.ids([pile for pile in piles if pile.survey_required]),
    )
    return [
        holes,
        sampling.sample("high_strain", capacity, ("high_strain", STATIC), pushed, 5, 10)
        if details.capacity_test == "high_strain"
        else sampling.load_tests(STATIC, capacity, pushed),
        sampling.load_tests(UPLIFT, capacity, sampling.pulled(piles)),
        sampling.every("integrity", clause("6.1.3-3"), INTEGRITY, piles),
        sampling.every("cubes", clause("6.1.4-3"), ("cubes",), piles),
    ]
