"""`l6cast serve`: runs the gateway until it is told to stop."""

import asyncio
import contextlib
import gc
import logging
import resource
import signal
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import uvloop
from msgspec.structs import replace

from gateway.commands.reporting import monitor_of
from gateway.service import logs
from gateway.service.config import Config, load
from gateway.service.gateway import Gateway
from transcoders.errors import UserError

log = logging.getLogger(__name__)

_MOST_FILES = 1_048_576
_YOUNG_OBJECTS = 30_000  # more than an epoch makes and frees again, so that it starts no collection


def run(args: Namespace) -> int:
    monitor = monitor_of(args)

    def read_config() -> Config:
        config = with_servers(load(Path(args.config)) if args.config else Config(), args)
        return replace(
            config,
            inputs=tuple(args.input) or config.inputs,
            monitors=(monitor,) if monitor else config.monitors,
            nav=(*config.nav, *args.nav),
            date=args.date or config.date,
            speed=args.speed or config.speed,
            predict=config.predict and not args.no_predict,
            state_directory=args.state_directory or config.state_directory,
        )

    def announce(gateway: Gateway) -> None:
        for protocol, address in gateway.addresses.items():
            log.info("%s on %s", protocol, address)

    return serve(read_config, announce)


def with_servers(config: Config, args: Namespace) -> Config:
    return replace(
        config,
        ntrip=replace(config.ntrip, listen=args.ntrip or config.ntrip.listen),
        http=replace(config.http, listen=args.http or config.http.listen),
        mqtt=replace(config.mqtt, url=args.mqtt or config.mqtt.url),
    )


def serve(
    read_config: Callable[[], Config], announce: Callable[[Gateway], None], simulated: bool = False
) -> int:
    _raise_file_limit()
    _keep_freed_memory()
    uvloop.run(_serve(read_config, announce, simulated))
    return 0


async def _serve(
    read_config: Callable[[], Config], announce: Callable[[Gateway], None], simulated: bool
) -> None:
    config = read_config()
    logs.configure(config.log)
    gateway, stop = Gateway(config, simulated=simulated), asyncio.Event()
    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGHUP, _reload, gateway, read_config)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    async with gateway.running():
        gc.collect()
        gc.freeze()  # spares each later collection a walk through all the modules
        gc.set_threshold(_YOUNG_OBJECTS)
        announce(gateway)
        await stop.wait()
        log.info("stopping")


def _reload(gateway: Gateway, read_config: Callable[[], Config]) -> None:
    try:
        config = read_config()
        ignored = gateway.reload(config)
    except UserError as error:
        gateway.parts.reload_problem = str(error)
        log.error("not reloaded, the old configuration stays: %s", error)
        return
    gateway.parts.reload_problem = None
    logs.configure(config.log)
    log.info("reloaded users, mounts and certificates")
    if ignored:
        log.warning("a change of %s needs a restart", ", ".join(ignored))


def _keep_freed_memory() -> None:
    """Stop glibc from returning each batch's arrays to the kernel, only to fault them in again.

    Freeing one large block raises its thresholds for good. The block is never touched.
    """
    bytes(30 * 2**20)


def _raise_file_limit() -> None:
    """Each rover is an open file, and the usual soft limit is 1024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_FILES if hard == resource.RLIM_INFINITY else min(hard, _MOST_FILES)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
