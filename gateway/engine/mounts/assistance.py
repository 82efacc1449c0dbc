"""RRLP assistance for a position: one protocol data unit a line, in hexadecimal."""

from collections.abc import Callable

from gateway.engine.mounts.stations import StationContext
from gateway.engine.pipeline import Pipeline
from transcoders.gnss.geodesy import Position
from transcoders.osr.ranges import RangeEncoder
from transcoders.osr.stations import Station, Stations
from transcoders.osr.terms import NoServiceError
from transcoders.rrlp.assistance import encode_assistance


def assistance(
    pipeline: Pipeline, context: StationContext, position: Position
) -> Callable[[], bytes]:
    """Gathers the data, or raises NoServiceError. The slow encoding is left to the result."""
    if pipeline.doubt:
        raise NoServiceError(pipeline.doubt)
    now, store = pipeline.now, pipeline.ephemerides
    stations = Stations(context.model, RangeEncoder(), context.loading)
    stations.add(Station(position, 1), now)
    [(station, ranges)] = stations.epoch(now)
    if ranges is None or station.placement is None:
        raise NoServiceError(station.problem)
    unhealthy = [each.satellite for each in store.current(now) if not each.healthy]
    terms = context.model.terms(station.placement.network, now)
    data = (terms.time, position, ranges, unhealthy, store.klobuchar, store.utc, terms.cells)
    return lambda: "".join(f"{unit.hex()}\n" for unit in encode_assistance(*data)).encode()
