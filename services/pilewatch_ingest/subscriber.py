"""The loop that takes telemetry off the broker, in one thread.

Messages gather until the socket goes idle or the batch is full. The batch is committed, and only then
acknowledged. While the database is away nothing more is read, so the broker holds the backlog.
"""

import json
import logging
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from pilewatch.broker import topics
from pilewatch.broker.client import has_bytes_waiting, new_client
from pilewatch.operations.ingesting import Message, Outcome, ingest
from pilewatch.settings import Settings
from pilewatch.store.database import Database, Unavailable
from pilewatch_ingest.fixed import FixedTopics
from pilewatch_ingest.pulse import Pulse

MOST_MESSAGES = 1000
MOST_BYTES = 1_000_000
# A steady stream never goes idle, and its alerts must not wait for a full batch.
LONGEST_GATHER_S = 0.05
log = logging.getLogger(__name__)


class Subscriber:
    def __init__(self, settings: Settings, database: Database, stop: threading.Event, pulse: Pulse) -> None:
        self.settings, self.database, self.stop, self.pulse = settings, database, stop, pulse
        self.client = new_client(settings, "ingest", persistent=True, manual_ack=True)
        self.client.on_connect = self._on_connect
        self.client.on_subscribe = self._on_subscribe
        self.client.on_message = self._on_message
        self.fixed = FixedTopics(self.client, database, self._shared)
        self.client.on_unsubscribe = lambda _client, _data, mid, _codes, _properties: self._on_gone(mid)
        self.batch: list[tuple[Message | None, int, int]] = []
        self.bytes = 0
        # The last gathering ended because nothing more was waiting.
        self.drained = False

    def run(self) -> None:
        while not self.stop.is_set():
            try:
                # Queued messages come at once, so whose each topic is must be known first.
                self.fixed.load()
                self.client.connect(self.settings.mqtt_host, self.settings.mqtt_port)
                while not self.stop.is_set() and self._gather() and self._commit():
                    self.pulse.turned(drained=self.drained)
                    if self.client.is_connected():
                        with suppress(Unavailable):
                            self.fixed.keep_in_step(drained=self.drained)
            except Unavailable as error:
                log.warning("waiting for the database: %s", error)
            except OSError as error:
                log.warning("the broker cannot be reached: %s", error)
            self.pulse.lost_the_broker()
            # A message id means nothing on the next connection, and a QoS 0 message will not come again:
            # store what was read, and acknowledge none of it.
            self._store()
            self.batch, self.bytes = [], 0
            self.stop.wait(0.5)
        # No unsubscribing: the broker must go on queueing for us.
        self.client.disconnect()

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, code: ReasonCode, _properties: Any) -> None:
        if code.is_failure:
            log.error("the broker refused the services' login: %s", code)
            return
        self.fixed.on_connect()
        self.client.subscribe(self._shared(topics.ALL_TELEMETRY), qos=1)
        if self.settings.mqtt_share_group:
            # From before this copy joined the group. It would go on getting every message.
            self.client.unsubscribe(topics.ALL_TELEMETRY)

    def _shared(self, topic: str) -> str:
        group = self.settings.mqtt_share_group
        return f"$share/{group}/{topic}" if group else topic

    def _on_gone(self, mid: int) -> None:
        self.fixed.on_answer(mid)

    def _on_subscribe(
        self, _client: Any, _data: Any, mid: int, codes: list[ReasonCode], _properties: Any
    ) -> None:
        if self.fixed.on_answer(mid, refused=codes[0].is_failure):
            return
        if codes[0].is_failure:
            log.error("the broker refused the subscription to %s", topics.ALL_TELEMETRY)
        else:
            self.pulse.subscribed()

    def _on_message(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        topic = message.topic
        # What is retained on a fixed topic may be from a rig that had the topic before.
        sender = topics.sender(topic) or (None if message.retain else self._fixed_sender(topic))
        taken = sender and Message(*sender, bytes(message.payload), datetime.now(UTC), message.retain)
        self.batch.append((taken, message.mid, message.qos))
        self.bytes += len(message.payload)

    def _fixed_sender(self, topic: str) -> tuple[str, str] | None:
        if topic not in self.fixed.senders:
            log.warning("a message came on %s, which is no rig's topic", topic)
            self.client.unsubscribe(self._shared(topic))
        return self.fixed.senders.get(topic)

    def _gather(self) -> bool:
        """False once the connection is lost."""
        if self.client.loop(0.2) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            return False
        self.drained = False
        deadline = time.monotonic() + LONGEST_GATHER_S
        while len(self.batch) < MOST_MESSAGES and self.bytes < MOST_BYTES and time.monotonic() < deadline:
            if not has_bytes_waiting(self.client):
                self.drained = True
                break
            if self.client.loop_read() != MQTTErrorCode.MQTT_ERR_SUCCESS:
                return False
        return True

    def _store(self) -> Outcome | None:
        """None if there is nothing to store, or the service was stopped before the database came back."""
        messages = [message for message, _, _ in self.batch if message]
        while self.batch:
            try:
                return ingest(self.database, messages) if messages else Outcome()
            except Unavailable as error:
                log.warning("holding %d messages until the database is back: %s", len(self.batch), error)
                if self.stop.wait(0.5):
                    break
        return None

    def _commit(self) -> bool:
        outcome = self.pulse.measured(self._store, len(self.batch))
        batch, self.batch, self.bytes = self.batch, [], 0
        if outcome is None:
            return True
        for _, mid, qos in batch:
            if self.client.ack(mid, qos) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                return False
        for message, receipt in outcome.receipts:
            self.client.publish(topics.receipt(message.site, message.rig), json.dumps({"id": receipt}), qos=1)
        return True
