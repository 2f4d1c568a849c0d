"""How long sealing, verifying and exporting one long pile take.

python benchmarks/history.py [SAMPLES]
"""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx

from pilewatch_cli.launcher.ports import free_port
from pilewatch_cli.launcher.stack import Stack

DESIGN = Path(__file__).parents[1] / "examples" / "bridge.json"
START = datetime(2026, 3, 2, tzinfo=UTC)
BATCH = 5000


@contextmanager
def timed(name: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"{name}: {time.perf_counter() - began:.2f} s")


def measure(api: httpx.Client, samples: int) -> None:
    design = {**json.loads(DESIGN.read_text(encoding="utf-8")), "site": "s"}
    api.put("/sites/s/design", json=design).raise_for_status()
    api.post("/sites/s/rigs", json={"id": "r"}).raise_for_status()
    for first in range(0, samples, BATCH):
        batch = [
            {
                "ts": (START + timedelta(seconds=n / 10)).isoformat(),
                "pile": "P1",
                "depth_m": 9,
                "pressure_mpa": 2,
            }
            for n in range(first, min(samples, first + BATCH))
        ]
        api.post("/sites/s/rigs/r/telemetry", json=batch).raise_for_status()
    token = api.post("/tokens", json={"name": "s", "role": "supervisor", "site": "s"}).json()["token"]
    api.headers["Authorization"] = f"Bearer {token}"
    # It is refused, and returns once every sample is judged.
    api.post("/sites/s/piles/P1/signoffs", json={"kind": "clearance"})
    for name in ("first sign-off", "second sign-off"):
        with timed(name):
            api.post("/sites/s/piles/P1/signoffs", json={"kind": "record"}).raise_for_status()
    with timed("verification"):
        print(api.get("/sites/s/verification").raise_for_status().json()["readings"])
    with timed("readings.csv"), api.stream("GET", "/sites/s/readings.csv") as response:
        print(f"{sum(1 for _ in response.iter_lines()):,} lines")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), free_port(), free_port()) as stack:
        url, headers = f"{stack.connection.url}/api/v1", {"Authorization": f"Bearer {stack.connection.token}"}
        with httpx.Client(base_url=url, headers=headers, timeout=300, trust_env=False) as api:
            measure(api, int(sys.argv[1]) if sys.argv[1:] else 100_000)


if __name__ == "__main__":
    main()
