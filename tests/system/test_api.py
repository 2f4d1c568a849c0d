"""The API's manners: designs, problems, lists, roles and live events."""

import copy

import httpx
import pytest

from support.domain import item, stream
from support.mqtt import Refused, logged_in
from support.strokes import stroke
from support.system import ok


def test_uploading_the_same_design_again_leaves_a_decision_standing(site):
    site.rig().send(*stream("weak_and_soft_plate"))
    case = site.case()
    site.decide(case, proposal=case["proposals"][0]["id"])
    again = site.upload(site.design)
    assert (again["revision"], again["changed"]) == (3, [])
    assert (site.pile("P2")["design"], site.case()["state"]) == (case["proposals"][0]["pile"], "decided")


def test_an_upload_that_replaces_a_decision_says_so_and_reopens_the_case(site):
    site.rig().send(*stream("weak_and_soft_plate"))
    site.decide(site.case(), accept_as_built=True)
    item(site.design["piles"], "P2")["required_capacity_kn"] = 13_500
    assert site.upload(site.design)["decisions_replaced"] == ["P2"]
    assert site.case()["state"] == "open"


def test_a_pile_with_work_on_it_survives_being_left_out(site):
    site.rig().send(*stream("weak_plate"))
    result = site.upload({**site.design, "piles": []})
    assert (result["removed"], result["kept"]) == (["P1"], ["P2"])
    assert [pile["id"] for pile in site.get("/piles")["items"]] == ["P2"]
    assert site.upload(site.design)["added"] == ["P1"]


def test_the_exported_design_uploads_as_no_change(site):
    assert site.upload(site.get("/design"))["changed"] == []


def test_a_dry_run_and_a_bad_design_change_nothing(site):
    design = copy.deepcopy(site.design)
    item(design["piles"], "P1")["tip_depth_m"] = 55
    preview = ok(site.request("PUT", "/design", json=design, params={"dry_run": True}))
    assert (preview["applied"], preview["changed"]) == (False, ["P1"])
    item(design["piles"], "P2")["diamter_m"] = 1
    refused = site.request("PUT", "/design", json=design)
    assert (refused.status_code, refused.headers["content-type"]) == (422, "application/problem+json")
    assert "piles[P2].diamter_m" in refused.json()["detail"] and "diameter_m" in refused.json()["detail"]
    assert site.get("")["revision"] == 1


def test_a_design_for_another_site_is_refused(site):
    assert site.request("PUT", "/design", json={**site.design, "site": "elsewhere"}).status_code == 422


@pytest.mark.parametrize(
    ("method", "path", "options", "status"),
    [
        ("GET", "/piles/nothing", {}, 404),
        ("GET", "/piles/%00", {}, 422),
        ("GET", "/cases/999999999", {}, 404),
        ("GET", f"/alerts/{10**30}", {}, 422),
        ("GET", "/alerts?limit=1001", {}, 422),
        ("GET", "/alerts?cursor=what", {}, 422),
        ("GET", "/alerts?severity=awful", {}, 422),
        ("GET", "/nowhere", {}, 404),
        ("DELETE", "/alerts", {}, 405),
        ("POST", "/rigs", {"json": {"id": "a/#"}}, 422),
        ("POST", "/rigs", {"json": {"id": "a", "nmae": "x"}}, 422),
        ("POST", "/rigs", {"content": b"{", "headers": {"content-type": "application/json"}}, 422),
        ("POST", "/rigs", {"content": b" " * 9 * 2**20}, 413),
        ("POST", "/piles/P1/inspections", {"json": {"kind": "guess"}}, 422),
        ("PUT", "/design", {"content": b""}, 422),
    ],
)
def test_errors_are_problem_documents(site, method, path, options, status):
    response = site.request(method, path, **options)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status and response.json()["detail"]


def test_json_sent_as_curl_labels_it_is_told_which_header_to_send(site):
    as_curl = {"content-type": "application/x-www-form-urlencoded"}
    refusal = site.request("POST", "/rigs", content=b'{"id": "a"}', headers=as_curl)
    assert refusal.status_code == 422 and "Content-Type: application/json" in refusal.json()["detail"]


def test_sentences_come_in_the_callers_language(site):
    site.rig().send(*stream("weak_plate"))
    chinese = site.request("GET", "/alerts", headers={"Accept-Language": "zh-CN,zh;q=0.9"}).json()
    assert chinese["items"][0]["text"].startswith("首次挤扩压力值：17 MPa")
    assert site.alerts()[0]["text"].startswith("First squeeze pressure: 17 MPa against a minimum of 25 MPa")


def test_alerts_filter_and_page(site):
    site.rig("a").send(*stream("weak_and_soft_plate"))
    site.rig("b").send(stroke(0, "E1", 1, 24, "P1"))
    assert [
        len(site.alerts(**f)) for f in ({"pile": "P2"}, {"severity": "notice"}, {"rule": "hardness_low"})
    ] == [2, 1, 1]
    first = site.get("/alerts", limit=2)
    second = site.get("/alerts", limit=2, cursor=first["next"])
    assert (first["items"] + second["items"], second["next"]) == (site.alerts(), None)


def test_a_token_reaches_only_its_own_site(site, new_site):
    with site.system.client(new_site().token("admin")) as stranger:
        assert stranger.get(f"{site.path}/alerts").status_code == 403
        assert stranger.post("/tokens", json={"name": "x", "role": "admin"}).status_code == 403
        assert (
            stranger.post("/tokens", json={"name": "x", "role": "viewer", "site": site.id}).status_code == 403
        )
        assert site.id not in [found["id"] for found in ok(stranger.get("/sites"))["items"]]
    with site.system.client() as nobody:
        assert nobody.get(f"{site.path}/alerts").status_code == 401


def test_a_rigs_login_ends_when_it_is_renewed_or_revoked(site):
    old = site.post("/rigs", {"id": "rig1"})
    assert site.request("POST", "/rigs", json={"id": "rig1"}).status_code == 409
    new = site.post("/rigs/rig1/password")
    with logged_in(site.system.mqtt_port, new["username"], new["password"]):
        ok(site.request("DELETE", "/rigs/rig1"))
    for login in (old, new):
        with pytest.raises(Refused), logged_in(site.system.mqtt_port, login["username"], login["password"]):
            pass


def test_events_carry_the_items_and_resume_without_loss(site):
    rig = site.rig()
    with site.events() as live:
        rig.send(*stream("weak_plate"))
        events = {name: (id, data) for name, id, data in (live.get(timeout=10) for _ in range(3))}
    assert events["alert"][1] == site.alerts()[0]
    assert events["case"][1] == site.get("/cases")["items"][0]
    assert events["pile"][1] == item(site.get("/piles")["items"], "P2")
    rig.send(*stream("weak_and_soft_plate")[:2])
    with site.events(**{"Last-Event-ID": events["pile"][0]}) as live:
        missed = {name: data for name, _, data in (live.get(timeout=10) for _ in range(3))}
    assert missed["alert"]["rule"] == "hardness_low"


def test_a_revoked_token_loses_its_event_stream(site):
    issued = ok(site.system.admin.post("/tokens", json={"name": "x", "role": "viewer", "site": site.id}))
    with site.events(issued["token"]) as live:
        ok(site.system.admin.delete(f"/tokens/{issued['id']}"))
        assert live.get(timeout=10) is None


def test_the_openapi_document_resolves_and_its_page_loads_nothing_from_outside(system):
    with httpx.Client(base_url=system.url, trust_env=False) as client:
        text = client.get("/openapi.json").text
        schemas = client.get("/openapi.json").json()["components"]["schemas"]
        assert {part.split('"')[0] for part in text.split('"#/components/schemas/')[1:]} <= set(schemas)
        assert "://" not in client.get("/docs").text
        assert [client.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
        assert "pilewatch_rules_lag_seconds" in client.get("/metrics").text
