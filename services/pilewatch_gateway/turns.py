"""Each caller's share of the gateway: a few requests at work, a bounded queue, and then a refusal."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from pilewatch.model.base import note
from pilewatch.operations.errors import TooMany

RETRY_AFTER_S = 5


@dataclass(slots=True)
class _Queue:
    turns: asyncio.Semaphore
    open: int = 0


class Lane:
    """One kind of request. Of a caller's `most_open`, `at_work` have a turn and the rest wait in order."""

    def __init__(self, at_work: int, most_open: int, patience_s: float) -> None:
        self.at_work, self.most_open, self.patience_s = at_work, most_open, patience_s
        self._queues: dict[str, _Queue] = {}

    @asynccontextmanager
    async def turn(self, caller: str) -> AsyncIterator[Callable[[], None]]:
        """Yields a function that hands the turn on early. The request counts as open to the block's end."""
        queue = self._queues.setdefault(caller, _Queue(asyncio.Semaphore(self.at_work)))
        if queue.open >= self.most_open:
            raise TooMany(note("access.too_many"), RETRY_AFTER_S)
        queue.open += 1
        held = False

        def hand_on() -> None:
            nonlocal held
            if held:
                held = False
                queue.turns.release()

        try:
            try:
                async with asyncio.timeout(self.patience_s):
                    held = await queue.turns.acquire()
            except TimeoutError:
                raise TooMany(note("access.too_many"), RETRY_AFTER_S) from None
            yield hand_on
        finally:
            hand_on()
            queue.open -= 1
            if not queue.open:
                del self._queues[caller]
