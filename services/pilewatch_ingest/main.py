"""`pilewatch ingest`."""

import threading

from pilewatch import service, vitals
from pilewatch.store.database import Database
from pilewatch_ingest import stand_ins
from pilewatch_ingest.pulse import OwnPulse
from pilewatch_ingest.subscriber import Subscriber


def main() -> None:
    settings, stop = service.start("ingest")
    with Database(settings.database_url.get_secret_value(), size=1, timeout_s=2) as database:
        pulse = OwnPulse(settings, database)
        vitals.serve(settings, pulse.troubles)
        watcher = threading.Thread(target=stand_ins.watch, args=(settings, stop), daemon=True)
        if settings.mqtt_share_group:
            watcher.start()
        Subscriber(settings, database, stop, pulse).run()
        if watcher.is_alive():
            watcher.join(3)
