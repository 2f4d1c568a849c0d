"""Every design check of a pile."""

from pilewatch.model.evidence import Setting
from pilewatch.model.finding import Finding
from pilewatch.model.working import Calculation
from pilewatch.standards.rammed.layout import bearing_checks, geometry_checks, spacing_checks
from pilewatch.standards.rammed.pile import RammedPile
from pilewatch.standards.rammed.requirements import requirements
from pilewatch.standards.rammed.structure import structure_checks


def check_design(setting: Setting[RammedPile], calculation: Calculation) -> list[Finding]:
    pile, column = setting.pile, setting.column
    return [
        *requirements(pile, calculation),
        *geometry_checks(pile, column),
        *bearing_checks(pile, column),
        *spacing_checks(setting),
        *structure_checks(pile, column, calculation),
    ]
