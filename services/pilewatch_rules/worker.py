"""A thread that does one kind of work until none is left, then sleeps until woken or the next poll."""

import logging
import threading
import time
from collections.abc import Callable

from pilewatch.store.database import Unavailable

log = logging.getLogger(__name__)


class Worker(threading.Thread):
    def __init__(
        self, name: str, step: Callable[[], object], stop: threading.Event, poll_s: float = 1.0
    ) -> None:
        """`step` returns something true while there may be more to do."""
        super().__init__(name=name, daemon=True)
        self.step, self.stop, self.poll_s = step, stop, poll_s
        self.woken = threading.Event()
        # When a step last ended well.
        self.stepped_at = time.monotonic()

    def wake(self, _payload: str | None = None) -> None:
        self.woken.set()

    def run(self) -> None:
        while not self.stop.is_set():
            self.woken.clear()
            try:
                more = self.step()
                self.stepped_at = time.monotonic()
                if more:
                    continue
            except Unavailable as error:
                log.warning("%s waits for the database: %s", self.name, error)
            except Exception:
                log.exception("%s failed, and will try again", self.name)
                self.stop.wait(self.poll_s)
            self.woken.wait(self.poll_s)
