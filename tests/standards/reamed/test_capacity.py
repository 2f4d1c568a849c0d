import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pilewatch.model.base import InputError
from pilewatch.model.ground import Layer
from pilewatch.standards.reamed import tables
from support.domain import example, finding, raised, sheet
from support.reamed import design

quick = settings(max_examples=25, derandomize=True, deadline=None)
CAGE = {"bars": 10, "bar_diameter_mm": 16, "steel": "HRB400", "cover_mm": 50, "cage_length_m": 31}
SHAPE = {"straight_height_m": 0.35, "rise_m": 0.21}


def calculated(**changes):
    return sheet(design(**changes), "K1").calculation


def test_the_example_agrees_with_the_separate_calculation():
    expected, found = example("capacities")["building"]["K1"], calculated()
    assert found.compression_kn == pytest.approx(expected["compression_kn"], rel=1e-4)
    assert found.uplift_kn == pytest.approx(expected["uplift_kn"], rel=1e-4)


@pytest.mark.parametrize(
    ("d", "wide", "side", "end", "bodies", "by_hand", "measured"),
    [
        # π·d·qs·l + qp·A, with l = 1, 1 − 0.12 − 0.8 d, and that less 0.12 + 1.8 d.
        (0.08, 0.12, 9, 160, 0, 2.262 + 0.804, 2.687),
        (0.08, 0.12, 9, 160, 1, 2.262 * 0.816 + 1.810, 3.608),
        (0.08, 0.12, 9, 160, 2, 2.262 * 0.552 + 1.810 + 1.005, 4.482),
        (0.10, 0.15, 11, 180, 0, 3.456 + 1.414, 4.561),
        (0.10, 0.15, 11, 180, 1, 3.456 * 0.8 + 3.181, 5.596),
        (0.10, 0.15, 11, 180, 2, 3.456 * 0.5 + 3.181 + 1.767, 7.056),
    ],
)
def test_the_model_piles_of_table_4_1_fall_within_15_percent(d, wide, side, end, bodies, by_hand, measured):
    size = {"diameter_m": wide, "height_m": 0.12}
    elements = [{"id": "B", "kind": "bell", **size}, {"id": "E", "kind": "body", "depth_m": 0.5, **size}]
    document = design(elements=elements[:bodies], top_depth_m=0, tip_depth_m=1, diameter_m=d, delta1=0.8)
    document["boreholes"][0]["layers"] = [
        {"soil": "clay", "bottom_depth_m": 2, "qsia_kpa": side, "qpa_kpa": end}
    ]
    found = sheet(document, "K1").calculation.compression_kn
    assert found == pytest.approx(by_hand, abs=0.002)
    assert found == pytest.approx(measured, rel=0.15)


def test_with_no_delta1_the_longer_band_is_taken():
    # 0.4 d more over each body: 2.199 m × 0.28 m × (30 + 45) kPa
    assert calculated(delta1=None).compression_kn == pytest.approx(3098.55 - 46.18, abs=0.02)


def test_a_body_across_two_layers_bears_on_the_worse():
    terms = calculated(elements={"E1": {"depth_m": 12.5}}).terms
    # 200 kPa × π/4 × (1.96 − 0.49)
    assert next(t.value for t in terms if t.element == "E1") == pytest.approx(230.9, abs=0.1)


def test_liquefiable_sand_gives_neither_friction_nor_bearing():
    # 2.199 × 30 × 8.46 of friction, and 480 × 1.1545 under E1
    found = calculated(layers={2: {"liquefaction": "moderate"}})
    assert found.compression_kn == pytest.approx(3098.55 - 558.1 - 554.2, abs=0.1)


def test_a_layer_with_no_values_takes_the_tables_low_ends_and_says_so():
    bare = dict.fromkeys(("qsia_kpa", "qsik_kpa", "qpa_kpa", "uplift_factor"))
    terms = [t for t in calculated(layers={2: {**bare, "spt_n": 20}}).terms if t.layer == "细砂"]
    # 26 kPa; 432 kPa × 0.84 for D = 1.4 m; λ = 0.5
    expected = [2.1991 * 26 * 8.46, 432 * 0.84 * 1.1545, 2.1991 * 0.5 * 26 * 12]
    assert [t.value for t in terms] == pytest.approx(expected, rel=1e-4)
    assert all(t.notes[0].key == "reamed.from_table" for t in terms)


@pytest.mark.parametrize(
    ("layer", "diameter", "depth", "side", "end"),
    [
        ({"soil": "clay", "liquidity_index": 0.75}, 1.5, 20, 30, 115),
        ({"soil": "clay", "liquidity_index": 0.25}, 2.0, 21, 48, 240),
        ({"soil": "clay", "liquidity_index": 0.8}, 1.0, 21, 22, None),
        ({"soil": "silt", "void_ratio": 0.8}, 1.5, 25, 22, 288),
        ({"soil": "silty_sand", "spt_n": 15}, 0.7, 10, 12, 240),
        ({"soil": "coarse_sand", "spt_n": 31}, 1.5, 25, 51, 644),
        ({"soil": "gravelly_sand", "dpt_n": 20}, 2.0, 10, 60, 263),
        ({"soil": "gravel", "dpt_n": 12}, 1.0, 10, 72, None),
        ({"soil": "cobble", "dpt_n": 35}, 1.5, 10, 80, 864),
        ({"soil": "highly_weathered_rock"}, 1.5, 10, 70, 672),
        ({"soil": "moderately_weathered_rock", "rock": "hard"}, 2.0, 10, None, 750),
        ({"soil": "fine_sand", "spt_n": 40}, 2.1, 10, 34, None),
        ({"soil": "fine_sand", "spt_n": 40}, 1.0, 5, 34, None),
    ],
)
def test_the_tables_give_their_printed_low_ends(layer, diameter, depth, side, end):
    soil = Layer(bottom_depth_m=50, **layer)
    assert tables.side_kpa(soil) == side
    assert tables.end_kpa(soil, diameter, depth) == (end and pytest.approx(end, abs=0.5))


def test_a_close_large_group_pulls_out_as_one_block():
    found = calculated(group={"rows": 20, "columns": 20, "spacing_m": 1.75})
    # Outline 33.95 m square. Σλ·q·l = 8.4 + 225 + 216 + 270; soil 18 + 190 + 237.6 + 156.8 − 290 kPa.
    expected = 4 * 33.95 * 719.4 / 400 + 186.65 + (33.95**2 / 400 - 0.38485) * 312.4
    assert found.uplift_kn == pytest.approx(expected, rel=1e-4)
    assert calculated(group={"rows": 2, "columns": 2, "spacing_m": 3}).uplift_kn == pytest.approx(
        1768.7, abs=0.1
    )


def test_uplift_that_lacks_an_input_is_absent_unless_it_is_required():
    layers = {0: {"uplift_factor": None}}
    assert calculated(layers=layers).uplift_kn is None
    with pytest.raises(InputError, match="uplift_factor"):
        calculated(layers=layers, required_uplift_kn=100)


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"tip_depth_m": 41}, "piles[K1].tip_depth_m"),
        ({"diameter_m": 700}, "piles[K1].diameter_m"),
        ({"delta1": 0.5}, "piles[K1].delta1"),
        ({"elements": {"E1": {"depth_m": 30}}}, "piles[K1].elements[E1].depth_m"),
        ({"elements": {"E1": {"diameter_m": 0.7}}}, "piles[K1].elements[E1].diameter_m"),
        ({"elements": {"B": {"straight_height_m": 2}}}, "piles[K1].elements[B].height_m"),
        ({"layers": {3: {"qpa_kpa": None}}}, "boreholes[ZK1].layers[4].qpa_kpa"),
    ],
)
def test_an_impossible_input_names_its_place(changes, place):
    with pytest.raises(InputError) as error:
        calculated(**changes)
    assert error.value.problems[0].place == place


@quick
@given(st.sampled_from(["K1", "U1"]), st.floats(0.05, 39.9))
def test_splitting_a_layer_changes_nothing(pile, depth):
    document = design(pile)
    whole, layers = sheet(document, pile), document["boreholes"][0]["layers"]
    index = next(i for i, layer in enumerate(layers) if layer["bottom_depth_m"] > depth)
    if not index or layers[index - 1]["bottom_depth_m"] < depth:
        layers.insert(index, {**layers[index], "bottom_depth_m": depth})
    split = sheet(document, pile)
    assert (split.calculation, split.checks) == (whole.calculation, whole.checks)


@quick
@given(
    st.sampled_from(["K1", "U1"]),
    st.integers(1, 3),
    st.sampled_from(["qsia_kpa", "qsik_kpa", "qpa_kpa", "uplift_factor"]),
    st.floats(1, 1.3),
)
def test_stronger_soil_never_lowers_capacity(pile, index, field, gain):
    document = design(pile, required_capacity_kn=1000)
    stronger = copy.deepcopy(document)
    stronger["boreholes"][0]["layers"][index][field] *= gain
    before, after = (sheet(d, pile).calculation for d in (document, stronger))
    assert after.compression_kn >= before.compression_kn - 1e-9
    assert after.uplift_kn >= before.uplift_kn - 1e-9


def checks(layers=None, elements=None, cage=None, **fields):
    """K1 with every optional field given."""
    states = {1: {"liquidity_index": 0.5}, 2: {"spt_n": 20}, 3: {"liquidity_index": 0.2}}
    if not isinstance(elements, list):
        elements = {name: {**SHAPE, **(elements or {}).get(name, {})} for name in ("E1", "B")}
    fields = {"concrete_grade": "C35", "basic_load_kn": 3800, "reinforcement": CAGE | (cage or {}), **fields}
    layers = {i: states.get(i, {}) | (layers or {}).get(i, {}) for i in range(4)}
    return sheet(design(layers=layers, elements=elements, **fields), "K1").checks


def test_a_fully_described_sound_design_passes_every_check():
    assert all(check.passed for check in checks())


def test_the_example_breaks_no_rule_and_says_what_it_leaves_out():
    assert set(raised(sheet(design(), "K1").checks).values()) == {"cannot_judge"}


def body(**changes):
    return {"elements": {"E1": changes}}


def row(spacing):
    return {"group": {"rows": 1, "columns": 2, "spacing_m": spacing}}


@pytest.mark.parametrize(
    ("rule", "element", "severity", "at_limit", "past_limit"),
    [
        ("body_diameter_ratio", "E1", "critical", body(diameter_m=1.75), body(diameter_m=1.76)),
        ("body_rise", "E1", "warning", body(rise_m=0.21), body(rise_m=0.2)),
        ("body_rise", "E1", "warning", body(rise_m=0.28), body(rise_m=0.29)),
        # In sand ha ≥ 4 × 0.35, and hb + hc = 0.56.
        ("body_slope", "E1", "warning", body(height_m=1.96), body(height_m=1.95)),
        ("body_straight_height", "E1", "critical", {}, body(straight_height_m=0.34)),
        # The bell's top is at 30.2 m, and 3 D = 4.2 m.
        ("element_spacing", "E1", "warning", body(depth_m=25), body(depth_m=25.1)),
        ("element_embedment", "E1", "critical", body(depth_m=13), body(depth_m=12.9)),
        ("element_soil", "E1", "critical", {"layers": {2: {"spt_n": 11}}}, {"layers": {2: {"spt_n": 10}}}),
        (
            "element_soil",
            "E1",
            "warning",
            {**body(depth_m=7), "layers": {1: {"liquidity_index": 0.75}}},
            {**body(depth_m=7), "layers": {1: {"liquidity_index": 0.76}}},
        ),
        (
            "weak_layer_beneath",
            "E1",
            "warning",
            {**body(depth_m=20.9), "layers": {3: {"qpa_kpa": 150}}},
            {**body(depth_m=21), "layers": {3: {"qpa_kpa": 150}}},
        ),
        ("bearing_layer", None, "critical", {}, {"layers": {3: {"liquidity_index": 0.9}}}),
        # 1.75 d into the layer that starts at 24 m.
        ("tip_embedment", None, "critical", {"tip_depth_m": 25.225}, {"tip_depth_m": 25.2}),
        ("borehole_depth", None, "critical", {"tip_depth_m": 37}, {"tip_depth_m": 37.1}),
        ("shaft_diameter", None, "warning", {"diameter_m": 0.8}, {"diameter_m": 0.85}),
        ("shaft_clearance", None, "critical", row(1.7), row(1.69)),
        ("pile_spacing", None, "warning", row(2.1), row(2.09)),
        ("body_clearance", None, "warning", row(2.4), row(2.39)),
        ("body_clearance", None, "critical", row(2.4), row(1.3)),
        ("machine_reach", "B", "critical", {"machine_reach_m": 1.4}, {"machine_reach_m": 1.39}),
        # 0.6 × 16,700 × 0.38485 = 3856 kN
        ("shaft_strength", None, "critical", {"basic_load_kn": 3856}, {"basic_load_kn": 3857}),
        # 10 × 201.06 mm² × 360 MPa = 723.8 kN
        ("tensile_strength", None, "critical", {"basic_uplift_kn": 723}, {"basic_uplift_kn": 724}),
        ("concrete_grade", None, "critical", {"concrete_grade": "C30"}, {"concrete_grade": "C25"}),
        ("concrete_cover", None, "critical", {}, {"cage": {"cover_mm": 49}}),
        ("reinforcement_ratio", None, "warning", {"cage": {"bars": 8}}, {"cage": {"bars": 7}}),
        ("steel_grade", None, "critical", {}, {"cage": {"steel": "HRB335"}}),
        (
            "bar_count",
            None,
            "critical",
            {"cage": {"bars": 6}},
            {"cage": {"bars": 7}, "horizontal_load": True},
        ),
        (
            "bar_diameter",
            None,
            "critical",
            {"cage": {"bar_diameter_mm": 12}},
            {"cage": {"bar_diameter_mm": 10}},
        ),
        # 584 mm × sin(π / n) − 16
        ("bar_spacing", None, "critical", {"cage": {"bars": 24}}, {"cage": {"bars": 25}}),
        ("cage_length", None, "critical", {}, {"cage": {"cage_length_m": 30.9}}),
        (
            "close_spiral",
            None,
            "critical",
            {"layers": {0: {"soil": "muddy_soil"}}, "cage": {"spiral_spacing_mm": 100}},
            {"layers": {0: {"soil": "muddy_soil"}}, "cage": {"spiral_spacing_mm": 110}},
        ),
    ],
)
def test_a_design_rule_passes_at_its_limit_and_fails_past_it(rule, element, severity, at_limit, past_limit):
    assert finding(checks(**at_limit), rule, element).passed
    assert raised(checks(**past_limit))[rule, element] == severity


def test_a_fourth_body_is_a_warning():
    bodies = [
        {"id": f"E{n}", "kind": "body", "depth_m": n, "diameter_m": 1.2, "height_m": 2}
        for n in (8, 14, 20, 27)
    ]
    assert finding(checks(elements=bodies[:3]), "body_count").passed
    assert raised(checks(elements=bodies))["body_count", None] == "warning"
