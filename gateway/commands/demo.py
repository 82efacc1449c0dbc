"""`l6cast demo`: the real gateway on simulated corrections."""

from argparse import Namespace

from msgspec.structs import replace

from adapters.mqtt.broker import EMBEDDED
from adapters.simulator.monitor import ANTENNA
from gateway.commands.serve import serve, with_servers
from gateway.engine.monitors.settings import MonitorSettings
from gateway.inputs.inputs import SIMULATOR
from gateway.mqtt.embedded import why_unavailable
from gateway.service.config import Config
from gateway.service.gateway import Gateway


def run(args: Namespace) -> int:
    config = with_servers(Config(), args)
    no_broker = None if args.mqtt else why_unavailable(config.mqtt)
    config = replace(
        config,
        monitors=(MonitorSettings(SIMULATOR, "simulated", ANTENNA),),
        ntrip=replace(config.ntrip, anonymous=True),  # there is nothing of value to protect
        mqtt=replace(config.mqtt, url=None if no_broker else args.mqtt or EMBEDDED),
    )

    def announce(gateway: Gateway) -> None:
        ntrip, http, mqtt = (gateway.addresses.get(key) for key in ("NTRIP", "HTTP", "MQTT"))
        lines = [
            "l6cast demo. Everything is SIMULATED: do not position with it.",
            f"  Status page      http://{http}/",
            f"  Health           http://{http}/health",
            f"  Source table     http://{ntrip}/",
            f"  Virtual station  str2str -in ntrip://{ntrip}/CLAS_VRS -p 35.68 139.77 40 -n 1000",
            f"  Refined station  str2str -in ntrip://{ntrip}/CLAS_LOCAL -p 35.68 139.77 40 -n 1000",
            f"  SSR              str2str -in ntrip://{ntrip}/MADOCA_SSR",
            f"  MQTT             mosquitto_sub -N -L {mqtt}/l6cast/streams/CLAS_SSR"
            if mqtt
            else f"  MQTT is off: {no_broker}",
            "Ctrl-C stops it.",
        ]
        print(*lines, sep="\n", flush=True)

    return serve(lambda: config, announce, simulated=True)
