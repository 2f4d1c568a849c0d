"""`pilewatch rules`: judges due piles, watches for silent rigs, and sends what is in the outbox."""

import time

from pilewatch import service
from pilewatch.operations.judging import judge_next
from pilewatch.store import outbox, piles, rigs
from pilewatch.store.database import Database
from pilewatch_rules.order_relay import OrderRelay
from pilewatch_rules.worker import Worker

# After a restart, time for ingest to take in what rigs sent meanwhile, before any is called silent.
LONGEST_GRACE_S = 30.0


def main() -> None:
    settings, stop = service.start("rules")
    with Database(settings.database_url.get_secret_value(), size=4, timeout_s=2) as database:
        database.run(piles.retry_faulted)
        watch_from = time.monotonic() + min(settings.rig_silence_s, LONGEST_GRACE_S)

        def watch_for_silence() -> None:
            if time.monotonic() >= watch_from:
                database.run(lambda tx: rigs.mark_silent(tx, settings.rig_silence_s))

        judge = Worker("judge", lambda: database.run(judge_next, snapshot=True), stop)
        relay = Worker("order relay", OrderRelay(settings, database).send_next, stop)
        workers = [judge, relay, Worker("silence timer", watch_for_silence, stop)]
        for worker in workers:
            worker.start()
        service.announce_ready(settings)
        database.listen({piles.DUE: judge.wake, outbox.WAKE: relay.wake}, stop)
        for worker in workers:
            worker.wake()
        for worker in workers:
            worker.join(timeout=5)
