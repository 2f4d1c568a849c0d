"""People, and browsers that sign in without Chromium."""

import itertools
import re

import httpx

from support.system import ok

PASSWORD = "eight plates in sand"
_numbers = itertools.count(1)


def address():
    """A loopback address that no other test has come from."""
    return "127.77.{}.{}".format(*divmod(next(_numbers), 256))


class Browser:
    def __init__(self, system, at=None, cookies=None):
        transport = httpx.HTTPTransport(local_address=at or address())
        self.http = httpx.Client(
            base_url=system.url, transport=transport, cookies=cookies, trust_env=False, timeout=30
        )

    def sign_in(self, **form):
        return self.http.post("/sign-in", data=form)

    def api(self, method, path, **options):
        csrf = re.search(r'"csrf-token" content="(\w+)"', self.http.get("/sign-in").text)[1]
        return self.http.request(method, f"/api/v1{path}", headers={"X-CSRF-Token": csrf}, **options)


def as_admin(site, method, path, **options):
    """As the admin of that site alone."""
    headers = {"Authorization": f"Bearer {site.token('admin')}"}
    return site.system.admin.request(method, path, headers=headers, **options)


def invite(site, name, role="designer"):
    return ok(as_admin(site, "POST", "/people", json={"name": name, "role": role, "site": site.id}))


def signed_in(site, name, role="designer"):
    """A new person who has chosen PASSWORD, and their browser."""
    person, browser = invite(site, name, role), Browser(site.system)
    response = browser.sign_in(site=site.id, name=name, password=person["password"], new_password=PASSWORD)
    assert response.status_code == 303
    return person, browser
