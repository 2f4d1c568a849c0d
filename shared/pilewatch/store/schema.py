"""Brings a database up to this release's schema. Every service does it on start, one at a time."""

import logging
from pathlib import Path

import psycopg

from pilewatch.store.database import translated

MIGRATIONS = Path(__file__).with_name("migrations")
_LOCK = 0x70696C65
log = logging.getLogger(__name__)


class SchemaError(Exception):
    pass


def versions() -> list[str]:
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def migrate(url: str, target: str | None = None) -> None:
    """All pending migrations run in one transaction, so a failure or a kill leaves the old schema whole."""
    known = versions()
    target = target or known[-1]
    with translated(), psycopg.connect(url, autocommit=True, connect_timeout=5) as connection:
        connection.execute("SELECT pg_advisory_lock(%s)", [_LOCK])
        if connection.info.parameter_status("server_encoding") != "UTF8":
            raise SchemaError("The database must be created with ENCODING 'UTF8', to hold Chinese text.")
        current = None
        if _value(connection, "SELECT to_regclass('schema_version')"):
            current = _value(connection, "SELECT version_num FROM schema_version")
        if current is not None and current not in known:
            raise SchemaError(f"The database has schema {current}, from a later release. Upgrade PileWatch.")
        if current != target:
            _upgrade(url, target)
            log.info("schema migrated from %s to %s", current, target)
        _use_timescale(connection)


def _value(connection: psycopg.Connection[tuple[object, ...]], query: str) -> object:
    row = connection.execute(query).fetchone()
    return row[0] if row else None


def _upgrade(url: str, target: str) -> None:
    # Imported here, so that a service that finds the schema current never loads SQLAlchemy.
    from alembic import command
    from alembic.config import Config
    from sqlalchemy import NullPool, create_engine

    engine = create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(url), poolclass=NullPool)
    with engine.begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, target)


def _use_timescale(connection: psycopg.Connection[tuple[object, ...]]) -> None:
    """Makes `reading` a hypertable, rows and all, where the server has TimescaleDB.

    This is no migration, because a database may move to such a server at any version.
    """
    if not _value(connection, "SELECT 1 FROM pg_available_extensions WHERE name = 'timescaledb'"):
        return
    try:
        connection.execute("CREATE EXTENSION IF NOT EXISTS timescaledb")
    except psycopg.Error as error:
        log.warning("TimescaleDB is installed but cannot be used, so readings go in a plain table: %s", error)
        return
    connection.execute(
        "SELECT create_hypertable('reading', 'ts', chunk_time_interval => INTERVAL '7 days',"
        " create_default_indexes => false, if_not_exists => true, migrate_data => true)"
    )
