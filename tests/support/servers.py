"""A real PostgreSQL and a real Mosquitto on free loopback ports, set up as `pilewatch up` sets them up."""

import secrets
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from pilewatch.settings import Settings
from pilewatch_cli.launcher import mosquitto as mosquitto_server
from pilewatch_cli.launcher import postgres as postgres_server
from pilewatch_cli.launcher.child import Child
from pilewatch_cli.launcher.ports import LOOPBACK, free_port

__all__ = ["Broker", "free_port", "mosquitto", "postgres", "running"]


@contextmanager
def running(child):
    child.start()
    try:
        child.wait_ready()
        yield child
    finally:
        child.ask_to_stop()
        child.wait_stopped()


@contextmanager
def postgres(folder):
    """Yields the URL of an empty database. Its role may create others, and is no superuser."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    port, password = free_port(), "only-for-tests"
    with running(postgres_server.server(folder / "database", folder / "database.log", port, password)):
        yield postgres_server.url(port, password)


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str
    password: str
    child: Child = field(repr=False)

    def settings(self, database_url="postgresql://unused", **others):
        """The settings of a service that uses this broker."""
        return Settings(
            database_url=database_url,
            mqtt_host=self.host,
            mqtt_port=self.port,
            mqtt_username=self.username,
            mqtt_password=self.password,
            **others,
        )


@contextmanager
def mosquitto(folder, tls=None):
    """Yields a Broker, with the services' login. `tls` is a second listener."""
    installed = mosquitto_server.find()
    assert installed, "The tests need Mosquitto 2 with its dynamic security plugin: run `make test`."
    folder = Path(folder)
    port, password = free_port(), secrets.token_urlsafe()
    child = mosquitto_server.server(
        installed, folder / "broker", folder / "broker.log", LOOPBACK, port, password, tls
    )
    with running(child):
        yield Broker(LOOPBACK, port, mosquitto_server.USERNAME, password, child)
