"""The soil values of 4.3.4 and 4.4.2: the site's own first, else the low end of the table's range."""

from collections.abc import Mapping
from dataclasses import dataclass

from pilewatch.model.base import InputError, Note, at_least, at_most, note
from pilewatch.model.column import Column, Stratum
from pilewatch.model.ground import CLAYS, GRAVELS, SANDS, Layer, Soil

STONY = GRAVELS | {Soil.BOULDER}
MUDS = frozenset({Soil.MUD, Soil.MUDDY_SOIL, Soil.PEAT})
COHESIVE = CLAYS | MUDS | {Soil.LOESS}


@dataclass(frozen=True, slots=True)
class Value:
    value: float
    notes: tuple[Note, ...] = ()


# By soil and state. "any" is a row that asks for no state.
_SIDE_KPA: Mapping[Soil, Mapping[str, float]] = {
    Soil.FILL: {"any": 22},
    Soil.MUD: {"any": 14},
    Soil.MUDDY_SOIL: {"any": 22},
    Soil.CLAY: {"flowing": 24, "soft": 40, "plastic": 55, "firm": 70, "stiff": 86, "hard": 98},
    Soil.SILT: {"slightly_dense": 26, "medium_dense": 46, "dense": 66},
    Soil.SILTY_SAND: {"slightly_dense": 24, "medium_dense": 48, "dense": 66},
    Soil.FINE_SAND: {"slightly_dense": 24, "medium_dense": 48, "dense": 66},
    Soil.MEDIUM_SAND: {"medium_dense": 54, "dense": 74},
    Soil.COARSE_SAND: {"medium_dense": 74, "dense": 95},
    Soil.GRAVELLY_SAND: {"slightly_dense": 70, "medium_dense": 116, "dense": 116},
    Soil.GRAVEL: {"medium_dense": 160, "dense": 160},
    Soil.COBBLE: {"medium_dense": 200, "dense": 200},
    Soil.COMPLETELY_WEATHERED_ROCK: {"soft": 100, "hard": 140},
    Soil.HIGHLY_WEATHERED_ROCK: {"soft": 160, "hard": 220},
}


def _dense(short: float, long: float) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(("medium_dense", "dense"), (short, long))


# For piles up to 9 m, and up to 16 m. The table stops at stiff clay, whose row serves hard clay too.
_END_KPA: Mapping[Soil, Mapping[str, tuple[float, float]]] = {
    Soil.CLAY: {
        "soft": (210, 650),
        "plastic": (850, 1400),
        "firm": (1500, 2300),
        "stiff": (2500, 3800),
        "hard": (2500, 3800),
    },
    Soil.SILT: {"medium_dense": (950, 1400), "dense": (1500, 2100)},
    Soil.SILTY_SAND: {"slightly_dense": (1000, 1500), **_dense(1400, 2100)},
    Soil.FINE_SAND: _dense(2500, 3600),
    Soil.MEDIUM_SAND: _dense(4000, 5500),
    Soil.COARSE_SAND: _dense(5700, 7500),
    Soil.GRAVELLY_SAND: _dense(6000, 6000),
    Soil.GRAVEL: _dense(7000, 7000),
    Soil.COBBLE: _dense(8000, 8000),
    Soil.HIGHLY_WEATHERED_ROCK: {"soft": (6000, 6000), "hard": (7000, 7000)},
}


def _band(value: float, tops: Mapping[str, float], beyond: str) -> str:
    return next((name for name, top in tops.items() if at_most(value, top)), beyond)


def state(layer: Layer) -> str | None:
    """The table's row for a layer: by its test value, or else by the density that the log names."""
    soil = layer.soil
    if soil in COHESIVE and layer.liquidity_index is not None:
        tops = {"hard": 0, "stiff": 0.25, "firm": 0.5, "plastic": 0.75, "soft": 1}
        return _band(layer.liquidity_index, tops, "flowing")
    if soil is Soil.SILT and layer.void_ratio is not None:
        # The table leaves out e = 0.75 itself, which takes the weaker row.
        if not at_least(layer.void_ratio, 0.75):
            return "dense"
        return _band(layer.void_ratio, {"medium_dense": 0.9}, "slightly_dense")
    if soil is Soil.GRAVELLY_SAND and layer.dpt_n is not None:
        return _band(layer.dpt_n, {"loose": 5, "slightly_dense": 15}, "medium_dense")
    if soil in SANDS and layer.spt_n is not None:
        return _band(layer.spt_n, {"loose": 10, "slightly_dense": 15, "medium_dense": 30}, "dense")
    if soil in STONY and layer.dpt_n is not None:
        return _band(layer.dpt_n, {"slightly_dense": 10}, "medium_dense")
    if soil is Soil.COMPLETELY_WEATHERED_ROCK:
        return "loose" if layer.spt_n is not None and layer.spt_n <= 30 else layer.rock or "soft"
    if soil is Soil.HIGHLY_WEATHERED_ROCK:
        return "loose" if layer.dpt_n is not None and layer.dpt_n <= 10 else layer.rock or "soft"
    return None if soil in COHESIVE else layer.density


def side_resistance(column: Column, stratum: Stratum) -> Value:
    layer = stratum.layer
    if layer.unconsolidated or layer.collapsible:
        return Value(0.0, (note("rammed.no_friction"),))
    if layer.qsik_kpa is not None:
        return Value(layer.qsik_kpa)
    rows = _SIDE_KPA.get(layer.soil, {})
    if (low := rows.get("any") or rows.get(state(layer) or "")) is None:
        raise InputError(column.missing(stratum, "qsik_kpa"))
    return Value(low, (note("rammed.from_table", symbol="qsik", table="4.3.4-1"),))


def end_resistance(column: Column, stratum: Stratum, length_m: float) -> Value:
    layer = stratum.layer
    if layer.qpk_kpa is not None:
        return Value(layer.qpk_kpa)
    row = _END_KPA.get(layer.soil, {}).get(state(layer) or "")
    if row is None or not at_most(length_m, 16):
        raise InputError(column.missing(stratum, "qpk_kpa"))
    low = row[0] if at_most(length_m, 9) else row[1]
    return Value(low, (note("rammed.from_table", symbol="qpk", table="4.3.4-2"),))


def end_factor(layer: Layer, *, under_water: bool) -> Value:
    """β of 4.3.4."""
    if layer.soil in STONY:
        return Value(1.4)
    if layer.soil in SANDS:
        return Value(1.3)
    if layer.soil in CLAYS:
        return Value(0.9 if under_water else 1.1)
    return Value(0.9, (note("rammed.lowest_beta"),))


def uplift_factor(column: Column, stratum: Stratum, slenderness: float) -> Value:
    """λ of 4.4.2. A pile under 20 diameters long takes the low end, whatever the site gives."""
    soil, own = stratum.layer.soil, stratum.layer.uplift_factor
    low = 0.5 if soil in SANDS else 0.7 if soil in CLAYS | {Soil.SILT, Soil.LOESS} else None
    if low is None:
        return Value(column.need(stratum, "uplift_factor"))
    if own is None:
        return Value(low, (note("rammed.lowest_lambda"),))
    if own > low and not at_least(slenderness, 20):
        return Value(low, (note("rammed.short_pile"),))
    return Value(own)


def liquefaction_factor(layer: Layer, *, below_10_m: bool) -> float:
    """What is left of the friction (4.1.17), second-hand from GB 50011. With no N / Ncr, nothing."""
    if not layer.liquefiable:
        return 1.0
    ratio = layer.liquefaction_ratio
    if ratio is None:
        return 0.0
    thirds = 0 if at_most(ratio, 0.6) else 1 if at_most(ratio, 0.8) else 2
    return (thirds + below_10_m) / 3


def is_soft(column: Column, stratum: Stratum) -> bool:
    """Mud, soft clay, or loess under water that is not shown to be firmer than soft."""
    layer = stratum.layer
    if layer.soil is Soil.LOESS:
        return stratum.bottom_m > column.water_depth_m and state(layer) in (None, "soft", "flowing")
    return layer.soil in MUDS or (layer.soil in CLAYS and state(layer) in ("soft", "flowing"))
