"""The design rules for the shaft's concrete and steel (4.2.3, 4.3)."""

from collections.abc import Iterator

from pilewatch.model.base import at_least, note
from pilewatch.model.column import Column
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.standards.building.concrete import FY_MPA, Reinforcement, cube_strength_mpa, judge_given
from pilewatch.standards.common import missing_field
from pilewatch.standards.reamed.capacity import shaft_strength_kn
from pilewatch.standards.reamed.pile import Bored, clause
from pilewatch.standards.reamed.tables import MUDS

STRENGTH = Check(rule="shaft_strength", clause=clause("4.2.3"), severity=SHALL, unit="kN")
TENSION = Check(rule="tensile_strength", clause=clause("4.3.2"), severity=SHALL, unit="kN")
GRADE = Check(rule="concrete_grade", clause=clause("4.3.1"), severity=SHALL, unit="MPa")
COVER = Check(rule="concrete_cover", clause=clause("4.3.1"), severity=SHALL, unit="mm")
CAGE = Check(rule="reinforcement", clause=clause("4.3.2"), severity=SHALL)
STEEL_RATIO = Check(rule="reinforcement_ratio", clause=clause("4.3.2-1"), severity=SHOULD, unit="%")
STEEL = Check(rule="steel_grade", clause=clause("4.3.2-2"), severity=SHALL)
BAR_COUNT = Check(rule="bar_count", clause=clause("4.3.2-2"), severity=SHALL)
BAR_DIAMETER = Check(rule="bar_diameter", clause=clause("4.3.2-2"), severity=SHALL, unit="mm")
BAR_SPACING = Check(rule="bar_spacing", clause=clause("4.3.2-2"), severity=SHALL, unit="mm")
SPIRAL = Check(rule="close_spiral", clause=clause("4.3.2-3"), severity=SHALL, unit="mm")
CAGE_LENGTH = Check(rule="cage_length", clause=clause("4.3.2-4"), severity=SHALL, unit="m")


def structure_checks(pile: Bored, column: Column) -> Iterator[Finding]:
    grade, strength = pile.concrete_grade, shaft_strength_kn(pile)
    yield judge_given(GRADE, GRADE.minimum, cube_strength_mpa(grade) if grade else None, 30, "concrete_grade")
    if pile.basic_load_kn is not None:
        load = max(pile.basic_load_kn, pile.required_capacity_kn or 0.0)
        yield judge_given(STRENGTH, STRENGTH.minimum, strength, load, "concrete_grade")
    elif pile.required_capacity_kn is not None:
        # The design load is never under the characteristic one, so a shaft too weak for that has failed.
        if strength is not None and not at_least(strength, pile.required_capacity_kn):
            yield STRENGTH.minimum(strength, pile.required_capacity_kn)
        else:
            yield STRENGTH.cannot_judge(missing_field("basic_load_kn" if grade else "concrete_grade"))
    if pile.reinforcement is None:
        yield CAGE.cannot_judge(missing_field("reinforcement"))
    else:
        yield from _cage_checks(pile, column, pile.reinforcement)
        yield from _tension(pile, pile.reinforcement)


def least_cage_m(pile: Bored) -> float:
    """The whole pile over a bell or in uplift; else to a metre under the lowest body."""
    if pile.bell or pile.required_uplift_kn is not None:
        return round(pile.length_m, 6)
    lowest = max((pile.zone(element)[1] + 1 for element in pile.active), default=pile.top_depth_m)
    return round(min(lowest, pile.tip_depth_m) - pile.top_depth_m, 6)


def _cage_checks(pile: Bored, column: Column, cage: Reinforcement) -> Iterator[Finding]:
    cover = "reinforcement.cover_mm"
    yield judge_given(COVER, COVER.minimum, cage.cover_mm, 50, cover)
    yield STEEL_RATIO.minimum(cage.ratio_percent(pile.diameter_m), 0.4)
    if cage.steel is None:
        yield STEEL.cannot_judge(missing_field("reinforcement.steel"))
    else:
        yield STEEL.holds(
            FY_MPA[cage.steel] >= FY_MPA["HRB400"], detail=note("reamed.steel", steel=cage.steel)
        )
    yield BAR_COUNT.minimum(cage.bars, 8 if pile.horizontal_load else 6)
    yield BAR_DIAMETER.minimum(cage.bar_diameter_mm, 12)
    yield judge_given(BAR_SPACING, BAR_SPACING.minimum, cage.clear_spacing_mm(pile.diameter_m), 60, cover)
    if mud := _mud_under_top_m(pile, column):
        spacing = cage.spiral_spacing_over(min(pile.length_m, max(mud, 5 * pile.diameter_m)))
        yield judge_given(SPIRAL, SPIRAL.maximum, spacing, 100, "reinforcement.spiral_spacing_mm")
    if least := least_cage_m(pile):
        field = "reinforcement.cage_length_m"
        yield judge_given(CAGE_LENGTH, CAGE_LENGTH.minimum, cage.cage_length_m, least, field)


def _mud_under_top_m(pile: Bored, column: Column) -> float:
    length = 0.0
    for stratum, inside in column.lengths(pile.top_depth_m, pile.tip_depth_m):
        if stratum.layer.soil not in MUDS:
            break
        length += inside
    return length


def _tension(pile: Bored, cage: Reinforcement) -> Iterator[Finding]:
    """N ≤ fy·As. The text says only that the steel is found by calculation."""
    if pull := max(pile.basic_uplift_kn or 0.0, pile.required_uplift_kn or 0.0):
        strength = cage.fy_kpa * cage.area_m2 if cage.fy_kpa else None
        finding = judge_given(TENSION, TENSION.minimum, strength, pull, "reinforcement.steel")
        unproved = finding.passed and pile.basic_uplift_kn is None
        yield TENSION.cannot_judge(missing_field("basic_uplift_kn")) if unproved else finding
