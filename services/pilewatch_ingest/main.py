"""`pilewatch ingest`."""

from pilewatch import service
from pilewatch.store.database import Database
from pilewatch_ingest.subscriber import Subscriber


def main() -> None:
    settings, stop = service.start("ingest")
    with Database(settings.database_url.get_secret_value(), size=1, timeout_s=2) as database:
        Subscriber(settings, database, stop, lambda: service.announce_ready(settings)).run()
