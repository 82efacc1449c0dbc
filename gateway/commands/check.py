"""`l6cast check`: reads a configuration and every file that it names."""

import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from adapters.mqtt.broker import EMBEDDED
from gateway.engine.mounts.factory import MountFactory
from gateway.engine.pipeline import Pipeline
from gateway.engine.replay import load_navigation
from gateway.engine.tide_files import read_tides
from gateway.mqtt.embedded import why_unavailable
from gateway.service.advice import recommendations, warnings
from gateway.service.config import load
from gateway.service.gateway import make_monitors, make_mounts
from gateway.service.validation import validate
from transcoders.errors import UserError, about


def run(args: Namespace) -> int:
    config, pipeline = load(Path(args.config)), Pipeline()
    with about(args.config):
        validate(config)
        if config.mqtt.url == EMBEDDED and find_spec("amqtt") is None:
            raise UserError(f"mqtt.url: {why_unavailable(config.mqtt)}")
        for index, name in enumerate(config.nav):
            with about(f"nav[{index}]"):
                load_navigation(pipeline, name, config.date)
        factory = MountFactory(pipeline, read_tides(config.ocean_loading, config.erp, as_keys=True))
        make_monitors(config, factory, pipeline)
        mounts = make_mounts(config, factory, {})
    inputs = f"inputs: {len(config.inputs) or 'none, so serve needs --input'}"
    print(f"{args.config} is valid; {inputs}; mounts: {', '.join(mounts) or 'none'}")
    for kind, findings in (("warning", warnings), ("advice", recommendations)):
        for finding in findings(config):
            print(f"l6cast: {kind}: {finding}", file=sys.stderr)
    return 0
