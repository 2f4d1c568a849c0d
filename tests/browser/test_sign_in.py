"""Signing in and out, and the frame of every page."""

import httpx
import pytest
from playwright.sync_api import expect

from support.browser import wait_until_live


@pytest.fixture
def client(system):
    headers = {"Accept": "text/html"}
    with httpx.Client(base_url=system.url, headers=headers, trust_env=False) as made:
        yield made


def test_a_stranger_signs_in_reaches_the_page_asked_for_and_signs_out(site, visitor):
    page = visitor.page
    visitor.expect_error("401")
    page.goto(site.path)
    page.get_by_label("Access token").fill("not a token")
    page.get_by_label("Access token").press("Enter")
    expect(page.get_by_text("unknown or has been revoked")).to_be_visible()
    page.get_by_label("Access token").fill(f" {site.token('designer')} ")
    page.get_by_label("Access token").press("Enter")
    expect(page).to_have_url(site.path)
    wait_until_live(page)

    page.get_by_role("link", name="中文").click()
    page.goto(site.path)
    page.get_by_label("账号").click()
    expect(page.get_by_text("角色：设计")).to_be_visible()
    (session,) = (c for c in visitor.context.cookies() if c["name"] == "pilewatch_session")
    page.get_by_role("button", name="退出登录").click()
    expect(page).to_have_url("/sign-in")
    visitor.context.add_cookies([session])
    page.goto(site.path)
    expect(page.get_by_label("访问令牌")).to_be_visible()


def test_a_link_with_a_token_signs_in_by_itself_and_goes_on(site, visitor):
    visitor.page.goto(f"/sign-in#token={site.token('viewer')}&next=/sites")
    expect(visitor.page).to_have_url("/sites")
    expect(visitor.page.locator(".tile")).to_have_count(1)


@pytest.mark.parametrize("target", ["//example.invalid", "/\\example.invalid", "/\t/example.invalid", "x:y"])
def test_signing_in_never_leads_to_another_host(site, client, target):
    response = client.post("/sign-in", data={"token": site.token("viewer"), "next": target})
    assert response.headers["location"] == "/"


def test_the_session_cookie_is_hidden_from_scripts_and_secure_under_https(site, client):
    form = {"token": site.token("viewer")}
    plain = client.post("/sign-in", data=form).headers["set-cookie"]
    assert "HttpOnly" in plain and "SameSite=lax" in plain and "Secure" not in plain
    proxied = client.post("/sign-in", data=form, headers={"X-Forwarded-Proto": "https"})
    assert "Secure" in proxied.headers["set-cookie"]


def test_another_origin_can_sign_nobody_in_or_out(site, client):
    form = {"token": site.token("viewer")}
    for headers in ({"Origin": "http://example.invalid"}, {"Sec-Fetch-Site": "cross-site"}):
        assert client.post("/sign-in", data=form, headers=headers).status_code == 403
    client.post("/sign-in", data=form)
    assert client.post("/sign-out").status_code == 403
    assert client.get(site.path).status_code == 200


def test_an_error_is_a_page_for_a_browser_and_a_document_for_the_api(site, new_site, client):
    client.post("/sign-in", data={"token": site.token("viewer")})
    refused = client.get(new_site().path)
    assert (refused.status_code, "<h1>Not allowed</h1>" in refused.text) == (403, True)
    assert "<h1>未找到</h1>" in client.get("/nothing?lang=zh").text
    assert client.get("/api/v1/nothing").json()["status"] == 404
