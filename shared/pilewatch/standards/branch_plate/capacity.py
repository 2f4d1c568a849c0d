"""Compression, uplift and their cross-checks (5.3), with the working."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pilewatch.model.base import Note, note
from pilewatch.model.column import CONCRETE_KN_M3, WATER_KN_M3, Band, Column, Stratum
from pilewatch.model.working import Calculation, Term, given
from pilewatch.standards.branch_plate.bearing import (
    Bearing,
    element_bearing,
    is_scoured,
    tip_bearing,
    uplift_bearing_kpa,
)
from pilewatch.standards.branch_plate.pile import STANDARD, Branch, BranchPlatePile, Cavity, clause
from pilewatch.standards.branch_plate.tables import soil_row

# Of the ranges that the commentary to 5.3.1 gives, the ends that give less.
DEFAULT_SAFETY_FACTOR = 2.5
ARM_SIDE_FACTOR = 0.6
NOT_CHECKED = ("horizontal_load", "settlement", "shaft_strength", "reinforcement", "negative_friction")


@dataclass(frozen=True, slots=True)
class Friction:
    stratum: Stratum
    perimeter_m: float
    qik_kpa: float
    length_m: float

    @property
    def kn(self) -> float:
        return self.perimeter_m * self.qik_kpa * self.length_m


def side_friction(
    pile: BranchPlatePile, column: Column, without: Iterable[Band], within: Band | None = None
) -> Iterator[Friction]:
    """u·qik·li for each layer and shaft diameter, with none over 2 d above a step (d of the wider shaft)."""
    bands = [*without, *pile.stray_bands, *((bottom - 2 * d, bottom) for _, bottom, d in pile.segments[:-1])]
    start, end = within or (0.0, math.inf)
    for top, bottom, diameter in pile.segments:
        perimeter = math.pi * diameter * pile.bored_share
        for stratum, length in column.lengths(max(top, pile.friction_top_m, start), min(bottom, end), bands):
            yield Friction(stratum, perimeter, column.need(stratum, "qsik_kpa"), length)


def capacities(pile: BranchPlatePile, column: Column) -> Calculation:
    """The two capacities of `calculate` without their working, for weighing many piles."""
    side_kn = sum(f.kn for f in side_friction(pile, column, (e.friction_free for e in pile.active)))
    down = pile.tip_bearing_factor * _tip_area_m2(pile) * tip_bearing(pile, column).kpa
    up = 0.0
    for element in pile.active:
        bearing, area = element_bearing(pile, column, element), element.bearing_factor * pile.area_m2(element)
        down += 0.0 if is_scoured(pile, element) else area * bearing.kpa
        up += area * uplift_bearing_kpa(pile, column, element, bearing)
    return Calculation(
        standard=STANDARD, compression_kn=side_kn / 2 + down, uplift_kn=0.3 * side_kn + 0.8 * up
    )


def calculate(pile: BranchPlatePile, column: Column) -> Calculation:
    """Ra = ½·u·Σqik·li + ΣApj·qrj + Ap·qr (equation 1), and Rt = 0.3·u·Σqik·li + 0.8·ΣApj·qrj (7)."""
    frictions = list(side_friction(pile, column, (element.friction_free for element in pile.active)))
    side_kn = sum(friction.kn for friction in frictions)
    bearings = {element.id: element_bearing(pile, column, element) for element in pile.elements}
    tip = tip_bearing(pile, column)

    parts = [
        *(_side_term(friction) for friction in frictions),
        *(_element_term(pile, element, bearings[element.id], "compression") for element in pile.active),
        _tip_term(pile, tip),
    ]
    compression = _total(
        "compression", "compression", parts, "Ra = ½·u·Σqik·li + ΣApj·qrj + Ap·qr", "5.3.1 (1)"
    )
    pulls = [
        Term(
            part="uplift",
            name="side_friction",
            value=0.3 * side_kn,
            formula="0.3·u·Σqik·li",
            inputs=given(("u·Σqik·li", side_kn, "kN")),
            clause=clause("5.3.2 (7)"),
        ),
        *(_uplift_term(pile, column, element, bearings[element.id]) for element in pile.active),
    ]
    uplift = _total("uplift", "uplift", pulls, "Rt = 0.3·u·Σqik·li + 0.8·ΣApj·qrj", "5.3.2 (7)")
    ultimate_terms, ultimate_kn, why_not = _ultimate(pile, column, side_kn)
    reasons = {"ultimate_uplift_kn": note("branch_plate.no_ultimate_uplift")}
    if why_not:
        reasons["ultimate_compression_kn"] = why_not
    terms = [
        *(_bearing_term(pile, bearings[element.id], element) for element in pile.elements),
        _bearing_term(pile, tip, None),
        *parts,
        compression,
        *pulls,
        uplift,
        *ultimate_terms,
        *_with_arm_friction(pile, column, compression.value),
        *(_element_term(pile, e, bearings[e.id], "reserves") for e in pile.elements if e.reserve),
        _net_weight(pile, column),
    ]
    return Calculation(
        standard=STANDARD,
        compression_kn=compression.value,
        uplift_kn=uplift.value,
        ultimate_compression_kn=ultimate_kn,
        reasons=reasons,
        terms=tuple(terms),
        notes=tuple(_notes(pile, column)),
        not_checked=tuple(note(f"not_checked.{name}") for name in NOT_CHECKED),
    )


def _notes(pile: BranchPlatePile, column: Column) -> Iterator[Note]:
    if column.water_assumed:
        yield note("calc.water_assumed")
    if pile.bored_share < 1:
        yield note("branch_plate.narrow_bore", diameter=pile.bored_diameter_m)
    if pile.stray_depths_m:
        yield note(
            "branch_plate.stray_bands", depths=", ".join(f"{depth:g}" for depth in pile.stray_depths_m)
        )


def _total(part: str, name: str, terms: list[Term], formula: str, number: str) -> Term:
    value = sum(term.value for term in terms)
    return Term(part=part, name=name, value=value, formula=formula, clause=clause(number), total=True)


def _side_term(friction: Friction) -> Term:
    return Term(
        part="compression",
        name="side_friction",
        value=friction.kn / 2,
        formula="½·u·qik·li",
        inputs=given(
            ("u", friction.perimeter_m, "m"), ("qik", friction.qik_kpa, "kPa"), ("li", friction.length_m, "m")
        ),
        clause=clause("5.3.1 (1)"),
        layer=friction.stratum.layer.label,
    )


def _bearing_term(pile: BranchPlatePile, bearing: Bearing, element: Cavity | None) -> Term:
    return Term(
        part="bearing_values",
        name="element_bearing_value" if element else "tip_bearing_value",
        value=bearing.kpa,
        unit="kPa",
        formula="m0·λ·[fa + k2·γ2·(h − 3)]",
        inputs=given(
            ("m0", pile.m0, ""),
            ("λ", pile.lambda_, ""),
            ("fa", bearing.fa_kpa, "kPa"),
            ("k2", bearing.k2, ""),
            ("γ2", bearing.gamma2_kn_m3, "kN/m³"),
            ("h", bearing.h_m, "m"),
        ),
        clause=clause("5.3.1 (2)" if element else "5.3.1 (3)"),
        element=element.id if element else None,
        layer=bearing.stratum.layer.label,
        notes=bearing.notes,
    )


def _end_term(
    part: str,
    name: str,
    formula: str,
    number: str,
    area: float,
    kpa: float,
    factor: float,
    scale: float = 1.0,
) -> Term:
    """Area times resistance, and times the bearing factor ψ where that is not 1."""
    weak = factor < 1
    return Term(
        part=part,
        name=name,
        value=scale * factor * area * kpa,
        formula=formula + ("·ψ" if weak else ""),
        inputs=given(("A", area, "m²"), ("q", kpa, "kPa"), *([("ψ", factor, "")] if weak else [])),
        clause=clause(number),
        notes=(note("calc.bearing_factor"),) if weak else (),
        ours=weak,
    )


def _of(term: Term, element: Cavity, *notes: Note) -> Term:
    return term.model_copy(update={"element": element.id, "notes": (*term.notes, *notes)})


def _element_term(pile: BranchPlatePile, element: Cavity, bearing: Bearing, part: str) -> Term:
    scoured = is_scoured(pile, element)
    kpa = 0.0 if scoured else bearing.kpa
    area, factor = pile.area_m2(element), element.bearing_factor
    term = _end_term(part, f"{element.kind}_bearing", "Apj·qrj", "5.3.1 (1)", area, kpa, factor)
    return _of(term, element, *([note("branch_plate.scoured")] if scoured else []))


def _tip_area_m2(pile: BranchPlatePile) -> float:
    return math.pi / 4 * (pile.bored_share * pile.shaft_at(pile.tip_depth_m)) ** 2


def _tip_term(pile: BranchPlatePile, tip: Bearing) -> Term:
    area, factor = _tip_area_m2(pile), pile.tip_bearing_factor
    return _end_term("compression", "tip_bearing", "Ap·qr", "5.3.1 (1)", area, tip.kpa, factor)


def _uplift_term(pile: BranchPlatePile, column: Column, element: Cavity, bearing: Bearing) -> Term:
    kpa = uplift_bearing_kpa(pile, column, element, bearing)
    area, factor = pile.area_m2(element), element.bearing_factor
    term = _end_term("uplift", f"{element.kind}_bearing", "0.8·Apj·qrj", "5.3.2 (7)", area, kpa, factor, 0.8)
    return _of(term, element, *([] if kpa else [note("branch_plate.no_cover")]))


def _ultimate(
    pile: BranchPlatePile, column: Column, side_kn: float
) -> tuple[list[Term], float | None, Note | None]:
    """R = u·Σqik·li + ΣApj·qpkj + Ap·qpk (equation 5), and Ra = R / K (4)."""
    part, number = "cross_check", "5.3.1 (5)"
    terms = [Term(part=part, name="side_friction", value=side_kn, formula="u·Σqik·li", clause=clause(number))]
    for element in (*(e for e in pile.active if not is_scoured(pile, e)), None):
        depth = element.depth_m if element else pile.tip_depth_m
        strata = column.across(element.top_m, element.bottom_m) if element else column.touching(depth)
        values = []
        for stratum in strata or [column.strata[-1]]:
            row = soil_row(stratum.layer)
            if stratum.layer.qpk_kpa is not None:
                values.append((stratum.layer.qpk_kpa, False))
            elif row:
                values.append((row.qpk_kpa(depth - (pile.scour_depth_m or 0.0))[0], True))
            else:
                return [], None, note("branch_plate.no_qpk", place=stratum.place)
        kpa, from_table = min(values)
        notes = (note("branch_plate.qpk_from_table"),) if from_table else ()
        if element:
            area, factor = pile.area_m2(element), element.bearing_factor
            term = _end_term(part, f"{element.kind}_bearing", "Apj·qpkj", number, area, kpa, factor)
            terms.append(_of(term, element, *notes))
        else:
            term = _end_term(
                part, "tip_bearing", "Ap·qpk", number, _tip_area_m2(pile), kpa, pile.tip_bearing_factor
            )
            terms.append(term.model_copy(update={"notes": (*term.notes, *notes)}))
    total = _total(part, "ultimate_compression", terms, "R = u·Σqik·li + ΣApj·qpkj + Ap·qpk", number)
    k = pile.safety_factor or DEFAULT_SAFETY_FACTOR
    allowed = Term(
        part=part,
        name="compression_from_ultimate",
        value=total.value / k,
        formula="Ra = R / K",
        inputs=given(("R", total.value, "kN"), ("K", k, "")),
        clause=clause("5.3.1 (4)"),
        total=True,
    )
    return [*terms, total, allowed], total.value, None


def _with_arm_friction(pile: BranchPlatePile, column: Column, compression_kn: float) -> list[Term]:
    """Equation 6: equation 1 plus ½·η·Σqik·Siz, where Siz is both triangular sides of every arm."""
    on_arms = sum(
        element.bearing_factor
        * (element.arms * element.length_m * element.height_m)
        * min(
            s.layer.qsik_kpa or 0.0 for s in column.across(element.top_m, element.bottom_m) or column.strata
        )
        for element in pile.active
        if isinstance(element, Branch) and not is_scoured(pile, element)
    )
    term = Term(
        part="cross_check",
        name="compression_with_arm_friction",
        value=compression_kn + ARM_SIDE_FACTOR * on_arms / 2,
        formula="Ra + ½·η·Σqik·Siz",
        inputs=given(("Ra", compression_kn, "kN"), ("η", ARM_SIDE_FACTOR, ""), ("Σqik·Siz", on_arms, "kN")),
        clause=clause("5.3.1 (6)"),
        total=True,
    )
    return [term]


def _net_weight(pile: BranchPlatePile, column: Column) -> Term:
    """The plain shaft's weight less the soil that it displaces, which 5.3.1 counts as load."""
    own = soil = 0.0
    for top, bottom, diameter in pile.segments:
        area = math.pi / 4 * diameter**2
        own += area * (CONCRETE_KN_M3 * (bottom - top) - WATER_KN_M3 * column.submerged_m(top, bottom))
        soil += area * column.overburden_kpa(max(top, pile.friction_top_m), bottom, buoyant=True)
    return Term(
        part="weight",
        name="net_weight",
        value=own - soil,
        formula="Gp − Gs",
        inputs=given(("Gp", own, "kN"), ("Gs", soil, "kN")),
        clause=clause("5.3.1"),
        notes=(note("branch_plate.weight_is_load"),),
    )
