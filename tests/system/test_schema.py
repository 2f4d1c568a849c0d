"""Migrations, and what the schema itself refuses."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from pilewatch.store.schema import SchemaError, migrate, versions


@pytest.fixture
def empty_database(system, request):
    name = f"schema_{abs(hash(request.node.name))}"
    with psycopg.connect(system.database.url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{system.database.url.rsplit('/', 1)[0]}/{name}"


def test_migrations_are_numbered_from_one_without_gaps():
    assert versions() == [f"{number:04}" for number in range(1, len(versions()) + 1)]


def test_services_that_start_together_migrate_once(empty_database):
    with ThreadPoolExecutor() as pool:
        list(pool.map(migrate, [empty_database] * 3))
    with psycopg.connect(empty_database) as connection:
        assert connection.execute("SELECT version_num FROM schema_version").fetchall() == [(versions()[-1],)]


def test_a_database_from_a_later_release_is_left_alone(empty_database):
    migrate(empty_database)
    with psycopg.connect(empty_database) as connection:
        connection.execute("UPDATE schema_version SET version_num = '9999'")
    with pytest.raises(SchemaError, match="later release"):
        migrate(empty_database)


@pytest.mark.parametrize("table", ["revision", "pile_revision", "borehole_revision", "inspection", "history"])
def test_history_is_append_only(site, table):
    with pytest.raises(psycopg.errors.RaiseException), site.system.database.transaction() as tx:
        tx.execute(f"DELETE FROM {table} WHERE site = %s", [site.id])
