"""`pilewatch demo`, as a user starts and stops it."""

import json
import signal
import subprocess
import sys

import httpx
import psutil

from support.mqtt import wait_until
from support.servers import free_port


def test_the_demo_opens_a_case_by_itself_and_ctrl_c_leaves_nothing(tmp_path):
    command = [sys.executable, "-m", "pilewatch_cli", "demo", "--data-dir", "data"]
    command += ["--http-port", str(free_port()), "--mqtt-port", str(free_port())]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as demo:
        try:
            link = next(line.strip() for line in demo.stdout if "sign-in" in line)
            url = json.loads((tmp_path / "data/connection.json").read_text())["url"]
            headers = {"Authorization": "Bearer " + link.split("token=")[1].split("&")[0]}
            with httpx.Client(base_url=f"{url}/api/v1", headers=headers, trust_env=False) as designer:
                (case,) = wait_until(lambda: designer.get("/sites/demo-bridge/cases").json()["items"], 60)
            assert case["triggers"][0]["rule"] == "first_pressure_low"
            children = psutil.Process(demo.pid).children(recursive=True)
        finally:
            demo.send_signal(signal.SIGINT)
        assert (demo.wait(60), demo.stderr.read()) == (0, "")
    wait_until(
        lambda: not [child for child in children if child.is_running() and child.status() != "zombie"], 5
    )
