"""What a pile must carry: the combinations of 4.3.1, uplift, and composite ground."""

from collections.abc import Iterator

from pilewatch.model.base import note
from pilewatch.model.finding import SHALL, Check, Finding
from pilewatch.model.working import Calculation
from pilewatch.standards.building.composite import composite_checks
from pilewatch.standards.common import missing_field, requirement_checks
from pilewatch.standards.rammed.capacity import value_of
from pilewatch.standards.rammed.pile import COMBINATIONS, RammedPile, clause

SETTLEMENT = Check(rule="required_settlement", clause=clause("5.1.3"), severity=SHALL, unit="mm")


def _further_requirements(pile: RammedPile, calculation: Calculation) -> Iterator[Finding]:
    """Those beyond `required_capacity_kn` and `required_uplift_kn`."""
    capacity = calculation.compression_kn
    for name, multiple in COMBINATIONS.items():
        if (load := getattr(pile.loads, f"{name}_kn")) is not None:
            check = Check(rule=f"required_{name}", clause=clause("4.3.1"), severity=SHALL, unit="kN")
            if capacity is None:
                yield check.cannot_judge(calculation.reasons["compression_kn"], limit=load)
            else:
                yield check.minimum(multiple * capacity, load, detail=note("rammed.times_ra", times=multiple))
    if (ground := pile.composite) is None:
        return
    yield from composite_checks(ground, calculation, clause("5.2.1"))
    settlement = value_of(calculation, "composite_settlement")
    if ground.footing is None:
        yield SETTLEMENT.cannot_judge(missing_field("composite.footing"))
    elif ground.footing.max_settlement_mm is None:
        missing = missing_field("composite.footing.max_settlement_mm")
        yield SETTLEMENT.cannot_judge(missing, measured=settlement)
    elif settlement is None:
        missing = calculation.reasons.get("compression_kn") or note("missing.deeper_borehole")
        yield SETTLEMENT.cannot_judge(missing, limit=ground.footing.max_settlement_mm, limit_is_maximum=True)
    else:
        yield SETTLEMENT.maximum(settlement, ground.footing.max_settlement_mm)


def requirements(pile: RammedPile, calculation: Calculation) -> list[Finding]:
    """Composite ground may ask for a bearing value alone, and nothing of one pile."""
    own = requirement_checks(pile, calculation, clause("4.3.1"), clause("4.4.1"))
    kept = [finding for finding in own if pile.composite is None or finding.limit is not None]
    return [*kept, *_further_requirements(pile, calculation)]


def stated(pile: RammedPile, calculation: Calculation) -> list[Finding]:
    """The requirements that the design puts a figure on."""
    return [finding for finding in requirements(pile, calculation) if finding.limit is not None]
