"""Time and memory of a whole site's records, from a real stack on loopback. No pile is started.

python benchmarks/records.py [--piles N]
"""

import argparse
import json
import socket
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

import httpx
import psutil

from pilewatch_cli.launcher.stack import Stack

EXAMPLES = Path(__file__).parents[1] / "examples"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def design(count: int) -> dict[str, Any]:
    """The example bridge's pile, over and over. Its forms are the largest."""
    document = json.loads((EXAMPLES / "bridge.json").read_text(encoding="utf-8"))
    places = ({"id": f"P{n}", "x_m": n % 50 * 12.0, "y_m": n // 50 * 12.0} for n in range(count))
    return {**document, "site": "bench", "piles": [document["piles"][0] | place for place in places]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--piles", type=int, default=2000)
    count = parser.parse_args().piles
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), free_port(), free_port()) as stack:
        headers = {"Authorization": f"Bearer {stack.connection.token}"}
        url = f"{stack.connection.url}/api/v1/sites/bench"
        api = httpx.Client(base_url=url, headers=headers, timeout=600, trust_env=False)
        api.put("/design", json=design(count)).raise_for_status()
        gateway = psutil.Process(int((Path(folder) / "run" / "gateway.pid").read_text()))
        before = peak = gateway.memory_info().rss
        cpu, start, first = sum(gateway.cpu_times()[:2]), time.perf_counter(), None
        with (Path(folder) / "records.zip").open("w+b") as saved, api.stream("GET", "/records.zip") as answer:
            for chunk in answer.iter_bytes():
                first = first or time.perf_counter() - start
                saved.write(chunk)
                peak = max(peak, gateway.memory_info().rss)
            seconds, size = time.perf_counter() - start, saved.tell()
            assert len(zipfile.ZipFile(saved).namelist()) == count + 1
        print(f"{count} piles: first bytes in {first:.2f} s, {size / 1e6:.0f} MB in {seconds:.0f} s")
        cpu = sum(gateway.cpu_times()[:2]) - cpu
        print(f"gateway: {cpu:.0f} s of CPU, {(peak - before) / 1e6:.0f} MB more memory")
        start = time.perf_counter()
        api.get("/tests").raise_for_status()
        print(f"tests owed: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    main()
