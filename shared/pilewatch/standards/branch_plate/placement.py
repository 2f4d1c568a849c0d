"""The design rules that look at one element: its size, its soil and the machine (5.2.1, 5.2.3, 6.2.3)."""

import math
from collections.abc import Iterator

from pilewatch.model.base import Note, at_least, at_most, note
from pilewatch.model.column import Column, Stratum
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.standards.branch_plate.pile import Branch, BranchPlatePile, Cavity, clause
from pilewatch.standards.branch_plate.tables import (
    Fit,
    Ground,
    element_fit,
    ground_class,
    soil_row,
    standard_sizes,
)
from pilewatch.standards.common import missing_field

PROJECTION = Check(rule="projection", clause=clause("5.2.1 a"), severity=SHOULD, unit="m")
# The clause says "shall", but note 2 of the table lets the sizes change with the soil and the machine.
STANDARD_SIZE = Check(rule="standard_size", clause=clause("5.2.1 a, A.1"), severity=SHOULD)
ARM_WIDTH = Check(rule="arm_width", clause=clause("5.2.1 b"), severity=SHOULD, unit="m")
ARM_PROPORTION = Check(rule="arm_proportion", clause=clause("5.2.1 b"), severity=SHOULD)
INNER_ANGLE = Check(rule="inner_angle", clause=clause("5.2.1 b"), severity=SHOULD, unit="°")
UPPER_ANGLE = Check(rule="upper_angle", clause=clause("5.2.1 b"), severity=SHOULD, unit="°")
SOIL = Check(rule="element_soil", clause=clause("5.2.3 a, b"), severity=SHOULD)
NEAR_SURFACE = Check(rule="near_layer_top", clause=clause("5.2.3 a"), severity=SHOULD, unit="m")
EMBEDMENT = Check(rule="element_embedment", clause=clause("5.2.3 c"), severity=SHOULD, unit="m")
WEAK_BENEATH = Check(rule="weak_layer_beneath", clause=clause("5.2.3 c"), severity=SHOULD, unit="m")
THICKNESS = Check(rule="bearing_layer_thickness", clause=clause("5.2.3 d"), severity=SHOULD, unit="m")
SCOUR = Check(rule="below_scour", clause=clause("5.2.3 f"), severity=SHALL, unit="m")
ROOT = Check(rule="root_length", clause=clause("5.2.3 g"), severity=SHOULD, unit="m")
MACHINE = Check(rule="machine_type", clause=clause("6.2.3, B.1"), severity=SHOULD)
MACHINE_ARM = Check(rule="machine_arm", clause=clause("6.2.3"), severity=SHOULD, unit="m")
REACH = Check(rule="machine_reach", clause=clause("6.2.3"), severity=SHALL, unit="m")

LEAST_PROJECTION_M, MOST_PROJECTION_M = 0.3, 1.0
# The text does not define a weak underlying layer. Ours: soft by table 1, or under this share of fa0.
WEAK_SHARE = 0.6
# Nor "at the surface" of a very hard layer. Ours: the element's bottom within this many heights of it.
SURFACE_HEIGHTS = 2.0


def element_checks(pile: BranchPlatePile, column: Column, element: Cavity, *, lowest: bool) -> list[Finding]:
    return [*size_checks(pile, element), *place_checks(pile, column, element, lowest=lowest)]


def size_checks(pile: BranchPlatePile, element: Cavity) -> Iterator[Finding]:
    at, projection = element.id, pile.projection_m(element)
    if projection < LEAST_PROJECTION_M:
        yield PROJECTION.minimum(projection, LEAST_PROJECTION_M, element=at)
    else:
        yield PROJECTION.maximum(projection, MOST_PROJECTION_M, element=at)
    yield _standard_size(pile, element)
    if isinstance(element, Branch):
        yield ARM_WIDTH.minimum(element.width_m, 0.35, element=at)
        yield ARM_PROPORTION.minimum(element.width_m / element.length_m, 0.5, element=at)
        yield INNER_ANGLE.minimum(_inner_angle_deg(element), 85, element=at)
        if pile.arm_width_m is not None:
            yield MACHINE_ARM.maximum(element.width_m, pile.arm_width_m, element=at)
    if pile.machine_reach_m is None:
        yield REACH.cannot_judge(missing_field("machine_reach_m"), element=at)
    else:
        yield REACH.maximum(pile.span_m(element), pile.machine_reach_m, element=at)


def place_checks(
    pile: BranchPlatePile, column: Column, element: Cavity, *, lowest: bool
) -> Iterator[Finding]:
    strata = column.across(element.top_m, element.bottom_m) or [column.strata[-1]]
    yield from stratum_checks(pile, column, element, lowest=lowest)
    yield _machine(pile, element, strata)
    if isinstance(element, Branch):
        yield _upper_angle(element, strata)
    if pile.scour_depth_m is not None:
        yield SCOUR.minimum(element.top_m, pile.scour_depth_m, element=element.id)
    if lowest:
        least = 2 * pile.shaft_at(pile.tip_depth_m)
        yield ROOT.minimum(pile.tip_depth_m - element.bottom_m, least, element=element.id)


def stratum_checks(
    pile: BranchPlatePile, column: Column, element: Cavity, *, lowest: bool
) -> Iterator[Finding]:
    """5.2.3 a to d: whether the element sits in its layer."""
    at = element.id
    strata = column.across(element.top_m, element.bottom_m) or [column.strata[-1]]
    bearing = strata[-1]
    yield _soil(element, strata)
    entered = element.bottom_m - bearing.top_m
    hard = ground_class(bearing.layer) is Ground.HARD
    yield EMBEDMENT.minimum(entered, element.height_m * (0.5 if hard else 1.0), element=at)
    if (bearing.layer.spt_n or 0) >= 60:
        yield NEAR_SURFACE.maximum(entered, SURFACE_HEIGHTS * element.height_m, element=at)
    least = pile.projection_m(element) * (3 if isinstance(element, Branch) else 4)
    if bearing is column.strata[-1] and not at_least(bearing.thickness_m, least):
        yield THICKNESS.cannot_judge(note("missing.deeper_borehole"), element=at)
    else:
        yield THICKNESS.minimum(bearing.thickness_m, least, element=at)
    if lowest:
        weak = next((s for s in column.strata if s.top_m > bearing.top_m and _is_weak(s, bearing)), None)
        if weak is None:
            yield WEAK_BENEATH.holds(True, element=at)
        else:
            yield WEAK_BENEATH.minimum(
                weak.top_m - element.bottom_m, 9 * pile.projection_m(element), element=at
            )


def _is_weak(stratum: Stratum, bearing: Stratum) -> bool:
    own, other = bearing.layer.fa0_kpa, stratum.layer.fa0_kpa
    softer = own is not None and other is not None and other < WEAK_SHARE * own
    return softer or ground_class(stratum.layer) in (Ground.VERY_SOFT, Ground.SOFT)


def _inner_angle_deg(branch: Branch) -> float:
    """Between the arm's two faces. With no upper angle given, the arm is taken as symmetrical."""
    if branch.upper_angle_deg is None:
        return math.degrees(2 * math.atan(branch.height_m / 2 / branch.length_m))
    upper_rise = branch.length_m * math.tan(math.radians(branch.upper_angle_deg))
    return branch.upper_angle_deg + math.degrees(math.atan((branch.height_m - upper_rise) / branch.length_m))


def _upper_angle(branch: Branch, strata: list[Stratum]) -> Finding:
    angle = branch.upper_angle_deg
    if angle is None:
        return UPPER_ANGLE.cannot_judge(missing_field("upper_angle_deg"), element=branch.id)
    soft = any(ground_class(s.layer) in (Ground.VERY_SOFT, Ground.SOFT) for s in strata)
    if soft and not at_most(angle, 70):
        return UPPER_ANGLE.maximum(angle, 70, element=branch.id)
    return UPPER_ANGLE.minimum(angle, 60 if soft else 55, element=branch.id)


def _standard_size(pile: BranchPlatePile, element: Cavity) -> Finding:
    shaft = pile.shaft_at(element.top_m)
    row = standard_sizes(shaft)
    if row is None:
        return STANDARD_SIZE.holds(
            False, element=element.id, detail=note("branch_plate.no_size_row", shaft=shaft)
        )
    if isinstance(element, Branch):
        pairs = [(element.length_m, row.length), (element.width_m, row.width)]
    else:
        pairs = [(element.diameter_m, row.diameter), (element.height_m, row.height)]
    if all(abs(actual - listed) < 1e-3 for actual, listed in pairs):
        return STANDARD_SIZE.holds(True, element=element.id)
    detail = note(f"branch_plate.listed_{element.kind}", first=pairs[0][1], second=pairs[1][1])
    return STANDARD_SIZE.holds(False, element=element.id, detail=detail)


def _by_fit(check: Check, element: Cavity, fits: list[tuple[Fit | None, Stratum]], key: str) -> Finding:
    """The worst of the layers that an element crosses."""
    for worst, severity in ((Fit.SHALL_NOT, SHALL), (Fit.SHOULD_NOT, SHOULD)):
        for fit, stratum in fits:
            if fit is worst:
                detail = note(
                    f"branch_plate.{key}_{fit.value}", layer=stratum.layer.label, kind=_kind(element)
                )
                failed = check.holds(False, element=element.id, detail=detail)
                return failed.model_copy(update={"severity": severity})
    for fit, stratum in fits:
        if fit is None:
            missing = note(f"branch_plate.{key}_unknown", layer=stratum.layer.label)
            return check.cannot_judge(missing, element=element.id)
    return check.holds(True, element=element.id)


def _kind(element: Cavity) -> Note:
    return note(f"kind.{element.kind}")


def _soil(element: Cavity, strata: list[Stratum]) -> Finding:
    classes = [(ground_class(stratum.layer), stratum) for stratum in strata]
    fits = [(element_fit(element.kind, ground) if ground else None, stratum) for ground, stratum in classes]
    return _by_fit(SOIL, element, fits, "soil")


def _machine(pile: BranchPlatePile, element: Cavity, strata: list[Stratum]) -> Finding:
    if pile.machine is None:
        return MACHINE.cannot_judge(missing_field("machine"), element=element.id)
    fits: list[tuple[Fit | None, Stratum]] = []
    for stratum in strata:
        row, ground = soil_row(stratum.layer), ground_class(stratum.layer)
        if pile.machine == "boosted" or (row is None and ground is not None and ground <= Ground.PLASTIC):
            fits.append((Fit.FINE, stratum))
        else:
            fits.append((row.standard_machine if row else None, stratum))
    return _by_fit(MACHINE, element, fits, "machine")
