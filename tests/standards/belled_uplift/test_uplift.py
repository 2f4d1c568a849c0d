import pytest

from pilewatch.model.base import InputError
from support.domain import example, finding, raised, sheet
from support.reamed import design

ALONE_KN = 3872.56


def u1(**changes):
    return sheet(design("U1", **changes), "U1")


def test_the_example_agrees_with_the_separate_calculation():
    expected, found = example("capacities")["building"]["U1"], u1()
    assert found.calculation.ultimate_uplift_kn == pytest.approx(expected["ultimate_uplift_kn"], rel=1e-4)
    assert found.calculation.uplift_kn == pytest.approx(expected["uplift_kn"], rel=1e-4)
    assert not any(check.failed for check in found.checks)


def test_the_side_term_matches_the_published_exam_problem():
    bell = {"B": {"diameter_m": 1.8}}
    document = design(
        "U1", elements=bell, top_depth_m=0, tip_depth_m=12, diameter_m=1, influence_ratio=8 / 1.8
    )
    document["boreholes"][0]["layers"] = [
        {"soil": "clay", "bottom_depth_m": z, "qsik_kpa": q, "uplift_factor": factor, "unit_weight_kn_m3": 19}
        for z, q, factor in ((2, 40, 0.7), (7, 60, 0.6), (12, 80, 0.6))
    ]
    terms = sheet(document, "U1").calculation.terms
    assert sum(t.value for t in terms if t.name == "side_friction") == pytest.approx(2370, abs=0.1)


def test_the_soil_over_the_bell_is_a_buoyant_ring():
    (ring,) = (t for t in u1().calculation.terms if t.name == "soil_ring_weight")
    # π/4 × (1.3225 − 0.36) m² × (7.8 m × 9.8 + 6 m × 9.6)
    assert ring.value == pytest.approx(0.75595 * 134.04, abs=0.01)


@pytest.mark.parametrize(
    ("diameters", "factor"),
    [(1.5, 0.4725), (2, 0.63), (2.25, 0.69), (2.5, 0.75), (3, 0.94), (3.38, 1), (5, 1)],
)
def test_the_group_factor_follows_table_1(diameters, factor):
    found = u1(group={"rows": 1, "columns": 3, "spacing_m": 1.15 * diameters})
    assert found.calculation.ultimate_uplift_kn == pytest.approx(factor * ALONE_KN, rel=1e-5)
    assert finding(found.checks, "tested_spacing").passed == (diameters >= 2)


def test_a_neighbour_on_the_plan_makes_a_group_and_the_sheet_names_its_source():
    document = design("U1")
    document["piles"].append({**document["piles"][0], "id": "U2", "y_m": 2.3})
    found = sheet(document, "U1").calculation
    assert found.uplift_kn == pytest.approx(0.63 * ALONE_KN / 2, rel=1e-5)
    assert "belled_uplift.model_tests" in {note.key for term in found.terms for note in term.notes}


@pytest.mark.parametrize(
    ("rule", "inside", "outside"),
    [
        ("tested_length", {"tip_depth_m": 21}, {"tip_depth_m": 20.9}),
        ("tested_slenderness", {"tip_depth_m": 24}, {"tip_depth_m": 23.9}),
        (
            "tested_bell_ratio",
            {"elements": {"B": {"diameter_m": 1.2}}},
            {"elements": {"B": {"diameter_m": 1.21}}},
        ),
        ("tested_influence", {"influence_ratio": 10}, {"influence_ratio": 9.9}),
        ("tested_influence", {"influence_ratio": 15}, {"influence_ratio": 15.1}),
    ],
)
def test_outside_the_tested_range_it_calculates_and_asks_for_a_field_test(rule, inside, outside):
    assert finding(u1(**inside).checks, rule).passed
    found = u1(**outside)
    assert raised(found.checks)[rule, None] == "warning"
    assert found.calculation.uplift_kn > 0
    assert "belled_uplift.outside_range" in {note.key for note in found.calculation.notes}


def test_a_lost_bell_leaves_a_plain_shaft():
    # π × 0.6 × (16.8 + 450 + 432 + 405), and 0.28274 × (2 × 25 + 27 × 15)
    found = u1(elements={"B": {"bearing_factor": 0}}).calculation
    assert found.ultimate_uplift_kn == pytest.approx(2457.6 + 128.6, abs=0.1)


def test_compression_is_worked_out_only_if_it_is_required():
    assert u1().calculation.compression_kn is None
    # 1.885 × (12 + 300 + 360 + 45 × 3.54) + 500 × 1.0387
    assert u1(required_capacity_kn=2000).calculation.compression_kn == pytest.approx(2086.3, abs=0.1)


def test_a_belled_pile_needs_its_bell():
    with pytest.raises(InputError, match=r"piles\[U1\].elements"):
        u1(elements=[])
