"""Tables as investigation reports and drawings word them and lay them out. The samples are made up."""

import pytest

from pilewatch.formats.design_input import design_workbook, examine
from pilewatch.formats.drafts.soil_names import soil_of
from support.design_files import ELEMENTS, LAYERS, PILES, problems, read, tables, workbook

LOG = "孔号,层号,土层名称,层底深度(m)\nZK1,1,素填土,2\nZK1,2,粉质黏土,16\n"
BOTH_KINDS = (
    "层号,土层名称,预制桩,,钻孔灌注桩,\n,,qsik(kPa),qpk(kPa),qsik(kPa),qpk(kPa)\n"
    "1,素填土,22,,20,\n2,粉质黏土,55,2500,50,800\n"
)


def boreholes(*texts):
    files = [(f"{n}.csv", text if isinstance(text, bytes) else text.encode()) for n, text in enumerate(texts)]
    examined = examine(files, site="s1")
    assert [problem.reason.key for problem in examined.problems] == ["design.no_piles"]
    return examined.document()["boreholes"]


def layers(*texts, fields):
    return [tuple(layer.get(field) for field in fields) for layer in boreholes(*texts)[0]["layers"]]


@pytest.mark.parametrize(
    "text",
    [
        "孔号,岩土名称,深度范围(m)\nZK1,素填土,0.0~2.0\nZK1,粉质黏土,2.0~16.0\n",
        "孔号,岩土名称,深度(cm)\nZK1,素填土,0-200\nZK1,粉质黏土,200-1600\n",
        "孔号,岩土名称,深度(m),\n,,自,至\nZK1,素填土,0,2\nZK1,粉质黏土,2,16\n",
        "孔号,岩土名称,起始深度(m),终止深度(m)\nZK1,素填土,0,2\nZK1,粉质黏土,2,16\n",
        "钻孔号,地层代号,岩土定名,换层深度(m)\nZK1,1,耕填土,2\nZK1,2,暗绿~草黄色粉质黏土Q4al,16\n",
        "孔号,土层名称,层厚\nZK1,素填土,2\n同上,粉质黏土,14(未揭穿)\n",
        "孔号,土层名称,层厚\nZK1,素填土,2\n〃,粉质黏土,>14\n",
        "Borehole,Soil,Top RL (m),Base RL (m)\nBH1,Fill,5,3\nBH1,Clay,3,-11\n",
        "钻孔编号,ZK3\n孔口高程,5.20m\n地层编号,层底高程(m),岩土名称及其特征\n"
        "①,3.2,素填土：松散\n②,-10.8,粉质黏土：可塑\n",
        "各孔层底深度(m)\n孔号,孔口标高,①素填土,②粉质黏土\nZK1,5,2,16\nZK2,5.5,/,38\n",
    ],
)
def test_a_log_in_any_layout_gives_the_same_layers(text):
    assert layers(text, fields=("soil", "bottom_depth_m")) == [("fill", 2), ("clay", 16)]


@pytest.mark.parametrize(
    "text",
    [
        BOTH_KINDS,
        workbook({"参数": BOTH_KINDS}, [("参数", "C1:D1"), ("参数", "E1:F1")]),
        "层序,土层名称,灌注桩,\n,,fs(kPa),fp(kPa)\n1,素填土,20,\n2,粉质黏土,50,800\n",
        "层号,土层名称,标准值(kPa),\n,,侧阻力,端阻力\n1,素填土,20,\n2,粉质黏土,50,800\n",
        "层号,土层名称,后注浆,未注浆,\n,,qsik,qsik,qpk\n1,素填土,30,20,\n2,粉质黏土,70,50,800\n",
        "层号,沉管桩qsik,沉管桩qpk\n1,20,\n2,50,(800)\n",
        "指标,①素填土,②粉质黏土\nqsik(kPa),20,50\nqpk(MPa),/,0.8\n",
        "项目,单位,①素填土,②粉质黏土\nqsik,kPa,20,50\nqpk,MPa,/,0.8\n",
        "土层编号及名称,qsik(kPa),qpk(kPa)\n<1>素填土,20,\n第②层粉质黏土,50,800*\n",
        "岩土层名称及编号,qsik(kPa),qpk(kPa)\n素填土①,20,\n粉质黏土②,50,800\n",
    ],
    ids=range(10),
)
def test_parameters_in_any_layout_are_those_for_cast_piles(text):
    assert layers(LOG, text, fields=("qsik_kpa", "qpk_kpa")) == [(20, None), (50, 800)]


@pytest.mark.parametrize(
    ("changed", "key"),
    [
        ({"layers": LAYERS.replace("极限侧阻力标准值qsik", "预制桩qsik")}, "design.driven_piles"),
        ({"soils": "层号,土名,后注浆灌注桩,\n,,qsik,qpk\n2,黏土,70,900\n"}, "design.driven_piles"),
        ({"soils": "层号,土名,极限值(kPa),\n,,qsia,qpa\n2,黏土,50,900\n"}, "design.header_conflict"),
        ({"soils": "层号,土名,qpk(kPa),\n,,L≥30,5≤L<10\n2,黏土,1500,900\n"}, "design.two_columns"),
        ({"layers": "PHC管桩设计参数表\n" + LAYERS}, "design.driven_piles"),
        ({"layers": LAYERS.replace(",50,", ",(50),")}, "input.not_a_number_got"),
        ({"layers": "孔号,岩土名称,深度(m)\nZK1,素填土,0~2\nZK1,中砂,3~40\n"}, "design.gap"),
        (
            {"piles": PILES.replace("λ", "λ,单桩设计荷载(kN)").replace("0.85", "0.85,900")},
            "design.which_field",
        ),
        ({"elements": ELEMENTS.replace("P1", "P1~P2")}, "design.unknown_pile"),
    ],
)
def test_what_could_raise_a_capacity_or_drop_a_check_is_asked_about(changed, key):
    assert key in [found for _, found in problems(tables(**changed))]


def test_the_highway_codes_words_for_fa0_and_imperial_units():
    text = "层号,地基承载力特征值fa0(kPa),Unit weight (pcf),qsik (psf)\n1,80,100,1000\n2,200,100,1000\n"
    first, _ = layers(LOG, text, fields=("fa0_kpa", "unit_weight_kn_m3", "qsik_kpa"))
    assert first == pytest.approx((80, 15.709, 47.88), abs=0.001)


def test_state_and_weathering_columns_complete_the_name():
    text = "孔号,岩土名称,状态,风化程度,层厚\nZK1,中砂,中密,,2\nZK1,泥岩,,强风化,3\nZK1,泥岩,中风化,,3\n"
    assert layers(text, fields=("soil", "density")) == [
        ("medium_sand", "medium_dense"),
        ("highly_weathered_rock", None),
        ("moderately_weathered_rock", None),
    ]


@pytest.mark.parametrize(
    ("name", "soil"),
    [
        ("粉质黏土：褐黄色，可塑，含强风化砂岩碎屑", "clay"),
        ("粉质黏土夹中风化岩块", "clay"),
        ("中砂，局部为全风化", "medium_sand"),
        ("含强风化碎屑粉质黏土", None),
        ("灰黄色，可塑，含强风化碎屑", None),
        ("中风化泥岩夹强风化砂岩", "highly_weathered_rock"),
        ("Firm CLAY, occasional slightly weathered sandstone cobbles", "clay"),
        ("Dense angular gravel of fresh limestone", "gravel"),
        ("Fresh granite BOULDERS", "boulder"),
        ("Slightly weathered mudstone fragments in clay", None),
        ("Moderately weathered clay shale", "moderately_weathered_rock"),
        ("含砾砂岩(强风化)", "highly_weathered_rock"),
        ("混合花岗岩：强风化", "highly_weathered_rock"),
    ],
)
def test_fragments_of_rock_do_not_make_a_soil_a_rock(name, soil):
    assert soil_of(name) == soil


def test_tests_given_from_top_to_bottom_and_refusals_count_in_their_layer():
    tests = "孔号,标贯深度(m),实测击数(击)\nZK1,1.15-1.45,4\nZK1,10.15~10.45,>50\n"
    assert layers(LOG, tests, fields=("spt_n",)) == [(4,), (50,)]


@pytest.mark.parametrize(("cell", "depth"), [("1.5", 1.5), ("未见", None)])
def test_water_under_a_merged_header_or_not_met(cell, depth):
    listed = f"勘探点编号,地面高程(m),地下水稳定水位,\n,,埋深(m),日期\nZK1,5.2,{cell},\n"
    assert boreholes(listed, LOG)[0].get("water_depth_m") == depth


def test_a_pile_schedule_as_drawn_with_one_row_of_plates_for_a_run_of_piles():
    piles = "桩编号,桩型,桩径D(mm),桩顶绝对标高(m),桩长,混凝土强度等级,m0,λ\n" + "".join(
        f"ZH-{n:02},支盘桩,Φ1150,±0.000,28,C30,0.8,0.85\n" for n in (9, 10, 11)
    )
    elements = "桩号,支盘编号,类型,盘位标高(m),承力盘直径(mm),盘高(mm)\nZH-09~ZH-11,E1,盘,-22,2500,1300\n"
    design = read(tables(piles=piles, elements=elements, boreholes="孔号,孔口标高\nZK1,2\n"))
    found = [(p.diameter_m, p.top_depth_m, p.tip_depth_m, p.elements[0].depth_m) for p in design.piles]
    assert found == [(1.15, 2, 30, 24)] * 3


def test_a_ditto_mark_as_a_name_and_a_borehole_with_only_a_name_come_back_from_an_export():
    design = read(tables(layers=LAYERS.replace("②", "'同上")))
    assert design.boreholes[0].layers[1].number == "同上"
    assert read([("", design_workbook(design, "zh"))]) == design
