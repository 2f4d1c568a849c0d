"""Time and memory to read and check a design of many piles, in each form.

    python benchmarks/design_files.py [--piles 2000 20000] [--forms json yaml csv xlsx]

The design repeats the first pile of examples/bridge.json on a 6 m grid, with a borehole for every 20 piles.
Each measurement runs in a process of its own. Times are processor seconds.
"""

import argparse
import csv
import io
import json
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

import yaml

from pilewatch.formats.design_file import design_from
from pilewatch.formats.design_input import design_workbook, examine
from pilewatch.formats.tables.reading import read_tables

EXAMPLE = Path(__file__).parents[1] / "examples" / "bridge.json"
FORMS = ("json", "yaml", "csv", "xlsx")


def document(count: int) -> dict[str, Any]:
    example = json.loads(EXAMPLE.read_bytes())
    boreholes = [example["boreholes"][0] | {"id": f"ZK{n}"} for n in range(count // 20 + 1)]
    piles = [
        example["piles"][0]
        | {"id": f"P{n}", "borehole": f"ZK{n // 20}", "x_m": n % 100 * 6, "y_m": n // 100 * 6}
        for n in range(count)
    ]
    return {**example, "boreholes": boreholes, "piles": piles}


def write(count: int, folder: Path) -> None:
    text = json.dumps(document(count), ensure_ascii=False, indent=1)
    (folder / "json").write_text(text, encoding="utf-8")
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    (folder / "yaml").write_bytes(yaml.dump(json.loads(text), Dumper=dumper, encoding="utf-8"))
    design, start = design_from(json.loads(text)), time.process_time()
    workbook = design_workbook(design, "zh")
    print(f"{count:>7,} piles  exported in {time.process_time() - start:.1f} s", flush=True)
    (folder / "xlsx").write_bytes(workbook)
    with zipfile.ZipFile(folder / "csv", "w") as archive:
        for table in read_tables(io.BytesIO(workbook)):
            rows = io.StringIO()
            csv.writer(rows).writerows(row.cells for row in table.rows)
            archive.writestr(f"{table.sheet}.csv", rows.getvalue().encode("gb18030"))


def measure(file: Path) -> None:
    content, start = file.read_bytes(), time.process_time()
    done: list[float] = []
    examined = examine([(f"design.{file.name}", content)], each=lambda _: done.append(time.process_time()))
    if examined.problems:
        sys.exit(str(examined.problems[:3]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{len(done):>7,} piles  {file.name:<4} {len(content) / 1e6:5.1f} MB  read {done[0] - start:5.1f} s"
        f"  calculate {done[-1] - done[0]:5.1f} s  peak {peak:4.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--piles", type=int, nargs="+", default=[2_000, 20_000])
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure)
    elif arguments.write:
        write(arguments.piles[0], arguments.write)
    else:
        for count in arguments.piles:
            with tempfile.TemporaryDirectory() as folder:
                subprocess.run(
                    [sys.executable, __file__, "--piles", str(count), "--write", folder], check=True
                )
                for form in arguments.forms:
                    subprocess.run([sys.executable, __file__, "--measure", f"{folder}/{form}"], check=True)


if __name__ == "__main__":
    main()
