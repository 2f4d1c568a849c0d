"""The design checks on the shaft: concrete, cage and strength (4.2, 4.6, 5.2.4)."""

from collections.abc import Iterator

from pilewatch.model.base import at_most, note
from pilewatch.model.column import Column
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.model.working import Calculation
from pilewatch.standards.building.concrete import circle_m2, cube_strength_mpa, judge_given
from pilewatch.standards.common import missing_field
from pilewatch.standards.rammed.capacity import value_of
from pilewatch.standards.rammed.layout import rule, tip_is_under_water
from pilewatch.standards.rammed.pile import Cage, RammedPile


def _least(check: Check, value: float | None, limit: float, field: str) -> Finding:
    return judge_given(check, check.minimum, value, limit, field)


def _most(check: Check, value: float | None, limit: float, field: str) -> Finding:
    return judge_given(check, check.maximum, value, limit, field).model_copy(
        update={"limit_is_maximum": True}
    )


def structure_checks(pile: RammedPile, column: Column, calculation: Calculation) -> Iterator[Finding]:
    grade = cube_strength_mpa(pile.concrete_grade) if pile.concrete_grade else None
    check = rule("concrete_grade", "5.1.8" if pile.composite else "4.2.4", SHALL, "MPa")
    yield _least(check, grade, 25, "concrete_grade")
    if pile.composite:
        if calculation.compression_kn is not None:
            needed = 4 * calculation.compression_kn / circle_m2(pile.diameter_m) / 1000
            yield _least(rule("shaft_strength", "5.2.4", SHALL, "MPa"), grade, needed, "concrete_grade")
        return

    if (ultimate := calculation.ultimate_compression_kn) is not None:
        yield rule("ultimate_relied_on", "4.1.11", SHOULD, "kN").maximum(ultimate, 5000)
    yield _least(rule("top_in_cap", "4.2.3", SHALL, "mm"), pile.cap_embedment_mm, 50, "cap_embedment_mm")
    pulled = pile.required_uplift_kn is not None or pile.basic_uplift_kn is not None
    if pile.required_capacity_kn is not None or pile.basic_load_kn is not None or not pulled:
        check, strength = (
            rule("shaft_strength", "4.6.1", SHALL, "kN"),
            value_of(calculation, "shaft_strength"),
        )
        yield _strength(
            check, strength, "concrete_grade", pile.basic_load_kn, "basic_load_kn", pile.required_capacity_kn
        )
    if pulled:
        check, strength = (
            rule("tensile_strength", "4.6.2", SHALL, "kN"),
            value_of(calculation, "tensile_strength"),
        )
        yield _strength(
            check,
            strength,
            "reinforcement.steel",
            pile.basic_uplift_kn,
            "basic_uplift_kn",
            pile.required_uplift_kn,
        )
        cracks = rule("crack_control", "4.1.18", SHOULD if pile.crack_control_grade == 2 else SHALL)
        yield _least(cracks, pile.crack_control_grade, 3, "crack_control_grade")
    if pile.reinforcement is None:
        yield rule("reinforcement", "4.2.5", SHALL).cannot_judge(missing_field("reinforcement"))
    else:
        yield from _bars(pile, pile.reinforcement, column, pulled=pulled)
        yield from _spirals(pile, pile.reinforcement, column)


def _strength(
    check: Check, strength: float | None, needs: str, load: float | None, field: str, unfactored: float | None
) -> Finding:
    """With no factored load there is no pass, but a shaft too weak for the unfactored one fails."""
    if strength is None:
        return check.cannot_judge(missing_field(needs), limit=load)
    if load is not None and at_most(unfactored or 0.0, load):
        return check.minimum(strength, load)
    if unfactored is not None and (load is not None or not at_most(unfactored, strength)):
        return check.minimum(strength, unfactored, detail=note("rammed.unfactored") if load is None else None)
    return check.cannot_judge(missing_field(field), measured=round(strength, 6))


def _bars(pile: RammedPile, cage: Cage, column: Column, *, pulled: bool) -> Iterator[Finding]:
    def shall(name: str, unit: str | None = "mm") -> Check:
        return rule(name, "4.2.5", SHALL, unit)

    bar, cover = cage.bar_diameter_mm, "reinforcement.cover_mm"
    yield _least(
        shall("concrete_cover"), cage.cover_mm, 50 if tip_is_under_water(pile, column) else 35, cover
    )
    yield _least(shall("bar_spacing"), cage.clear_spacing_mm(pile.diameter_m), 60, cover)
    check, ratio = shall("reinforcement_ratio", "%"), cage.ratio_percent(pile.diameter_m)
    intensity = pile.seismic_intensity
    if intensity is not None:
        yield check.minimum(ratio, 0.5 if intensity >= 8 else 0.4 if intensity == 7 else 0.3)
    elif 0.3 <= ratio < 0.5:
        yield check.cannot_judge(missing_field("seismic_intensity"), measured=round(ratio, 6))
    else:
        yield check.minimum(ratio, 0.3 if ratio < 0.3 else 0.5)
    yield shall("bar_diameter").minimum(bar, 12)
    yield shall("bar_count", None).minimum(cage.bars, 8 if pulled or pile.horizontal_load else 6)
    yield _least(shall("bars_in_cap"), cage.anchorage_mm, max(35 * bar, 500), "reinforcement.anchorage_mm")
    into_head = pile.head_top_m - pile.top_depth_m + max(25 * bar, 350) / 1000
    yield _least(shall("cage_length", "m"), cage.cage_length_m, into_head, "reinforcement.cage_length_m")


def _spirals(pile: RammedPile, cage: Cage, column: Column) -> Iterator[Finding]:
    def most(name: str, value: float | None, limit: float, field: str, unit: str = "mm") -> Finding:
        return _most(rule(name, "4.2.6", SHALL, unit), value, limit, f"reinforcement.{field}")

    def least(name: str, value: float | None, limit: float, field: str) -> Finding:
        return _least(rule(name, "4.2.6", SHALL, "mm"), value, limit, f"reinforcement.{field}")

    yield least("spiral_diameter", cage.spiral_diameter_mm, 6, "spiral_diameter_mm")
    usual = rule("spiral_spacing", "4.2.6", SHOULD, "mm")
    yield _most(usual, cage.spiral_spacing_mm, 250, "reinforcement.spiral_spacing_mm")
    yield most("close_spiral", cage.spiral_spacing_over(5 * pile.diameter_m), 100, "top_spiral_spacing_mm")
    if liquefiable := [s for s in column.across(pile.top_depth_m, pile.tip_depth_m) if s.layer.liquefiable]:
        down_to = min(liquefiable[-1].bottom_m, pile.tip_depth_m) - pile.top_depth_m
        spacing = cage.liquefiable_spiral_spacing_mm or cage.spiral_spacing_over(down_to)
        yield most("spiral_in_liquefiable", spacing, 100, "liquefiable_spiral_spacing_mm")
    if not at_most(pile.length_m, 4):
        yield least("stiffener_bar", cage.stiffener_diameter_mm, 12, "stiffener_diameter_mm")
        yield most("stiffener_pitch", cage.stiffener_spacing_m, 2, "stiffener_spacing_m", "m")
