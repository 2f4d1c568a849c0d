"""The strength of the shaft and of the thread's core (5.4, 6.0.7), and the cage (5.2.10 to 5.2.15)."""

from collections.abc import Iterator, Sequence

from pilewatch.model.base import at_least, at_most, note
from pilewatch.model.column import Column
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding
from pilewatch.model.ground import ROCKS
from pilewatch.model.working import Calculation, Term, given
from pilewatch.standards.building.concrete import circle_m2, cube_strength_mpa, fc_kpa, judge_given
from pilewatch.standards.common import missing_field
from pilewatch.standards.screw import friction, tables
from pilewatch.standards.screw.pile import ScrewPile, clause

# From a characteristic load to a design load (commentary to 5.4.3).
LOAD_FACTOR = 1.35


def _term(name: str, value: float, formula: str, number: str, *inputs: tuple[str, float, str]) -> Term:
    return Term(
        part="shaft_strength",
        name=name,
        value=value,
        formula=formula,
        inputs=given(*inputs),
        clause=clause(number),
    )


def _load(name: str, stated: float | None, required: float | None, number: str) -> Term | None:
    if stated:
        # The design load is never under the characteristic one.
        return (
            _term(name, stated, "N", number)
            if stated >= (required or 0)
            else _term(name, required or 0, "N = Nk", number)
        )
    if required:
        term = _term(name, LOAD_FACTOR * required, "N = 1.35·Nk", number, ("Nk", required, "kN"))
        return term.model_copy(update={"notes": (note("screw.load_assumed"),)})
    return None


def _shed_kn(pile: ScrewPile, column: Column, compression: Sequence[Term]) -> float:
    """Qsk1, as far as it relieves the core: not for an end-bearing pile or a short one in rock."""
    in_rock = any(stratum.layer.soil in ROCKS for stratum in column.touching(pile.tip_depth_m))
    if pile.end_bearing or (in_rock and not at_least(pile.length_m / pile.diameter_m, 15)):
        return 0.0
    return sum(term.value for term in compression if term.name == friction.STRAIGHT)


def terms(pile: ScrewPile, column: Column, compression: Sequence[Term], capacity: float | None) -> list[Term]:
    shed = _shed_kn(pile, column, compression)
    if pile.composite:
        return list(_cube_strengths(pile, capacity, shed)) if capacity else []
    found, cage = [], pile.reinforcement
    if load := _load("screw_head_load", pile.basic_load_kn, pile.required_capacity_kn, "5.4.2"):
        on_core = max(0.0, load.value - 0.675 * shed)
        formula, number = ("Ns = N − 0.675·Qsk1", "5.4.3-3") if shed else ("Ns = N", "5.4.3-2")
        inputs = [("N", load.value, "kN"), *([("Qsk1", shed, "kN")] if shed else [])]
        found += [load, _term("screw_core_load", on_core, formula, number, *inputs)]
    found += _compressive_strengths(pile, column)
    if pull := _load("screw_pull", pile.basic_uplift_kn, pile.required_uplift_kn, "5.4.4"):
        found.append(pull)
        if cage and (fy := cage.fy_kpa):
            inputs = [("fy", fy, "kPa"), ("As", cage.area_m2 * 1e6, "mm²")]
            found.append(_term("tensile_strength", fy * cage.area_m2, "fy·As", "5.4.4", *inputs))
    return found


def _compressive_strengths(pile: ScrewPile, column: Column) -> Iterator[Term]:
    if pile.concrete_grade is None:
        return
    psi, fc, cage = pile.process_factor or 0.8, fc_kpa(pile.concrete_grade), pile.reinforcement
    concrete = ("ψc", psi, ""), ("fc", fc, "kPa")
    plain, shaft = psi * fc * pile.area_m2, (*concrete, ("Ap1", pile.area_m2, "m²"))
    if cage and (fy := cage.fy_compression_kpa) and _bars_count(pile, column):
        bars = ("f′y", fy, "kPa"), ("A′s", cage.area_m2 * 1e6, "mm²")
        formula = "ψc·fc·Ap1 + 0.9·f′y·A′s"
        yield _term("shaft_strength", plain + 0.9 * fy * cage.area_m2, formula, "5.4.2-1", *shaft, *bars)
    else:
        yield _term("shaft_strength", plain, "ψc·fc·Ap1", "5.4.2-2", *shaft)
    if pile.core_diameter_m:
        core = circle_m2(pile.core_diameter_m)
        yield _term(
            "screw_core_strength", psi * fc * core, "ψc·fc·Ap0", "5.4.3-1", *concrete, ("Ap0", core, "m²")
        )


def _bars_count(pile: ScrewPile, column: Column) -> bool:
    cage = pile.reinforcement
    if cage is None or (spacing := cage.spiral_spacing_over(5 * pile.diameter_m)) is None:
        return False
    return at_most(spacing, 100) and at_least(cage.cage_length_m or 0.0, cage_needed_m(pile, column))


def _cube_strengths(pile: ScrewPile, capacity: float, shed: float) -> Iterator[Term]:
    sections = [("screw_shaft_cube", capacity, "Ra", pile.area_m2, "Ap1")]
    if pile.core_diameter_m:
        on_core, symbol = max(0.0, capacity - 0.5 * shed), "(Ra − 0.5·Qsk1)" if shed else "Ra"
        sections.append(("screw_core_cube", on_core, symbol, circle_m2(pile.core_diameter_m), "Ap0"))
    for name, load, symbol, area, of in sections:
        inputs = (symbol, load, "kN"), (of, area, "m²")
        term = _term(name, 4 * load / area / 1000, f"4·{symbol} / {of}", "6.0.7", *inputs)
        yield term.model_copy(update={"unit": "MPa", "notes": (note("screw.borrowed"),)})


def cage_needed_m(pile: ScrewPile, column: Column) -> float:
    """5.2.13."""
    if pile.end_bearing or pile.seismic or pile.required_uplift_kn or pile.basic_uplift_kn:
        return pile.length_m
    least = 2 / 3 * pile.length_m
    if pile.neutral_depth_m:
        crossed = column.across(pile.top_depth_m, pile.tip_depth_m)
        weak = [s.bottom_m for s in crossed if tables.is_soft(s.layer) or s.layer.unconsolidated]
        least = max(least, max([pile.neutral_depth_m, *weak]) + 3 * pile.diameter_m - pile.top_depth_m)
    return min(least, pile.length_m)


def _shall(rule: str, number: str, unit: str | None = None) -> Check:
    return Check(rule=rule, clause=clause(number), severity=SHALL, unit=unit)


def _least(check: Check, value: float | None, limit: float, field: str) -> Finding:
    return judge_given(check, check.minimum, value, limit, field)


def checks(pile: ScrewPile, column: Column, calculation: Calculation) -> Iterator[Finding]:
    value = {term.name: term.value for term in calculation.terms}
    grade = cube_strength_mpa(pile.concrete_grade) if pile.concrete_grade else None
    number = "6.0.7" if pile.composite else "5.2.10"
    yield _least(_shall("concrete_grade", number, "MPa"), grade, 25, "concrete_grade")
    if pile.composite:
        for rule, name in (("shaft_strength", "screw_shaft_cube"), ("core_strength", "screw_core_cube")):
            check = _shall(rule, "6.0.7", "MPa")
            if name in value:
                yield _least(check, pile.cube_strength_mpa or grade, value[name], "concrete_grade")
            else:
                yield check.cannot_judge(missing_field("core_diameter_m"))
        return
    lacking = "core_diameter_m" if grade else "concrete_grade"
    for rule, number, strength, load, field in (
        ("shaft_strength", "5.4.2", "shaft_strength", "screw_head_load", "concrete_grade"),
        ("core_strength", "5.4.3", "screw_core_strength", "screw_core_load", lacking),
        ("tensile_strength", "5.4.4", "tensile_strength", "screw_pull", "reinforcement.steel"),
    ):
        if load in value:
            yield _least(_shall(rule, number, "kN"), value.get(strength), value[load], field)
    yield from _cage_checks(pile, column)


def _cage_checks(pile: ScrewPile, column: Column) -> Iterator[Finding]:
    cage, d = pile.reinforcement, pile.diameter_m
    if cage is None:
        yield _shall("reinforcement", "5.2.11–5.2.15").cannot_judge(missing_field("reinforcement"))
        return
    bars, thick = (8, 12) if pile.horizontal_load else (6, 10)
    for rule, number, unit, value, limit, field in (
        ("concrete_cover", "5.2.11", "mm", cage.cover_mm, 50, "cover_mm"),
        (
            "reinforcement_ratio",
            "5.2.12",
            "%",
            cage.ratio_percent(d),
            tables.reinforcement_percent(d),
            "bars",
        ),
        ("cage_length", "5.2.13", "m", cage.cage_length_m, cage_needed_m(pile, column), "cage_length_m"),
        ("bar_count", "5.2.14", None, cage.bars, bars, "bars"),
        ("bar_diameter", "5.2.14", "mm", cage.bar_diameter_mm, thick, "bar_diameter_mm"),
        ("bar_spacing", "5.2.14", "mm", cage.clear_spacing_mm(d), 60, "cover_mm"),
        ("spiral_diameter", "5.2.15", "mm", cage.spiral_diameter_mm, 6, "spiral_diameter_mm"),
    ):
        yield _least(_shall(rule, number, unit), value, limit, f"reinforcement.{field}")
    field = "reinforcement.spiral_spacing_mm"
    check = Check(rule="spiral_spacing", clause=clause("5.2.15"), severity=SHOULD, unit="mm")
    yield judge_given(check, check.maximum, cage.spiral_spacing_mm, 300, field)
    liquefies = [s.bottom_m for s in column.across(pile.top_depth_m, pile.tip_depth_m) if s.layer.liquefiable]
    close = [min(bottom, pile.tip_depth_m) - pile.top_depth_m for bottom in liquefies]
    if close := close + ([5 * d] if pile.horizontal_load or pile.seismic else []):
        check = _shall("close_spiral", "5.2.15", "mm")
        yield judge_given(check, check.maximum, cage.spiral_spacing_over(max(close)), 100, field)
