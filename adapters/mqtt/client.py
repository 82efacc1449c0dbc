"""aiomqtt's client, without its race between a publication and the end of the connection."""

from typing import Any

import aiomqtt


class MqttClient(aiomqtt.Client):
    """aiomqtt asks to write one turn of the loop late, when the descriptor may be another's."""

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
