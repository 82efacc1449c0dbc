"""The parts of a running gateway, for those that report on it or publish from it."""

import time
from dataclasses import dataclass, field

from gateway.config import Config
from gateway.inputs.inputs import Inputs
from gateway.mounts.base import BaseMount
from gateway.mounts.catalog import Catalog
from gateway.mqtt.link import Link
from gateway.mqtt.rovers import Rovers
from gateway.ntrip.caster import Caster
from gateway.pipeline import Pipeline
from gateway.recorder import Recorder
from gateway.state import SavedState


@dataclass
class Parts:
    config: Config
    pipeline: Pipeline
    inputs: Inputs
    catalog: Catalog
    mounts: dict[str, BaseMount]
    caster: Caster
    node: str = ""
    recorder: Recorder | None = None
    saved: SavedState | None = None
    link: Link | None = None
    mqtt_rovers: Rovers | None = None
    reload_problem: str | None = None
    started: float = field(default_factory=time.monotonic)
