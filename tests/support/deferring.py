"""Payloads that wait for their rig's turn."""

import json
from contextlib import contextmanager, suppress

from pilewatch.store.database import Unavailable
from support.domain import at
from support.mqtt import logged_in, wait_until
from support.shift import rows


@contextmanager
def never_its_turn(site, rig):
    """As if another copy of ingest were busy with that rig's deferred payloads."""
    with site.system.database.transaction() as tx:
        tx.execute("SELECT pg_advisory_xact_lock(7, hashtext(%s))", [f"{site.id}/{rig}"])
        yield


def waiting(site):
    query = "SELECT coalesce(sum(cardinality(payloads)), 0) FROM deferred WHERE site = %s"
    return site.system.database.run(lambda tx: tx.value(query, [site.id]))


class Backlog:
    """A rig that sends more than its share, and never resends. Its ticks name no pile, as a shift's."""

    def __init__(self, site):
        self.site, self.login, self.ticks = site, site.post("/rigs", {"id": "backlog"}), 0

    def _ticks(self, count, **fields):
        first, self.ticks = self.ticks, self.ticks + count
        return [{"ts": at(-200_000 + n).isoformat(), "tick": n, **fields} for n in range(first, self.ticks)]

    @contextmanager
    def in_mid_turn(self):
        """Meanwhile ingest has taken some of its payloads and not stored them, and others wait behind."""
        site, login = self.site, self.login
        site.settle()
        entered = False
        # The block may kill the database under this transaction.
        with suppress(Unavailable), site.system.database.transaction() as tx:
            tx.execute("SELECT FROM rig WHERE (site, id) = (%s, 'backlog') FOR UPDATE", [site.id])
            with logged_in(site.system.mqtt_port, login["username"], login["password"]) as rig:
                rig.publish(login["telemetry_topic"], json.dumps(self._ticks(500, note="x" * 250)))
                blocked = """SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND classid = 7
                    AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"""
                wait_until(lambda: tx.value(blocked))
                untimed = {"id": self.ticks, "readings": self._ticks(3, ts=None)}
                for payload in (*self._ticks(5), untimed):
                    rig.publish(login["telemetry_topic"], json.dumps(payload))
            wait_until(lambda: waiting(site) >= 7)
            entered = True
            yield
        assert entered

    def check(self):
        self.site.settle()
        query = "SELECT channels FROM reading WHERE (site, rig) = (%(site)s, 'backlog')"
        assert sorted(row["channels"]["tick"] for row in rows(self.site, query)) == list(range(self.ticks))
