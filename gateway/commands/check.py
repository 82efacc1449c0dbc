"""`l6cast check`: reads a configuration and every file that it names."""

from argparse import Namespace
from pathlib import Path

from gateway.engine.mounts.factory import MountFactory
from gateway.engine.pipeline import Pipeline
from gateway.engine.replay import load_navigation
from gateway.service.config import load
from gateway.service.gateway import make_monitors, make_mounts
from gateway.service.validation import validate
from transcoders.errors import about


def run(args: Namespace) -> int:
    config, pipeline = load(Path(args.config)), Pipeline()
    with about(args.config):
        validate(config)
        for index, name in enumerate(config.nav):
            with about(f"nav[{index}]"):
                load_navigation(pipeline, name, config.date)
        with about("ocean_loading"):
            factory = MountFactory(pipeline, config.ocean_loading)
        make_monitors(config, factory, pipeline)
        mounts = make_mounts(config, factory, {})
    inputs = f"inputs: {len(config.inputs) or 'none, so serve needs --input'}"
    print(f"{args.config} is valid; {inputs}; mounts: {', '.join(mounts) or 'none'}")
    return 0
