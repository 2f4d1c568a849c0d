"""The site, its alerts and its piles, as they change."""

from datetime import datetime
from urllib.parse import quote

from playwright.sync_api import expect

from support.browser import PHONE, overflows, wait_until_live
from support.domain import ZONE, example, stream
from support.strokes import stroke


def test_alerts_are_filtered_acknowledged_together_and_followed_to_their_evidence(site, visitor):
    rig = site.rig()
    rig.send(*stream("weak_and_soft_plate"))
    page = visitor.sign_in(site.token("supervisor"), f"{site.path}/alerts")
    raised = datetime.fromisoformat(site.alerts()[0]["raised_at"]).astimezone(ZONE)
    expect(page.locator("#alerts time").first).to_have_text(f"{raised:%Y-%m-%d %H:%M:%S}")
    page.locator("#tick-all").check()
    page.get_by_label("Comment").fill("seen on site")

    # One that arrives meanwhile is not acknowledged unseen.
    rig.send(stroke(900, "E1", 1, 10, pile="P1"))
    expect(page.locator("#alerts").get_by_role("link", name="P1", exact=True)).to_be_visible()
    page.get_by_label("Comment").press("Enter")
    expect(page.locator("#toasts")).to_contain_text("Acknowledged: 2")
    assert {(a["pile"], a["comment"]) for a in site.alerts(state="acknowledged")} == {("P2", "seen on site")}

    page.locator("[name=rule]").select_option(label="Squeeze hardness")
    expect(page.locator("#alerts tbody tr")).to_have_count(1)
    page.get_by_role("link", name="Evidence").click()
    expect(page.locator("#clearance")).to_contain_text("its case is not closed")
    expect(page.locator("#element-E1 .rose .is-failed")).to_have_count(2)
    expect(page.locator("#charts").get_by_role("button", name="E1")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("button", name="By depth").click()
    expect(page.locator('[data-charts][data-against="depth"] canvas').first).to_be_visible()


def test_a_lost_connection_shows_and_the_site_catches_up_when_it_returns(site, visitor):
    visitor.expect_error("net::ERR_")
    site.post("/rigs", {"id": "sim", "simulated": True})
    page, rig = visitor.sign_in(site.token("viewer"), site.path), site.rig()
    expect(page.locator("#rig-sim")).to_contain_text("Simulated")
    wait_until_live(page)
    visitor.context.set_offline(True)
    expect(page.locator("#connection-lost")).to_contain_text("No connection")
    rig.send(*stream("weak_plate"), stroke(900, "E1", 1, 10, pile="P1"))
    visitor.context.set_offline(False)
    expect(page.locator("#decisions li")).to_have_count(2)
    expect(page.locator("#connection-lost")).to_be_hidden()
    oldest_first = sorted(site.get("/cases")["items"], key=lambda case: case["opened_at"])
    expect(page.locator("#decisions li strong")).to_have_text([case["pile"] for case in oldest_first])

    # The two piles are drawn 80 px apart, about the middle.
    box = page.locator("#plan").bounding_box()
    second = {"x": box["width"] / 2 + 40, "y": box["height"] / 2}
    page.locator("#plan").hover(position=second)
    expect(page.locator("#plan-tip")).to_have_text("P2Needs a decision")
    page.locator("#plan").click(position=second)
    expect(page).to_have_url(f"{site.path}/piles/P2")


def test_names_that_look_like_code_stay_text_on_every_page_of_a_phone(new_site, new_visitor):
    design, names = example("bridge"), ["<script>alert(1)</script>", "=1+1"]
    element = '"><img src=x>'
    design["name"] = design["boreholes"][0]["layers"][1]["name"] = "</title><script>"
    for pile, name in zip(design["piles"], names, strict=False):
        pile["id"], pile["elements"][0]["id"] = name, element
    site = new_site(design)
    site.rig().send(*(stroke(n, element, 1, 17, pile=name) for n, name in enumerate(names)))
    page = new_visitor(viewport=PHONE).sign_in(site.token("designer"), site.path)

    listings = [(path, names) for path in ("", "/alerts", "/cases", "/piles")]
    piles = [(f"/piles/{quote(name, safe='')}", [name, element]) for name in names]
    case = site.get("/cases", pile=names[0])["items"][0]
    for path, texts in [*listings, *piles, (f"/cases/{case['id']}", [names[0], element])]:
        page.goto(site.path + path)
        for text in texts:
            expect(page.locator("main")).to_contain_text(text)
        assert page.locator("main :is(script, img)").count() == 0, path
        assert not overflows(page), path
    page.get_by_label("A pile of my own").check()
    expect(page.locator("#editor [data-fields]")).to_contain_text(element)
    expect(page.locator("#preview")).to_contain_text("cannot be ordered yet")
    assert page.locator("main :is(script, img)").count() == 0
