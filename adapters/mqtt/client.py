"""aiomqtt's client, with the broker's verdicts and without a race at the end of a connection."""

from collections.abc import Callable
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties


class MqttClient(aiomqtt.Client):
    """aiomqtt asks to write one turn of the loop late, when the descriptor may be another's."""

    is_secure = False
    _verdicts: dict[int, Callable[[bool], None]] | None = None  # by packet ID

    async def publish_checked(
        self, topic: str, payload: bytes, expiry_s: int | None, on_verdict: Callable[[bool], None]
    ) -> None:
        """Only MQTT 5 tells of a denial, and only at QoS 1. Without an expiry, it is retained."""
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        if expiry_s:
            properties.MessageExpiryInterval = expiry_s
        sent = self._client.publish(topic, payload, 1, not expiry_s, properties)
        self._verdicts = (self._verdicts or {}) | {sent.mid: on_verdict}

    def _on_publish(self, client: Any, userdata: Any, mid: int, *answer: Any) -> None:  # noqa: ANN401
        if self._verdicts and (on_verdict := self._verdicts.pop(mid, None)):
            on_verdict(not answer[0].is_failure)
        super()._on_publish(client, userdata, mid, *answer)

    def _on_disconnect(self, client: Any, *details: Any, **more: Any) -> None:  # noqa: ANN401
        """aiomqtt would wait for its timeout. In TLS 1.3, this is how a certificate is refused."""
        if not self._connected.done():
            hint = "; it may need a client certificate, or not trust this one" * self.is_secure
            self._connected.set_exception(aiomqtt.MqttError(f"it hung up before the login{hint}"))
            self._connected.exception()  # nobody may be waiting any more
        super()._on_disconnect(client, *details, **more)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:  # noqa: ANN401
        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:  # it ends the connection, whatever it is
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch_if_open() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch_if_open)  # connecting runs in a thread
