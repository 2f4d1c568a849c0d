"""amqtt as the broker where Mosquitto is missing, with the same logins and the same limits for each rig.

amqtt's plugin hooks are not enough for that. It replaces a session before it checks the login, sends retained
messages and wills unchecked, and drops acknowledged messages when their sender leaves. So this subclass
overrides private methods, and pyproject.toml holds amqtt to one minor version.
"""

import asyncio
import hmac
import json
import logging
import ssl
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any

from amqtt.broker import Broker, RetainedApplicationMessage
from amqtt.contexts import Action
from amqtt.errors import MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, SERVER_UNAVAILABLE, ConnackPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler

from pilewatch.broker import topics
from pilewatch_cli.launcher.files import write_private

log = logging.getLogger(__name__)

# Given a site, a rig and a password. It may block.
RigLogin = Callable[[str, str, str], bool]
# The login of the rig that is fixed to a topic, if any is.
TopicHolder = Callable[[str], str | None]
# Given a site and a rig, a value that changes when its password does. It may block.
LoginStamp = Callable[[str, str], object]
RECHECK_S = 0.5


def rig_may(username: str, action: Action, topic: str) -> bool:
    site, _, rig = username.partition(".")
    if action == Action.PUBLISH:
        return topic == topics.telemetry(site, rig)
    if action == Action.SUBSCRIBE:
        return topic.startswith(f"{topics.PREFIX}/{site}/{rig}/")
    return topic in (topics.order(site, rig), topics.receipt(site, rig))


class _Connection(BrokerProtocolHandler):  # type: ignore[misc]
    broker: "TrialBroker"

    def handle_publish(self, publish_packet: Any) -> Coroutine[Any, Any, None]:
        """Not a coroutine itself: the message is passed on as it is read, before it is acknowledged."""
        self.broker.pass_on(self.session, publish_packet)
        acknowledge: Coroutine[Any, Any, None] = super().handle_publish(publish_packet)
        return acknowledge

    async def mqtt_publish(self, topic: str, data: bytes, qos: int, retain: bool) -> None:
        """What a persistent session does not acknowledge is sent again at its next connection."""
        try:
            await super().mqtt_publish(topic, data, qos, retain)
        except (Exception, asyncio.CancelledError):
            if qos and not retain and not self.session.clean_session:
                self.session.retained_messages.put_nowait(RetainedApplicationMessage(None, topic, data, qos))


class TrialBroker(Broker):  # type: ignore[misc]
    def __init__(
        self,
        host: str,
        port: int,
        services_login: tuple[str, str],
        rig_login: RigLogin,
        retained_file: Path,
        topic_holder: TopicHolder = lambda _topic: None,
        login_stamp: LoginStamp = lambda _site, _rig: None,
    ) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self.address = host, port
        self.username, self.password = services_login
        self.rig_login, self.topic_holder = rig_login, topic_holder
        self.retained_file, self.login_stamp = retained_file, login_stamp
        self._serving = asyncio.Event()

    async def listen(self, host: str, port: int, tls: ssl.SSLContext | None = None) -> None:
        async def take(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            await self._serving.wait()
            await self.stream_connected(reader, writer, "default")

        await asyncio.start_server(take, host, port, ssl=tls)

    async def serve(self) -> None:
        await self.start()
        if self.retained_file.exists():
            for topic, data in json.loads(self.retained_file.read_bytes()).items():
                self._retained_messages[topic] = RetainedApplicationMessage(
                    None, topic, bytes.fromhex(data), 1
                )
        self._serving.set()
        await self.listen(*self.address)
        while True:
            await asyncio.sleep(RECHECK_S)
            try:
                await self._end_stale_logins()
            except Exception as error:
                log.warning("Cannot check the rigs' logins: %s", error)

    async def _stamp(self, username: str) -> object:
        site, _, rig = username.partition(".")
        return await asyncio.to_thread(self.login_stamp, site, rig) if rig else None

    async def _end_stale_logins(self) -> None:
        for session, connection in list(self._sessions.values()):
            if session.transitions.is_connected() and await self._stamp(session.username) != session.stamp:
                session.will_flag = False
                await connection.handle_connection_closed()

    def pass_on(self, session: Any, packet: Any) -> None:
        topic, data = packet.topic_name or "", bytes(packet.data or b"")
        if not self._may(session, Action.PUBLISH, topic):
            log.warning("%s may not publish to %r", session.username, topic)
            return
        self._broadcast_queue.put_nowait({"session": session, "topic": topic, "data": data})
        # Only orders are retained: a reading sent with the flag would come again at each subscription.
        if packet.retain_flag and session.username == self.username:
            self._retained_messages.pop(topic, None)
            if data:
                self._retained_messages[topic] = RetainedApplicationMessage(None, topic, data, 1)
            kept = {name: message.data.hex() for name, message in self._retained_messages.items()}
            write_private(self.retained_file, json.dumps(kept))

    def _may(self, session: Any, action: Action, topic: str) -> bool:
        if session.username == self.username or rig_may(session.username, action, topic):
            return True
        return bool(action == Action.PUBLISH and self.topic_holder(topic) == session.username)

    async def _refusal(self, session: Any) -> int | None:
        username, password, session.stamp = session.username or "", session.password or "", None
        if username == self.username:
            return None if hmac.compare_digest(password.encode(), self.password.encode()) else NOT_AUTHORIZED
        site, _, rig = username.partition(".")
        try:
            # Taken first, so that a password that is replaced during the check does not live on.
            session.stamp = await self._stamp(username)
            valid = bool(site and rig) and await asyncio.to_thread(self.rig_login, site, rig, password)
        except Exception as error:
            log.warning("Cannot check the login %r: %s", username, error)
            return int(SERVER_UNAVAILABLE)
        return None if valid else NOT_AUTHORIZED

    async def _initialize_client_session(self, reader: Any, writer: Any, *_peer: object) -> tuple[Any, Any]:
        try:
            connection, session = await _Connection.init_from_connect(reader, writer, self.plugins_manager)
            refusal = await self._refusal(session)
            if refusal is not None:
                await ConnackPacket.build(0, refusal).to_stream(writer)
                raise MQTTError(f"the login {session.username!r} was refused")
        except Exception:
            await writer.close()
            raise
        connection.broker = self
        # No login can name the session of another.
        session.client_id = f"{session.username}/{session.client_id}"
        session.will_flag = session.will_flag and self._may(session, Action.PUBLISH, session.will_topic)
        session.will_retain = False
        await self._take_over(session)
        return connection, session

    async def _take_over(self, session: Any) -> None:
        earlier, connection = self._sessions.get(session.client_id, (None, None))
        session.parent = 0
        if earlier is None:
            return
        await connection.stop()
        await asyncio.sleep(0.05)  # Its unacknowledged messages return to the queue.
        if session.clean_session or earlier.clean_session:
            await self._delete_session(session.client_id)
            return
        session.parent = 1
        session.retained_messages = earlier.retained_messages
        for subscribers in self._subscriptions.values():
            subscribers[:] = [(session if who is earlier else who, qos) for who, qos in subscribers]

    async def _authenticate(self, *_checked_already: object) -> bool:
        return True

    async def _handle_message_delivery(self, *_passed_on_already: object) -> bool:
        return True

    async def _topic_filtering(self, session: Any, topic: str, action: Action) -> bool:
        return self._may(session, action, topic)

    async def _publish_session_retained_messages(self, session: Any) -> None:
        while not session.retained_messages.empty():
            self._send(session, session.retained_messages.get_nowait(), qos=1, retain=False)

    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        # At each connection amqtt also calls this with every other client's subscriptions.
        for who, qos in self._subscriptions.get(subscription[0], []):
            if who is session:
                for topic, message in self._retained_messages.items():
                    if self._matches(topic, subscription[0]) and self._may(session, Action.RECEIVE, topic):
                        self._send(session, message, qos=min(qos, 1), retain=True)

    def _send(self, session: Any, message: Any, *, qos: int, retain: bool) -> None:
        sending = self._get_handler(session).mqtt_publish(message.topic, message.data, qos, retain)
        self._tasks_queue.append(asyncio.ensure_future(sending))
