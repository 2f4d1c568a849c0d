"""The bundled PostgreSQL."""

import stat
import subprocess
import sys

import psutil
import psycopg
import pytest

from pilewatch.store.probe import why_unreachable
from pilewatch_cli.launcher import postgres
from support import servers
from support.mqtt import wait_until


def value(url, query):
    with psycopg.connect(url) as connection:
        return connection.execute(query).fetchone()[0]


def test_it_runs_under_a_private_long_chinese_path_and_loosens_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "zh_CN.GBK")
    private = tmp_path / "private"
    private.mkdir(mode=0o700)
    depth = 6 if sys.platform == "linux" else 2  # Six make 1,200 bytes; PostgreSQL's own limit is 1,024.
    with servers.postgres(private.joinpath("工地 'A' $1", *["桥" * 66] * depth)) as url:
        assert value(url, "SELECT length('支盘桩')") == 3
        assert value(url, "SHOW server_encoding") == "UTF8"
        assert value(url, "SHOW fsync") == "on"
        assert value(url, "SHOW listen_addresses") == "127.0.0.1"
        assert value(url, "SELECT rolcreatedb AND NOT rolsuper FROM pg_roles WHERE rolname = current_user")
        refusal = why_unreachable(url.replace("only-for-tests", "mistyped"))
        assert "password authentication failed" in refusal
        assert "mistyped" not in refusal
    assert stat.S_IMODE(private.stat().st_mode) == 0o700


def test_a_killed_server_comes_back_past_a_busy_backend_and_a_stale_lock_file(tmp_path):
    port = servers.free_port()
    url = postgres.url(port, "password")
    server = postgres.server(tmp_path / "database", tmp_path / "log", port, "password")
    with servers.running(server), psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE TABLE kept AS SELECT 7 AS n")
        backend = psutil.Process(connection.info.backend_pid)
        endless = [postgres.binaries() / "psql", url, "-c", "DO $$BEGIN LOOP END LOOP; END$$"]
        with subprocess.Popen(endless, stderr=subprocess.DEVNULL) as busy:
            wait_until(lambda: value(url, "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'DO%'"))
            server.process.kill()
            server.process.wait()
            # As after a reboot, the pid in the lock file is now another program's.
            (tmp_path / "database" / "postmaster.pid").write_text(f"{busy.pid}\n")
            server.start()
            server.wait_ready()
        assert value(url, "SELECT n FROM kept") == 7
        assert not backend.is_running() or backend.status() == psutil.STATUS_ZOMBIE


def test_an_interrupted_first_start_is_begun_again(tmp_path):
    (tmp_path / "database.draft" / "base").mkdir(parents=True)
    with servers.postgres(tmp_path) as url:
        assert value(url, "SELECT current_database()") == "pilewatch"


@pytest.mark.parametrize(
    "url", ["hunter2", "postgres//me:hunter2@127.0.0.1", "postgresql://me:hunter2%@127.0.0.1"]
)
def test_a_malformed_url_is_not_quoted(url):
    assert why_unreachable(url).startswith("it should read postgresql://USER:PASSWORD@")
