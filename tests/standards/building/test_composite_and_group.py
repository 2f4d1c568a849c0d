import pytest
from pydantic import ValidationError

from pilewatch.model.base import InputError, Invalid
from pilewatch.model.column import Column
from pilewatch.model.ground import Borehole
from pilewatch.model.pile import Pile
from pilewatch.standards.building.composite import Composite, composite_terms
from pilewatch.standards.building.group import Group, group_uplift_terms

PILE = Pile(id="P", type="any", borehole="B", top_depth_m=0, tip_depth_m=10, diameter_m=0.4)


def column(**layer):
    layers = [{"soil": "clay", "bottom_depth_m": 20, "unit_weight_kn_m3": 19, **layer}]
    return Column.under(PILE, Borehole(id="B", water_depth_m=4, layers=layers))


def bearing(ground, under):
    return composite_terms(PILE, ground, under, 651, "", pile_factor=0.7, soil_factor=1.0)[-1].value


def test_composite_ground_agrees_with_the_published_problem():
    ground = Composite(spacing_m=1.75, pile_factor=1, soil_factor=0.8, fsk_kpa=150)
    assert bearing(ground, column()) == pytest.approx(327, abs=0.1)


def test_composite_ground_falls_back_on_the_low_ends_and_the_natural_ground():
    # m = 0.16 / 1.9775² = 0.040915; 0.7 × 211.96 + 0.959085 × 120
    assert bearing(Composite(spacing_m=1.75), column(fak_kpa=120)) == pytest.approx(263.46, abs=0.02)
    with pytest.raises(InputError, match="fak_kpa"):
        bearing(Composite(spacing_m=1.75), column())


def test_each_grid_has_its_own_equivalent_circle():
    assert Composite(pattern="triangle", spacing_m=2).equivalent_diameter_m == pytest.approx(2.1)
    oblong = Composite(pattern="rectangle", spacing_m=1, row_spacing_m=4)
    assert oblong.equivalent_diameter_m == pytest.approx(2.26)


def test_a_group_pulls_out_with_the_soil_inside_its_outline():
    # 3 × 3 at 1.3 m: 3 m square. Soil 19 × 10 − 60 = 130 kPa; a pile 0.12566 × (250 − 60) = 23.876 kN.
    group = Group(rows=3, columns=3, spacing_m=1.3)
    friction, weight, total = group_uplift_terms(PILE, group, column(), 300, "")
    assert friction.value == pytest.approx(12 * 300 / 9)
    assert weight.value == pytest.approx(23.876 + 0.87434 * 130, abs=0.01)
    assert total.value == pytest.approx(200 + 137.54, abs=0.01)
    as_characteristic = group_uplift_terms(PILE, group, column(), 300, "", ultimate=False)[-1]
    assert as_characteristic.value == pytest.approx(400 + 137.54, abs=0.01)


@pytest.mark.parametrize(
    "fields",
    [{"rows": 1, "columns": 1}, {"count": 3}, {"count": 5}, {"perimeter_m": 4, "area_m2": 9}],
)
def test_an_impossible_group_is_refused(fields):
    with pytest.raises(ValidationError):
        Group(**{"rows": 2, "columns": 2, "spacing_m": 1.5, **fields})


def test_shafts_cannot_touch():
    for layout in (Group(rows=2, columns=2, spacing_m=0.4), Composite(spacing_m=0.4)):
        with pytest.raises(Invalid):
            layout.require_room(0.4)
