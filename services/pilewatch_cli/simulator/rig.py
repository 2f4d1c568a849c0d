"""A simulated rig and its crew, working in real time.

The rig publishes over MQTT and obeys work orders. The crew posts inspections, holds the machine in
the hole while the pile waits for a designer, and clears a bored pile before concreting it.
"""

import logging
import queue
import threading
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any
from urllib.parse import quote

import httpx

from pilewatch.broker.publisher import Publisher
from pilewatch.formats.design_file import stored_pile
from pilewatch.model.inspection import Concreting, Inspection
from pilewatch.model.reading import Reading
from pilewatch.model.site import Design
from pilewatch.standards.pile_type import Job
from pilewatch.standards.registry import type_of

# The piles that were built before the start are this far apart.
EARLIER_PILE = timedelta(hours=14)
BETWEEN_PILES_S = 20.0
HEARTBEAT_S = 2.0
log = logging.getLogger(__name__)


class _Stopped(Exception):
    pass


class SimulatedRig:
    def __init__(self, design: Design, api: httpx.Client, stop: threading.Event, speed: float = 1.0) -> None:
        """`api` is rooted at the site. Above a speed of 1 the rig's clock runs ahead of the real one."""
        self.design, self.api, self.stop, self.speed = design, api, stop, speed
        self.orders: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self.started = datetime.now(UTC)
        self._jobs: dict[str, Job[Any]] = {}
        self._revisions: dict[str, int] = {}
        # Piles with an order that is not carried out yet.
        self._ordered: set[str] = set()
        self._unsent: list[dict[str, Any]] = []
        self._last_sample: Reading | None = None

    def run(
        self, publisher: Publisher, work: Sequence[tuple[str, str | None]], done: int, began_s: float
    ) -> None:
        self.publisher = publisher
        piles = {pile.id: pile for pile in self.design.piles}
        try:
            for index, (name, fault) in enumerate(work):
                if index <= done:
                    now = self.started - timedelta(seconds=began_s) - (done - index) * EARLIER_PILE
                else:
                    now = self._now() + timedelta(seconds=BETWEEN_PILES_S)
                job = Job(piles[name], self.design.column(piles[name]), Random(name), now, fault)
                self._jobs[name] = job
                self._build(job)
                while self._ordered:
                    again = self._jobs[min(self._ordered)]
                    again.now = max(again.now, self._now())
                    self._build(again)
        except _Stopped:
            pass

    def _build(self, job: Job[Any]) -> None:
        while True:
            self._ordered.discard(job.pile.id)
            for event in type_of(job.pile).simulate(job):
                self._until(event.ts)
                if not isinstance(event, Reading):
                    self._inspect(job, event)
                    continue
                self._unsent.append(event.as_payload())
                if event.kind == "sample":
                    self._last_sample = event
                elif event.kind == "element_done":
                    self._hold(job, in_the_hole=True)
                self._take_orders(job)
            status = self._hold(job, in_the_hole=False)
            if job.pile.id not in self._ordered:
                break
        if status in ("ready", "cleared"):
            job.wait(5)
            self._until(job.now)
            self._inspect(job, Concreting(ts=job.now, comment="Simulated", **job.pour))

    def _now(self) -> datetime:
        return self.started + (datetime.now(UTC) - self.started) * self.speed

    def _until(self, ts: datetime) -> None:
        """Whatever is overdue goes out in bulk; otherwise each reading goes at its time."""
        early_s = (ts - self._now()).total_seconds() / self.speed
        if early_s > 0 or len(self._unsent) >= 200:
            self._send()
        if self.stop.wait(max(early_s, 0)):
            raise _Stopped

    def _send(self) -> None:
        if self._unsent:
            self.publisher.publish(*self._unsent)
            self._unsent = []

    def _hold(self, job: Job[Any], *, in_the_hole: bool) -> str:
        """Waits for the designer if the pile needs one, and returns its status."""
        while (status := self._request(job, "GET", "")["status"]) == "needs_decision":
            job.now = max(job.now + timedelta(seconds=HEARTBEAT_S), self._now())
            self._until(job.now)
            if in_the_hole and self._last_sample:
                self._unsent.append(replace(self._last_sample, ts=job.now).as_payload())
        # The order leaves through an outbox, a moment after the decision.
        revision = self._request(job, "GET", "")["revision"]
        for _ in range(100):
            self._take_orders(job)
            if self._revisions.get(job.pile.id, 1) >= revision or self.stop.wait(0.05):
                break
        return str(status)

    def _take_orders(self, current: Job[Any]) -> None:
        while not self.orders.empty():
            order = self.orders.get()
            job = self._jobs.get(order["pile"]["id"])
            if job and order["revision"] > self._revisions.get(job.pile.id, 0):
                self._revisions[job.pile.id] = order["revision"]
                job.pile = stored_pile(order["pile"])
                job.memory["ordered"] = [measure["kind"] for measure in order["measures"]]
                self._ordered.add(job.pile.id)
                ack = Reading(current.now, "order_ack", job.pile.id, values={"revision": order["revision"]})
                self._unsent.append(ack.as_payload())
                self._send()

    def _inspect(self, job: Job[Any], inspection: Inspection) -> None:
        if isinstance(inspection, Concreting) and not type_of(job.pile).cast_by_rig:
            clearance = {"kind": "clearance", "opinion": "Simulated"}
            if self._request(job, "POST", "/signoffs", clearance) is None:
                return
        self._request(job, "POST", "/inspections", inspection.model_dump(mode="json", exclude_none=True))

    def _request(self, job: Job[Any], method: str, path: str, body: Any = None) -> Any:
        """About the job's pile, once all its readings are stored. It outlasts an outage. None if refused."""
        self._send()
        while not self.stop.is_set():
            if not self.publisher.flush(0.5):
                continue
            try:
                response = self.api.request(method, f"piles/{quote(job.pile.id, safe='')}{path}", json=body)
                if response.status_code == httpx.codes.CONFLICT:
                    return None
                if not response.is_server_error:
                    return response.raise_for_status().json()
            except httpx.TransportError as error:
                log.debug("the gateway cannot be reached: %s", error)
            self.stop.wait(1)
        raise _Stopped
