"""A whole PileWatch on loopback, and what is read off it."""

import math
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import psutil
import rigs

from pilewatch_cli.launcher.ports import free_port
from pilewatch_cli.launcher.stack import Stack
from support.system import Site, System

SERVICES = ("ingest", "rules", "gateway")
LONGEST_S = 1200
# Simulated backlogs begin here: 2026-03-02, 00:00 UTC.
START_S = 1_772_409_600


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]


class Bench:
    def __init__(self, stack: Stack) -> None:
        self.stack, self.system = stack, System(stack)
        self.system.admin.timeout = 600
        settings = stack.settings
        assert settings.mqtt_username and settings.mqtt_password
        self.login = settings.mqtt_username, settings.mqtt_password.get_secret_value()

    def site(self, piles: int) -> Site:
        return Site(self.system, rigs.design(piles))

    def value(self, query: str, *parameters: Any) -> Any:
        return self.system.database.run(lambda tx: tx.value(query, parameters))

    def publish(self, messages: Iterable[tuple[str, bytes]]) -> None:
        sender, rest = rigs.Sender(self.system.mqtt_port, "bench", *self.login), iter(messages)
        while some := list(islice(rest, 500)):
            sender.publish(some)
            sender.wait()
        sender.close()

    def stored(self, site: Site) -> int:
        return int(self.value("SELECT coalesce(sum(readings), 0) FROM rig WHERE site = %s", site.id))

    def wait_judged(self, site: Site, readings: int) -> None:
        deadline = time.monotonic() + LONGEST_S
        while self.stored(site) < readings or self.value(
            "SELECT 1 FROM due WHERE site = %s LIMIT 1", site.id
        ):
            if time.monotonic() > deadline:
                raise SystemExit(f"Only {self.stored(site)} of {readings} readings were stored and judged.")
            time.sleep(0.05)

    def process(self, name: str) -> psutil.Process:
        return psutil.Process(self.stack.pid(name))

    def cpu_s(self) -> dict[str, float]:
        used = {}
        for name in ("broker", "database", *SERVICES):
            process = self.process(name)
            used[name] = sum(sum(each.cpu_times()[:4]) for each in (process, *process.children()))
        return used

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Prints each process's share of a core, and each service's resident memory in either half."""
        resident: dict[str, list[float]] = defaultdict(list)
        ended, processes = threading.Event(), {name: self.process(name) for name in SERVICES}

        def look() -> None:
            while not ended.wait(0.1):
                for name, process in processes.items():
                    resident[name].append(process.memory_info().rss / 1e6)

        thread, before, began = threading.Thread(target=look, daemon=True), self.cpu_s(), time.monotonic()
        thread.start()
        yield
        ended.set()
        thread.join()
        took = time.monotonic() - began
        print("  cores:", ", ".join(f"{n} {(s - before[n]) / took:.2f}" for n, s in self.cpu_s().items()))
        halves = {n: (max(mb[: len(mb) // 2 + 1]), max(mb[len(mb) // 2 :])) for n, mb in resident.items()}
        print("  peak MB, by half:", ", ".join(f"{n} {a:.0f}, {b:.0f}" for n, (a, b) in halves.items()))


@contextmanager
def running() -> Iterator[Bench]:
    env = {"PILEWATCH_BROKER": "mosquitto", "PILEWATCH_RIG_SILENCE_S": "36000"}
    with tempfile.TemporaryDirectory() as folder, Stack(folder, free_port(), free_port(), env=env) as stack:
        bench = Bench(stack)
        with bench.system.database:
            yield bench
