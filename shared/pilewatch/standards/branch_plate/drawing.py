"""A branch-and-plate pile's section, and the limits on its charts."""

from pilewatch.model.drawing import Limit, Shape
from pilewatch.standards.branch_plate.pile import Branch, BranchPlatePile


def shapes(pile: BranchPlatePile) -> list[Shape]:
    outline = tuple((d / 2, depth) for top, bottom, d in pile.segments for depth in (top, bottom))
    drawn = [Shape(style="shaft", outline=outline, bearing_factor=pile.tip_bearing_factor)]
    for element in pile.elements:
        shaft, span = pile.shaft_at(element.top_m) / 2, pile.span_m(element)
        drawn.append(
            Shape(
                style="arms" if isinstance(element, Branch) else "solid",
                outline=((shaft, element.top_m), (span / 2, element.depth_m), (shaft, element.bottom_m)),
                element=element.id,
                reserve=element.reserve,
                bearing_factor=element.bearing_factor,
                size=f"{element.arms} × {element.length_m:g}"
                if isinstance(element, Branch)
                else f"Ø{span:g}",
            )
        )
    return drawn


def limits(pile: BranchPlatePile) -> list[Limit]:
    return [
        Limit(rule=rule, channel=channel, value=value, element=element.id)
        for element in pile.elements
        for rule, channel, value in (
            ("first_pressure_low", "pressure_mpa", element.min_first_pressure_mpa),
            ("hardness_low", "pressure_mpa", element.min_hardness_mpa),
            ("lift_low", "lift_m", element.min_lift_m),
            ("slurry_drop_low", "slurry_drop_m", element.min_slurry_drop_m),
        )
        if value is not None
    ]
