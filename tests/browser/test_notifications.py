"""The admin's page for notification channels."""

from playwright.sync_api import expect

from support.receivers import SECRET, TOKEN, robot


def test_an_admin_adds_a_channel_sees_why_it_fails_and_mends_it(site, visitor):
    path = f"{site.path}/notifications"
    as_designer = {"Authorization": f"Bearer {site.token('designer')}"}
    assert site.system.admin.get(site.system.url + path, headers=as_designer).status_code == 403

    page = visitor.sign_in(site.token("admin"), path)
    channels, save = page.locator("#channels"), page.get_by_role("button", name="Save channel")
    with robot("dingtalk") as receiver:
        page.locator("[name=name]").fill("<script>=1+1")
        page.get_by_label("Webhook address").fill(receiver.address["url"])
        page.get_by_label("Signing secret").fill("SEC-mistyped")
        save.click()
        channels.get_by_role("button", name="Send a test").click()
        expect(channels).to_contain_text("error 310000: sign not match")

        channels.get_by_role("button", name="Change").click()
        expect(page.locator("#form-title")).to_have_text("Change <script>=1+1")
        page.get_by_label("Replace the address").check()
        page.get_by_label("Webhook address").fill(receiver.address["url"])
        page.get_by_label("Signing secret").fill(SECRET)
        save.click()
        expect(page.locator("#form-title")).to_have_text("Add a channel")
        channels.get_by_role("button", name="Send a test").click()
        expect(channels).to_contain_text("Working")
    expect(channels.locator(".id")).to_have_text("<script>=1+1")
    expect(page.locator("#deliveries tbody tr")).to_contain_text(["Delivered", "Failed"])
    assert len(receiver.messages) == 1
    assert TOKEN not in page.content() and SECRET not in page.content()
