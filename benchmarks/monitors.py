"""What monitors and refined stations cost, in one process and without sockets."""

import time

from adapters.files import FileInput
from benchmarks.accuracy.days import QUIET
from benchmarks.accuracy.rovers import MARK
from gateway.engine.monitors.local import LocalMonitor
from gateway.engine.monitors.settings import MonitorSettings
from gateway.engine.mounts.factory import MountFactory
from gateway.engine.mounts.settings import MountSettings
from gateway.engine.pipeline import Pipeline
from gateway.engine.replay import Replay
from transcoders.gnss.geodesy import from_ecef
from transcoders.l6.frame import Service

_WARM_UP_S, _SECONDS = 180, 120  # refinement has begun by then
_STEP_DEG = 0.011  # from one station to the next


class _Rover:
    def send(self, data: bytes) -> None:
        return


def cpu_ms(monitors: int, rovers: int, *, refine: bool) -> float:
    """For each second of the quiet day. The rovers stand round the monitor, each at its station."""
    assert not isinstance(MARK.truth, str)
    pipeline, antenna = Pipeline(), from_ecef(*MARK.truth)
    factory, observations = MountFactory(pipeline), str(QUIET.path(MARK.observations))
    for number in range(monitors):
        settings = MonitorSettings(
            observations, f"m{number}", antenna, antex=str(QUIET.path(MARK.antex))
        )
        context = factory.context(Service.CLAS, predict=True)
        monitor = LocalMonitor(settings, pipeline, context, factory.monitors)
        monitor.read_from(FileInput(observations, observations=True))
        pipeline.products.append(monitor)
    mount = factory.make(MountSettings("LOCAL", "vrs", refine=refine))
    pipeline.products += [factory.monitors, mount]
    replay = Replay(
        pipeline, [FileInput(str(QUIET.path(QUIET.l6)))], [str(QUIET.path(QUIET.nav))], None
    )
    started = None
    for _ in replay.run():
        if started is None and pipeline.now >= QUIET.start + _WARM_UP_S:
            for index in range(rovers):
                north, east = (_STEP_DEG * (each - 15) for each in divmod(index, 30))
                mount.join(rover := _Rover())
                mount.locate(rover, antenna._replace(
                    latitude_deg=antenna[0] + north, longitude_deg=antenna[1] + east
                ))  # fmt: skip
            started = time.process_time()
        if pipeline.now >= QUIET.start + _WARM_UP_S + _SECONDS:
            break
    return 1e3 * (time.process_time() - (started or 0)) / _SECONDS
