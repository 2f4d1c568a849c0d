"""How quickly a site's overview opens, pans and follows an event, in Chromium, with many piles.

    python benchmarks/site_plan.py [--piles 5000] [--picture FILE]

A whole system is started on loopback. The design repeats the first pile of examples/bridge.json on a 6 m
grid, and the statuses are made up. Times are medians by the wall clock, with software rendering.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from pilewatch_cli.launcher.ports import free_port
from pilewatch_cli.launcher.stack import Stack
from support.browser import Visitor, chromium
from support.domain import example
from support.strokes import stroke
from support.system import Site, System

MADE_UP = """UPDATE pile SET status = CASE WHEN position < %(done)s THEN 'concreted'
    ELSE (ARRAY['cleared', 'formed', 'in_progress'])[position %% 3 + 1] END WHERE position < %(done)s + 300"""
# Zooms in and out a little, so that nearly every pile is drawn in every frame.
FRAMES = """async () => {
    const [plan, times] = [document.getElementById("plan"), []];
    for (let n = 0; n < 40; n++) {
        const start = performance.now();
        plan.dispatchEvent(new WheelEvent("wheel", { deltaY: n % 2 ? 1 : -1, cancelable: true }));
        await new Promise(requestAnimationFrame);
        times.push(performance.now() - start);
    }
    return times;
}"""


def timed(name: str, action: Callable[[int], object]) -> None:
    times = []
    for turn in range(7):
        start = time.perf_counter()
        action(turn)
        times.append(time.perf_counter() - start)
    print(f"{name:<44}{1000 * median(times):>6.0f} ms", flush=True)


def measure(system: System, count: int, picture: Path | None) -> None:
    design = example("bridge")
    design["piles"] = [
        design["piles"][0] | {"id": f"P{n}", "x_m": n % 100 * 6, "y_m": n // 100 * 6} for n in range(count)
    ]
    system.admin.timeout = 600
    site = Site(system, design)
    system.database.run(lambda tx: tx.execute(MADE_UP, {"done": count * 2 // 5}))
    rigs = [site.rig(f"rig{n}") for n in range(7)]
    with chromium() as browser:
        page = Visitor(browser, system.url).sign_in(site.token("designer"), site.path)

        def open_site(_turn: int) -> None:
            page.goto(site.path)
            page.wait_for_selector(f'#plan[data-drawn="{count}"]')

        def weak_stroke(turn: int) -> None:
            rigs[turn].publish(stroke(turn, "E1", 1, 17, pile=f"P{count - 1 - turn * (count // 15)}"))
            page.wait_for_function(
                "(count) => document.querySelectorAll('#decisions li').length === count", arg=turn + 1
            )

        timed("Overview, from the server", lambda _: page.request.get(site.path))
        timed("Plan's data, from the server", lambda _: page.request.get(f"{site.path}/plan"))
        timed("Opening it until every pile is drawn", open_site)
        print(f"{'A frame while zooming':<44}{median(page.evaluate(FRAMES)):>6.0f} ms")
        timed("Weak stroke to its case listed, back to back", weak_stroke)
        if picture:
            page.screenshot(path=picture)
    site.exits.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--piles", type=int, default=5000)
    parser.add_argument("--picture", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Stack(folder, free_port(), free_port()) as stack:
        system = System(stack)
        measure(system, given.piles, given.picture)
        system.database.close()


if __name__ == "__main__":
    main()
