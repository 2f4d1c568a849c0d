import json

import pytest
import yaml

from pilewatch.formats import design_input
from pilewatch.formats.decoding import decode
from pilewatch.formats.design_file import design_from, design_schema
from pilewatch.formats.design_input import read_design_files
from pilewatch.formats.documents import parse_document
from pilewatch.model.base import InputError
from support.design_files import bridge, problems, read


def as_file(document):
    return [("", json.dumps(document).encode())]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gb18030", "utf-16", "utf-16-le", "utf-32"])
def test_json_and_yaml_in_any_usual_encoding_are_one_design(encoding):
    as_json, as_yaml = json.dumps(bridge(), ensure_ascii=False), yaml.safe_dump(bridge(), allow_unicode=True)
    for text in (as_json, as_yaml.replace("\n", "\r\n"), f"```yaml\n{as_yaml}```\n"):
        assert read([("", text.encode(encoding))]) == design_from(bridge())


def test_gbk_that_is_also_valid_utf8_is_read_as_gbk():
    assert decode("桩1".encode("gbk")) == "桩1"
    assert decode("Cafe\u0301".encode()) == "Cafe\u0301"
    assert decode("kN/m³, 5°C".encode("cp1252"), western=True) == "kN/m³, 5°C"


def test_yaml_leaves_ids_as_they_are_typed_and_follows_merges():
    text = b"base: &b {id: 010, flag: NO, gone: ~, quoted: 'null'}\nnext: {<<: *b, id: 1.10}\n"
    assert parse_document(text)["next"] == {"id": "1.10", "flag": "NO", "gone": None, "quoted": "null"}


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("content", "place", "key"),
    [
        (b"", "", "input.empty_file"),
        (b'{"site": "a",\n "piles": [}', "line 2, column 12", "input.syntax"),
        (b"site: a\npiles: [\n", "line 3, column 1", "input.syntax"),
        (b'{"site": "a", "site": "b"}', "", "input.repeated_key"),
        (b"piles: []\npiles: []\n", "line 1", "input.repeated_key"),
        (b"piles: []\n---\npiles: []\n", "", "input.several_documents"),
        (b"piles: &a [*a]", "line 1", "input.unknown_alias"),
        (b"[1, 2]", "", "input.not_an_object"),
        (b'{"a":' * 100 + b"1" + b"}" * 100, "", "input.too_deep"),
        (b"[" * 200_000, "", "input.too_deep"),
        (b"piles: " + b"[" * 500 + b"]" * 500, "line 1", "input.too_deep"),
        (b"piles: []\n" + ALIASES.encode(), "", "input.yaml_too_large"),
        (b"\xff\xff\xff\x80\x80", "", "input.encoding"),
        ("site: 桥\nname: 大桥\n".encode() + b"\xff\xff", "line 3", "input.encoding"),
        (b"%PDF-1.7\n", "", "design.not_recognised"),
        (b"<html><table></table></html>", "", "table.other_format"),
        (b"PK\x03\x04 cut short", "", "table.damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "", "table.damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(content, place, key):
    assert problems([("", content)]) == [(place, key)]


def test_faults_of_form_of_reference_and_of_calculation_come_at_once():
    document = bridge()
    first, second = document["piles"]
    document["piles"] += [first | {"id": "P3", "borehole": "ZK9"}, first | {"id": "P4", "tip_depth_m": 70}]
    document["piles"] += [dict(first), "P6", first | {"id": "P7", "m0": True, "x_m": float("nan")}]
    second["elements"][0]["dept_m"] = second["elements"][0].pop("depth_m")
    del document["boreholes"][0]["layers"][5]["fa0_kpa"]
    document["time_zone"] = "Beijing"
    assert sorted(problems(as_file(document))) == [
        ("boreholes[ZK1].layers[6].fa0_kpa", "input.needed_by_pile"),
        ("piles[6]", "input.not_an_object"),
        ("piles[P1].id", "input.repeated_id"),
        ("piles[P2].elements[E1].dept_m", "input.unknown_key_near"),
        ("piles[P2].elements[E1].depth_m", "input.missing"),
        ("piles[P3].borehole", "input.unknown_borehole"),
        ("piles[P4].tip_depth_m", "input.tip_below_borehole"),
        ("piles[P7].m0", "input.not_a_number"),
        ("piles[P7].x_m", "input.not_a_number_got"),
        ("time_zone", "input.time_zone"),
    ]


def test_an_unknown_key_names_the_nearest_known_one():
    document = bridge()
    document["piles"][0]["scour_m"] = 3
    with pytest.raises(InputError) as caught:
        read(as_file(document))
    assert caught.value.problems[0].reason.values == {"near": "scour_depth_m"}


def places(node, path=()):
    yield path
    items = node.items() if isinstance(node, dict) else enumerate(node[:1]) if isinstance(node, list) else ()
    for step, inner in items:
        yield from places(inner, (*path, step))


@pytest.mark.parametrize("wrong", [[], [[]], {"a": {}}, True, "\ud800", "\0"], ids=ascii)
def test_a_value_of_the_wrong_kind_anywhere_is_a_problem_and_never_a_crash(wrong):
    refused = 0
    for *parents, last in list(places(bridge()))[1:]:
        holder = document = bridge()
        del document["piles"][1]
        for step in parents:
            holder = holder[step]
        holder[last] = wrong
        try:
            read(as_file(document))
        except InputError as error:
            refused += 1
            assert all(problem.model_dump_json() for problem in error.problems)
    assert refused >= len(list(places(bridge()))) - 3  # No steps and no piles are allowed, and so is a flag.


def test_the_site_in_a_file_comes_before_the_default():
    document = bridge()
    assert read(as_file(document)).site == "bridge"
    del document["site"]
    assert read(as_file(document)).site == "s1"
    with pytest.raises(InputError, match=r"site: input\.missing"):
        read_design_files(as_file(document))


def test_boreholes_and_piles_may_come_in_separate_files():
    document = bridge()
    piles = {"piles": document.pop("piles")}
    assert read(as_file(piles) + as_file(document)) == design_from(bridge())


def test_limits_on_size_and_crowding_are_refused_before_any_calculation(monkeypatch):
    document = bridge()
    document["piles"] = [document["piles"][0] | {"id": f"P{n}"} for n in range(501)]
    assert problems(as_file(document)) == [("piles[P500].x_m", "design.crowded")]
    monkeypatch.setattr(design_input, "MOST_PILES", 500)
    assert problems(as_file(document)) == [("piles", "input.too_long")]
    monkeypatch.setattr(design_input, "MOST_BYTES", 1000)
    assert problems(as_file(document)) == [("", "limit.bytes")]


def test_the_schema_describes_the_keys_of_the_example():
    schema = design_schema()
    assert schema["required"] == ["site", "boreholes", "piles"]
    assert bridge()["piles"][0].keys() <= schema["$defs"]["BranchPlatePile"]["properties"].keys()
