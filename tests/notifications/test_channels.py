"""Channels through the API: who may set one, and what never comes back."""

import pytest

from support.receivers import SECRET, TOKEN, Mailbox, robot
from support.system import ok

# Nothing in these tests is sent to it.
HOOK = {"kind": "webhook", "url": f"http://127.0.0.1:9/{TOKEN}", "secret": SECRET}


def test_only_an_admin_of_the_site_sees_or_sets_a_notification_address(site, new_site):
    other = new_site()
    with robot("webhook") as receiver:
        body = {"name": "Designers", "address": receiver.address}
        path = f"/channels/{site.post('/channels', body)['id']}"
        on_channel = [("GET", path), ("PATCH", path), ("DELETE", path), ("POST", f"{path}/test")]
        on_channel.append(("GET", f"{path}/deliveries"))
        strangers = {"Authorization": f"Bearer {other.token('admin')}"}
        for method, route in [
            ("GET", "/channels"),
            ("POST", "/channels"),
            ("PUT", "/escalation"),
            *on_channel,
        ]:
            for role in ("designer", "supervisor", "viewer"):
                assert site.request(method, route, role, json=body).status_code == 403
            assert site.request(method, route, json=body, headers=strangers).status_code == 403
        for method, route in on_channel:
            assert other.request(method, route, json=body).status_code == 404
    assert receiver.calls == 0


def test_a_channel_is_tried_changed_and_removed_and_no_secret_comes_back(site):
    with robot("dingtalk") as receiver:
        mistyped = {**receiver.address, "secret": f"{SECRET}x"}
        answers = [site.post("/channels", {"name": "设计群", "address": mistyped})]
        path = f"/channels/{answers[0]['id']}"
        answers.append(refused := site.post(f"{path}/test"))
        assert (refused["delivered"], refused["code"]) == (False, "delivery.vendor")

        pasted = {**receiver.address, "url": f" {receiver.address['url']}\n"}
        answers.append(ok(site.request("PATCH", path, json={"address": pasted})))
        answers.append(ok(site.request("PATCH", path, json={"language": "en"})))
        assert site.post(f"{path}/test")["delivered"]
    assert "the admin sent this to try the channel" in receiver.texts[0]
    assert receiver.texts[0].endswith(f"{site.system.url}/sites/{site.id}")

    answers.append(listed := ok(site.request("GET", "/channels"))["items"])
    assert [(c["name"], c["to"], c["has_secret"], c["failures"]) for c in listed] == [
        ("设计群", receiver.url, True, 0)
    ]
    answers.append(tried := ok(site.request("GET", f"{path}/deliveries", params={"lang": "zh"}))["items"])
    assert [d["problem"] for d in tried] == [None, "平台拒绝了该消息，错误码 310000：sign not match"]
    ok(site.request("DELETE", path))
    assert site.request("GET", path).status_code == 404

    query = "SELECT action, actor, detail FROM history WHERE site = %s AND subject = 'channel' ORDER BY id"
    answers.append(entries := site.system.database.run(lambda tx: tx.rows(query, [site.id])))
    assert [entry["action"] for entry in entries] == ["add", "change", "change", "remove"]
    assert TOKEN not in str(answers) and SECRET not in str(answers)


@pytest.fixture
def mail():
    return Mailbox().address


def test_a_bad_address_is_refused_by_its_field_and_is_not_quoted(site, mail):
    login = {"username": "pilewatch", "password": SECRET}
    for address, place in [
        (HOOK["url"], "address"),
        ({**HOOK, "url": f"ftp://127.0.0.1/{TOKEN}"}, "address.url"),
        ({**HOOK, "url": f"http://127.0.0.1:99999/{TOKEN}"}, "address.url"),
        ({**HOOK, "url": f"http://127.0.0.1/{TOKEN}\r\nX: 1"}, "address.url"),
        ({**HOOK, "url": [HOOK["url"]]}, "address.url"),
        ({**HOOK, "secret": SECRET * 100}, "address.secret"),
        ({**HOOK, "secret": ""}, "address.secret"),
        ({**HOOK, "kind": "wecom"}, "address.secret"),
        ({**mail, **login}, "address.security"),
        ({**mail, "username": "pilewatch"}, "address.password"),
        ({**mail, "recipients": []}, "address.recipients"),
        ({**mail, "host": "smtp://127.0.0.1"}, "address.host"),
        ({**mail, "recipients": ["a@example.com\nBcc: b@example.com"]}, "address.recipients[1]"),
    ]:
        response = site.request("POST", "/channels", json={"name": "Designers", "address": address})
        assert (response.status_code, [e["place"] for e in response.json()["errors"]]) == (422, [place])
        assert TOKEN not in response.text and SECRET not in response.text
    as_form = site.request("POST", "/channels", data={"secret": SECRET})
    assert as_form.status_code == 422 and SECRET not in as_form.text

    saved = site.post("/channels", {"name": "Mail", "address": {**mail, **login, "security": "tls"}})
    assert saved["mail"]["username"] == "pilewatch" and SECRET not in str(saved)
    assert site.request("POST", "/channels", json={"name": "Mail", "address": HOOK}).status_code == 422
