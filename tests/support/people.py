"""People, and browsers that sign in without Chromium."""

import itertools
import re

import httpx

from support.system import ok

PASSWORD = "eight plates in sand"
_numbers = itertools.count(1)


def address():
    """One that no other test has used. The gateway believes a proxy on the loopback interface."""
    return f"2001:db8:{next(_numbers):x}::1"


class Browser:
    def __init__(self, system, at=None):
        self.http = httpx.Client(base_url=system.url, trust_env=False, timeout=30)
        self.move(at or address())

    def move(self, to):
        self.http.headers["X-Forwarded-For"] = to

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
