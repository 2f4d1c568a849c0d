"""`pilewatch up`, as a user runs it."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
from contextlib import contextmanager

import httpx
import psutil
import pytest

from pilewatch_cli.launcher.stack import Stack
from support import servers
from support.mqtt import logged_in, wait_until

NAMES = ("database", "broker", "ingest", "rules", "gateway")


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Up:
    def __init__(self, folder, *options, **env):
        self.folder, self.http_port, self.mqtt_port = folder, servers.free_port(), servers.free_port()
        ports = ["--http-port", str(self.http_port), "--mqtt-port", str(self.mqtt_port)]
        clean = {name: value for name, value in os.environ.items() if not name.startswith("PILEWATCH_")}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "pilewatch_cli", "up", "--data-dir", folder, *ports, *options],
            env=clean | env,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def wait_ready(self):
        line = self.process.stdout.readline()
        assert f"ready at http://127.0.0.1:{self.http_port}" in line, self.process.communicate()
        self.connection = json.loads((self.folder / "connection.json").read_text())

    def pid(self, name):
        return int((self.folder / "run" / f"{name}.pid").read_text())

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def serves(self):
        try:
            return httpx.get(f"{self.connection['url']}/readyz", trust_env=False).status_code == 200
        except httpx.TransportError:
            return False

    def end(self):
        self.process.terminate()
        return self.process.communicate(timeout=60)


@contextmanager
def running(folder, *options, **env):
    up = Up(folder, *options, **env)
    try:
        up.wait_ready()
        yield up
    finally:
        up.end()


def refusal(folder, *options, **env):
    up = Up(folder, *options, **env)
    try:
        out, said = up.process.communicate(timeout=60)
    finally:
        up.end()
    assert (up.process.returncode, out, len(said.splitlines())) == (1, "", 1), said
    return said


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with running(tmp_path_factory.mktemp("up") / "工地 数据") as up:
        yield up


def test_the_connection_file_is_private_and_complete(up):
    assert set(up.connection) == {"url", "token", "mqtt_host", "mqtt_port"}
    assert (up.connection["mqtt_host"], up.connection["mqtt_port"]) == ("127.0.0.1", up.mqtt_port)
    for path in [up.folder / "connection.json", *(up.folder / "secrets").iterdir()]:
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert up.serves()


def test_a_second_launcher_on_the_same_folder_is_refused(up):
    assert f"already running on {up.folder} (pid {up.process.pid})" in refusal(up.folder)
    assert (up.folder / "connection.json").exists()
    assert up.serves()


@pytest.mark.parametrize("name", NAMES)
def test_a_killed_process_is_restarted(up, name):
    killed = up.pid(name)
    os.kill(killed, signal.SIGKILL)
    wait_until(lambda: up.pid(name) != killed)
    if name in ("ingest", "rules", "gateway"):
        wait_until((up.folder / "run" / f"{name}.ready").exists)
    wait_until(up.serves)
    assert psutil.Process(up.pid(name)) in up.family()


def test_no_secret_is_in_a_log_or_a_command_line(up):
    shown = "".join(log.read_text() for log in (up.folder / "logs").iterdir())
    shown += str([psutil.Process(up.pid(name)).cmdline() for name in NAMES])
    secrets = [path.read_text().strip() for path in (up.folder / "secrets").iterdir()]
    assert len(secrets) == 3
    assert [secret for secret in secrets if secret in shown] == []


def test_each_signal_stops_everything_and_the_token_outlasts_it(tmp_path):
    tokens = set()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        with running(tmp_path) as up:
            tokens.add(up.connection["token"])
            family = up.family()
            os.killpg(up.process.pid, number)  # To the group, as a terminal sends it.
            assert up.process.wait(60) == 0
            assert up.process.stderr.read() == ""
        assert list(filter(is_alive, family)) == []
        assert [path.name for path in (tmp_path / "run").iterdir()] == ["lock"]
        assert not (tmp_path / "connection.json").exists()
    assert len(tokens) == 1


def test_ctrl_c_during_the_start_leaves_nothing_running(tmp_path):
    up = Up(tmp_path)
    try:
        wait_until((tmp_path / "run" / "gateway.pid").exists)
        family = up.family()
        up.process.send_signal(signal.SIGINT)
        assert up.process.wait(60) == 0
    finally:
        up.end()
    assert list(filter(is_alive, family)) == []


def test_what_a_killed_launcher_leaves_is_stopped_by_its_warden_or_else_the_next_start(tmp_path):
    with running(tmp_path) as first:
        family = first.family()
        warden = next(process for process in family if "launcher.warden" in " ".join(process.cmdline()))
        first.process.send_signal(signal.SIGSTOP)
        warden.kill()
        first.process.kill()
    with running(tmp_path) as second:
        assert second.serves()
        assert list(filter(is_alive, family)) == []
        family = second.family()
        second.process.kill()
        wait_until(lambda: not any(map(is_alive, family)))
    assert not (tmp_path / "connection.json").exists()


@pytest.mark.parametrize("option", ["--http-port", "--mqtt-port"])
def test_a_taken_port_gets_one_line(tmp_path, option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        said = refusal(tmp_path, option, str(port))
    assert f"Port {port} is already in use" in said
    assert option in said
    assert list((tmp_path / "run").glob("*.pid")) == []


def test_an_unusable_data_folder_gets_one_line(tmp_path):
    (tmp_path / "file").touch()
    assert f"{tmp_path / 'file'}: a file is in its place" in refusal(tmp_path / "file")
    assert "Not a directory" in refusal(tmp_path / "file" / "data")


def test_a_folder_named_database_that_is_not_ours_is_left_alone(tmp_path):
    (tmp_path / "database").mkdir()
    assert "database-password does not" in refusal(tmp_path)
    assert (tmp_path / "database").stat().st_uid == os.geteuid()


def test_a_bad_setting_gets_one_line_that_names_it(tmp_path):
    said = refusal(tmp_path, PILEWATCH_ADMIN_TOKEN="hunter2")
    assert said.startswith("PILEWATCH_ADMIN_TOKEN: ")
    assert "hunter2" not in said


def test_an_outside_server_that_is_not_there_gets_one_line(tmp_path):
    port = servers.free_port()
    said = refusal(tmp_path, PILEWATCH_DATABASE_URL=f"postgresql://me:hunter2@127.0.0.1:{port}/piles")
    assert "PILEWATCH_DATABASE_URL" in said
    assert str(port) in said
    assert "hunter2" not in said
    said = refusal(tmp_path, PILEWATCH_MQTT_HOST="127.0.0.1", PILEWATCH_MQTT_PORT=str(port))
    assert f"127.0.0.1:{port} cannot be reached" in said


def test_outside_servers_are_used_in_place_of_our_own(tmp_path):
    with servers.postgres(tmp_path / "theirs") as url, servers.mosquitto(tmp_path / "theirs") as broker:
        env = {
            "PILEWATCH_DATABASE_URL": url,
            "PILEWATCH_MQTT_HOST": broker.host,
            "PILEWATCH_MQTT_PORT": str(broker.port),
            "PILEWATCH_MQTT_USERNAME": broker.username,
            "PILEWATCH_MQTT_PASSWORD": broker.password,
        }
        with running(tmp_path / "ours", **env) as up:
            assert {path.stem for path in (up.folder / "run").glob("*.pid")} == {"ingest", "rules", "gateway"}
            assert up.connection["mqtt_port"] == broker.port
            assert up.serves()
        assert broker.child.running


def test_the_trial_broker_says_what_it_is_and_a_registered_rig_gets_its_receipt(tmp_path, request):
    notices = []
    ports = servers.free_port(), servers.free_port()
    with Stack(tmp_path, *ports, env={"PILEWATCH_BROKER": "amqtt"}, say=notices.append) as stack:
        assert any("for trials" in line and "install mosquitto" in line for line in notices)
        headers = {"Authorization": f"Bearer {stack.connection.token}"}
        with httpx.Client(base_url=f"{stack.connection.url}/api/v1", headers=headers, trust_env=False) as api:
            design = json.loads((request.config.rootpath / "examples" / "bridge.json").read_bytes())
            api.put("/sites/bridge/design", json=design).raise_for_status()
            login = api.post("/sites/bridge/rigs", json={"id": "r1"}).raise_for_status().json()
            with logged_in(stack.connection.mqtt_port, login["username"], login["password"]) as rig:
                rig.subscribe("pilewatch/v1/bridge/r1/receipt")
                reading = {
                    "ts": "2026-03-02T08:00:00+08:00",
                    "pile": design["piles"][0]["id"],
                    "depth_m": 1.5,
                }
                rig.publish(
                    "pilewatch/v1/bridge/r1/telemetry", json.dumps({"id": "b1", "readings": [reading]})
                )
                assert json.loads(rig.take()[0])["id"] == "b1"
            assert api.get("/sites/bridge/rigs/r1").json()["readings"] == 1
