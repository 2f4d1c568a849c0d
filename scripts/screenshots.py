"""Takes the pictures in docs/images from `pilewatch demo`, whose sites and readings are simulated.

    python scripts/screenshots.py [--into FOLDER]

It needs the development packages and Chromium, and takes about two minutes.
"""

import argparse
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from playwright.sync_api import Page

from pilewatch_cli.launcher.ports import free_port
from support.browser import Visitor, chromium, wait_until_live

WIDTH = 1360
# For the weak plate to be finished.
WORK_MS = 20_000


@contextmanager
def demo() -> Iterator[str]:
    """Yields the link that signs in to the first site."""
    command = [sys.executable, "-m", "pilewatch_cli", "demo", "--speed", "4"]
    command += ["--http-port", str(free_port()), "--mqtt-port", str(free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            assert process.stdout is not None
            link = next((line.strip() for line in process.stdout if "/sign-in#" in line), None)
            yield link or sys.exit("The demo did not start.")
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()


def save(page: Page, path: Path, down_to: str) -> None:
    """From the top of the page to the bottom of an element."""
    wait_until_live(page)
    page.wait_for_timeout(1000)
    page.evaluate("scrollTo(0, 0)")
    box = page.locator(down_to).bounding_box()
    assert box is not None
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 12}
    page.screenshot(path=path, full_page=True, clip=clip)
    print(f"{path.name}: {path.stat().st_size // 1024} KiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--into", type=Path, default=Path(__file__).parents[1] / "docs" / "images")
    folder = parser.parse_args().into
    folder.mkdir(parents=True, exist_ok=True)
    with demo() as link, chromium() as browser:
        visitor = Visitor(browser, link.partition("/sign-in")[0], viewport={"width": WIDTH, "height": 820})
        page = visitor.page
        page.goto(link)
        weak = page.locator("#decisions a", has_text="First squeeze pressure").first
        weak.wait_for(timeout=120_000)
        page.locator("#decisions li").nth(1).wait_for(timeout=300_000)
        site, case = page.url, weak.get_attribute("href")
        page.wait_for_timeout(WORK_MS)
        for language in ("zh", "en"):
            page.goto(f"{site}?lang={language}")
            save(page, folder / f"site-{language}.png", ".site")
            page.goto(f"{case}?lang={language}")
            page.locator(".proposal").first.click()
            save(page, folder / f"case-{language}.png", "#proposals")
            page.locator("h1 a").click()
            save(page, folder / f"pile-{language}.png", "#element-E1")
        if visitor.errors:
            sys.exit("\n".join(visitor.errors))


if __name__ == "__main__":
    main()
