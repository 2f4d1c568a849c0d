"""Numbered strokes for the example bridge, as a rig sends them."""

from support.domain import at


def stroke(second, element, number, pressure, pile="P2", **more):
    named = {"kind": "stroke", "ts": at(second).isoformat(), "pile": pile, "element": element}
    return {**named, "stroke": number, "pressure_mpa": pressure, "lift_m": 0.3, **more}


def done(second, element=None, pile="P2"):
    marker = {"kind": "element_done", "element": element} if element else {"kind": "pile_done"}
    return {**marker, "ts": at(second).isoformat(), "pile": pile}


def squeezed(second, element, pile="P2", short_by=0):
    """A whole element of a design-file pile, a little over its minimums."""
    count = element["arms"] // 2 if element["kind"] == "branch" else 10
    pressure = element["min_first_pressure_mpa"] + 1 - short_by
    strokes = [
        stroke(
            second + n,
            element["id"],
            n + 1,
            pressure,
            pile,
            depth_m=element["depth_m"],
            angle_deg=180 * n / count,
        )
        for n in range(count)
    ]
    return [*strokes, done(second + count, element["id"], pile)]


def rest_of(second, pile, after=("E1",)):
    """Every other working element of a design-file pile, from the bottom up."""
    elements = sorted(pile["elements"], key=lambda element: -element["depth_m"])
    wanted = [element for element in elements if not element.get("reserve") and element["id"] not in after]
    return [m for n, element in enumerate(wanted) for m in squeezed(second + 100 * n, element, pile["id"])]
