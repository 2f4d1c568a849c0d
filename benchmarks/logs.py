"""Time and memory to read a recorded log in each form, and to upload one.

    python benchmarks/logs.py [--rows 100000 1000000] [--forms jsonl csv guh xlsx] [--upload]

The logs are simulated: ten samples a second of four channels. Each is read in a process of its own, and
times are processor seconds. With --upload a whole system is started on loopback, each CSV log is sent by
`pilewatch replay`, and the time is by the wall clock, with the gateway's greatest memory beside it.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from pilewatch.formats.logs.log import Log
from pilewatch.formats.logs.options import LogOptions
from pilewatch.model.reading import Reading

EXAMPLE = Path(__file__).parents[1] / "examples" / "bridge.json"
FORMS = ("jsonl", "csv", "guh", "xlsx")
NAMES = ("ts", "depth_m", "pressure_mpa", "rpm", "angle_deg")
GUH = "[PARAMETER]\nDatum;Depth;PressurePulldown;RotationTool;TorqueTach\n-;m;bar;rpm;%\n[DATA]\n"


def rows(count: int) -> Iterator[tuple[datetime, float, float, int, int]]:
    start = datetime.fromisoformat("2025-03-14 08:00")
    for n in range(count):
        yield start + timedelta(milliseconds=100 * n), round(n * 50 / count, 5), n % 10 / 10, n % 30, n % 90


def write(path: Path, count: int) -> None:
    if path.suffix == ".xlsx":
        import xlsxwriter

        with xlsxwriter.Workbook(path, {"constant_memory": True, "default_date_format": "h:mm:ss"}) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, NAMES)
            for number, row in enumerate(rows(count), 1):
                sheet.write_row(number, 0, row)
        return
    with path.open("w", encoding="utf-8") as file:
        file.write({".csv": ",".join(NAMES) + "\n", ".guh": GUH}.get(path.suffix, ""))
        for ts, depth, *rest in rows(count):
            if path.suffix == ".jsonl":
                print(json.dumps(dict(zip(NAMES, (ts.isoformat(), depth, *rest), strict=True))), file=file)
            elif path.suffix == ".csv":
                print(ts, depth, *rest, sep=",", file=file)
            else:
                print(f"{ts:%d.%m.%Y %H:%M:%S.%f}", -depth, *rest, sep=";", file=file)


def read(path: Path) -> None:
    process, began, count, most = psutil.Process(), time.process_time(), 0, 0
    with path.open("rb") as stream:
        for entry in Log(stream, LogOptions(pile="P1"), UTC, datetime.now(UTC)).entries():
            count += isinstance(entry, Reading)
            if count % 1000 == 0:
                most = max(most, process.memory_info().rss)
    size, seconds = path.stat().st_size / 1e6, time.process_time() - began
    print(f"{count:>9,} rows  {path.suffix:<6} {size:6.1f} MB  {seconds:6.1f} s  {most / 1e6:4.0f} MB")


def upload(folder: Path, counts: list[int]) -> None:
    import httpx

    from pilewatch_cli.launcher.ports import free_port
    from pilewatch_cli.launcher.stack import Stack

    data, http_port = folder / "data", free_port()
    with Stack(data, http_port, free_port(avoid=(http_port,))) as stack:
        url, token = stack.connection.url, stack.connection.token
        gateway = psutil.Process(int((data / "run" / "gateway.pid").read_text()))
        for count in counts:
            write(path := folder / "upload.csv", count)
            httpx.put(
                f"{url}/api/v1/sites/s{count}/design",
                json=json.loads(EXAMPLE.read_bytes()) | {"site": f"s{count}"},
                headers={"Authorization": f"Bearer {token}"},
                trust_env=False,
                timeout=60,
            ).raise_for_status()
            command = ["replay", str(path), "--pile", "P1", "--site", f"s{count}", "--url", url]
            began, most = time.monotonic(), 0
            env = os.environ | {"PILEWATCH_TOKEN": token}
            with subprocess.Popen([sys.executable, "-m", "pilewatch_cli", *command], env=env) as replay:
                while replay.poll() is None:
                    most = max(most, gateway.memory_info().rss)
                    time.sleep(0.1)
            print(
                f"{count:>9,} rows  uploaded in {time.monotonic() - began:.0f} s  gateway {most / 1e6:.0f} MB"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--forms", nargs="*", choices=FORMS, default=FORMS)
    parser.add_argument("--upload", action="store_true")
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.read:
        return read(options.read)
    with tempfile.TemporaryDirectory() as folder:
        for form in options.forms:
            for count in options.rows:
                write(path := Path(folder) / f"log.{form}", count)
                subprocess.run([sys.executable, __file__, "--read", str(path)], check=True)
        if options.upload:
            upload(Path(folder), options.rows)


if __name__ == "__main__":
    main()
