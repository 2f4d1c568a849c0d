"""Draining a backlog that waits in Mosquitto: PileWatch, a bare paho loop, and one INSERT a message."""

import time
from collections.abc import Callable, Iterator
from statistics import median

import psycopg
import rigs
from bench import START_S, Bench
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

RIGS = 20
RUNS = 3


def messages(site: str, leaf: str, piles_each: int, per_message: int) -> Iterator[tuple[str, bytes]]:
    """The rigs take turns, as they would have while ingest was away."""
    shifts = [
        rigs.shift(range(n * piles_each, (n + 1) * piles_each), START_S, per_message) for n in range(RIGS)
    ]
    for payloads in zip(*shifts, strict=True):
        yield from ((f"pilewatch/v1/{site}/rig{n}/{leaf}", payload) for n, payload in enumerate(payloads))


def baseline(bench: Bench, count: int, take: Callable[[MQTTMessage], object] | None) -> float:
    """Messages a second."""
    client = Client(CallbackAPIVersion.VERSION2, "baseline", clean_session=False)
    client.username_pw_set(*bench.login)
    client.on_subscribe = lambda *_: client.disconnect()
    client.connect("127.0.0.1", bench.system.mqtt_port)
    client.subscribe("pilewatch/v1/+/+/reference", qos=1)
    client.loop_forever()
    bench.publish(m for m, _ in zip(messages("site0", "reference", 1, 1), range(count), strict=False))
    left = count

    def on_message(_client: Client, _data: object, message: MQTTMessage) -> None:
        nonlocal left
        left -= 1
        if take:
            take(message)

    client.on_message = on_message
    began = time.perf_counter()
    client.reconnect()
    while left > 0 and time.perf_counter() < began + 300:
        client.loop()
    rate = (count - left) / (time.perf_counter() - began)
    client.disconnect()
    client.loop_forever()
    return rate


def inserting(bench: Bench) -> float:
    with psycopg.connect(bench.system.database.url, autocommit=True) as connection:
        connection.execute("CREATE TABLE reference (topic text, body jsonb)")
        insert = "INSERT INTO reference VALUES (%s, %s)"
        rate = baseline(bench, 10_000, lambda m: connection.execute(insert, [m.topic, m.payload.decode()]))
        connection.execute("DROP TABLE reference")
    return rate


def pilewatch(bench: Bench, piles_each: int, per_message: int) -> float:
    """Readings a second, from when a paused ingest goes on until the last of them is judged."""
    site, ingest, count = (
        bench.site(RIGS * piles_each),
        bench.process("ingest"),
        RIGS * piles_each * rigs.PER_PILE,
    )
    backlog = list(messages(site.id, "telemetry", piles_each, per_message))
    ingest.suspend()
    try:
        bench.publish(backlog)
    finally:
        ingest.resume()
    with bench.watched():
        began = time.perf_counter()
        bench.wait_judged(site, count)
        took = time.perf_counter() - began
    weak = {alert["pile"] for alert in site.alerts(rule="first_pressure_low", state="open")}
    if weak != {f"P{n}" for n in range(9, RIGS * piles_each, 10)}:
        raise SystemExit(f"The wrong piles were found weak: {sorted(weak)}")
    return count / took


def measure(bench: Bench, *, quick: bool) -> None:
    works = {
        "Bare paho loop, messages": lambda: baseline(bench, RIGS * rigs.PER_PILE, None),
        "One INSERT a message, messages": lambda: inserting(bench),
        "PileWatch, one reading a message, readings": lambda: pilewatch(bench, 1, 1),
        "PileWatch, 50 readings a message, readings": lambda: pilewatch(bench, 5, 50),
    }
    rounds = [[work() for work in works.values()] for _ in range(1 if quick else RUNS)]
    bare, insert, single, fifty = (median(rates) for rates in zip(*rounds, strict=True))
    for name, rates in zip(works, zip(*rounds, strict=True), strict=True):
        print(f"{name} a second: {median(rates):,.0f} ({min(rates):,.0f} to {max(rates):,.0f})")
    print(
        f"One a message: {single / bare:.2f} x the bare loop (target 0.5), {single / insert:.1f} x INSERT (4)"
    )
    print(f"50 a message: {fifty / bare:.2f} x the bare loop (target 2.5)")
