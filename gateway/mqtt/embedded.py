"""A small broker inside the process, for the demo and for a few local devices."""

import importlib.util
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from adapters.transports.addresses import format_address, is_loopback, parse_address
from adapters.transports.listening import bind, listen_error
from gateway.mqtt.settings import MqttSettings
from transcoders.errors import UserError


def why_unavailable(settings: MqttSettings) -> str | None:
    if importlib.util.find_spec("amqtt") is None:
        return "the embedded broker needs an extra: pip install '.[broker]'; or give --mqtt URL"
    address = parse_address(settings.embedded_listen)
    if not is_loopback(address[0]):
        return "mqtt.embedded_listen: the embedded broker has no logins, so it stays on loopback"
    try:
        bind(*address).close()
    except OSError as error:
        return str(listen_error("the embedded broker", address, error))
    return None


@asynccontextmanager
async def embedded_broker(settings: MqttSettings) -> AsyncIterator[str]:
    """Yields its URL."""
    if problem := why_unavailable(settings):
        raise UserError(problem)
    from gateway.mqtt.embedded_broker import EmbeddedBroker

    address = format_address(*parse_address(settings.embedded_listen))
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = EmbeddedBroker(
        {"listeners": {"default": {"type": "tcp", "bind": address}}, "plugins": plugins}
    )
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()
