"""Reaching an installation's database from a command, whether or not PileWatch is running."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pilewatch.store.probe import why_unreachable
from pilewatch_cli.launcher import plan, ports, postgres
from pilewatch_cli.launcher.errors import LaunchError
from pilewatch_cli.launcher.folder import DataFolder
from pilewatch_cli.launcher.supervisor import Supervisor


def outside_database() -> str | None:
    """The database of PILEWATCH_DATABASE_URL, if that is set. As for `up`, it comes before the folder's."""
    if not os.environ.get("PILEWATCH_DATABASE_URL"):
        return None
    given = {name: value for name, value in os.environ.items() if value}
    url = plan.settings_of(given).database_url.get_secret_value()
    if cause := why_unreachable(url):
        raise LaunchError(f"Cannot use the database of PILEWATCH_DATABASE_URL: {cause}")
    return url


@contextmanager
def database_of(folder: DataFolder) -> Iterator[str]:
    """Yields its URL. The database of a stopped installation runs for the length of the block."""
    if url := outside_database():
        yield url
        return
    if not (folder.root / "database").is_dir():
        raise LaunchError(
            f"There is no database in {folder.root}: give the data folder with --data-dir, "
            "or set PILEWATCH_DATABASE_URL."
        )
    home, password = folder.server("database")
    if port := postgres.running_port(home):
        yield postgres.url(port, password)
        return
    with folder.locked() as lock, started(folder, lock, home, password) as url:
        yield url


@contextmanager
def started(folder: DataFolder, lock: int, home: Path, password: str) -> Iterator[str]:
    """Runs the database in `home`, which is made if need be. The caller holds the folder's lock."""
    with Supervisor(folder, lock, threading.Event(), lambda _line: None) as supervisor:
        port = ports.free_port()
        supervisor.start(postgres.server(home, folder.log("database"), port, password))
        yield postgres.url(port, password)
