"""The trial broker's process. It is started in its own folder, with the address to listen on."""

import asyncio
import logging
import sys
from functools import partial
from pathlib import Path

from pilewatch.settings import Settings
from pilewatch.store.rigs import login_is_valid
from pilewatch_cli.launcher.trial_broker import TrialBroker


async def serve(host: str, settings: Settings) -> None:
    assert settings.mqtt_username and settings.mqtt_password, "The launcher sets the services' login."
    await TrialBroker(
        host,
        settings.mqtt_port,
        (settings.mqtt_username, settings.mqtt_password.get_secret_value()),
        partial(login_is_valid, settings.database_url.get_secret_value()),
        Path("retained.json"),
    ).serve()


if __name__ == "__main__":
    # Never DEBUG: amqtt would log whole packets, passwords and all.
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    asyncio.run(serve(sys.argv[1], Settings()))
