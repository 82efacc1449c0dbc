"""MADOCA ionosphere messages on L6D (IS-QZSS-MDC-003 6.3.2)."""

from collections.abc import Mapping
from typing import NamedTuple

from transcoders.bits import BitReader
from transcoders.errors import DecodeError
from transcoders.gnss.gpstime import HOUR_S, WEEK_S
from transcoders.gnss.signals import Satellite, satellite_name
from transcoders.l6 import cssr
from transcoders.l6.messages import Stec

COVERAGE, CORRECTION = 1, 2
_SYSTEMS = "GRECJ"


class Area(NamedTuple):
    """A rectangle with half-widths, or a circle with a radius."""

    number: int
    latitude_deg: float
    longitude_deg: float  # 0 to 360
    latitude_span_deg: float | None
    longitude_span_deg: float | None
    range_km: float | None


class Coverage(NamedTuple):
    epoch: int
    iod_ssr: int
    region: int
    alert: bool
    areas: tuple[Area, ...]
    correction_bits: int = 0  # the length of the corrections that follow


class AreaCorrection(NamedTuple):
    epoch: int
    iod_ssr: int
    region: int
    area: int
    stec: Mapping[Satellite, Stec]


def read_header(reader: BitReader, near: int) -> cssr.CssrHeader:
    """The message type takes the place of the subtype."""
    number, subtype = divmod(reader.unsigned(16), 16)
    if number not in (COVERAGE, CORRECTION) or subtype:
        raise DecodeError(f"message {number} subtype {subtype} is not MADOCA ionosphere")
    width, period = (20, WEEK_S) if number == COVERAGE else (12, HOUR_S)
    return cssr.CssrHeader(number, *cssr.read_timing(reader, width, period, near))


def read_body(reader: BitReader, header: cssr.CssrHeader) -> Coverage | AreaCorrection:
    region = reader.unsigned(8)
    if header.subtype == COVERAGE:
        alert, correction_bits = reader.flag(), reader.unsigned(16)
        areas = tuple(_read_area(reader) for _ in range(reader.unsigned(5)))
        return Coverage(header.epoch, header.iod_ssr, region, alert, areas, correction_bits)
    area, kind = reader.unsigned(5), reader.unsigned(2)
    counts = [reader.unsigned(5) for _ in _SYSTEMS]
    stec = {}
    for system, count in zip(_SYSTEMS, counts, strict=True):
        for _ in range(count):
            name = satellite_name(system, reader.unsigned(6))
            stec[name] = Stec(reader.unsigned(6), cssr.read_stec_polynomial(reader, kind), None)
    return AreaCorrection(header.epoch, header.iod_ssr, region, area, stec)


def _read_area(reader: BitReader) -> Area:
    number = reader.unsigned(5)
    if reader.flag():
        latitude, longitude = reader.signed(15) / 100, reader.unsigned(16) / 100
        return Area(number, latitude, longitude, None, None, reader.unsigned(8) * 10.0)
    latitude, longitude = reader.signed(11) / 10, reader.unsigned(12) / 10
    return Area(number, latitude, longitude, reader.unsigned(8) / 10, reader.unsigned(8) / 10, None)
