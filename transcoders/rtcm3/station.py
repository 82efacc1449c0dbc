"""The messages that describe a station, and the text message 1029."""

from collections.abc import Sequence

from transcoders.bits import BitWriter
from transcoders.gnss.gpstime import DAY_S, LEAP_SECONDS, ORIGIN_MJD
from transcoders.rtcm3.frame import frame

NULL_ANTENNA = "ADVNULLANTENNA"  # observations refer to the announced point itself
_LONGEST_TEXT = 127  # characters


def _start(number: int, station_id: int) -> bytes:
    return (number << 12 | station_id).to_bytes(3)


def _counted(text: str) -> bytes:
    data = text.encode("ascii", "replace")[:31]
    return bytes([len(data)]) + data


def _utc(time: int) -> BitWriter:
    day, second = divmod(max(time - LEAP_SECONDS, 0), DAY_S)
    fields = BitWriter()
    fields.unsigned(16, (ORIGIN_MJD + day) % 2**16)
    fields.unsigned(17, second)
    return fields


def reference_point(
    station_id: int, ecef_m: tuple[float, float, float], number: int, systems: str = "GE"
) -> bytes:
    """Message 1005, or 1006 with an antenna height of zero."""
    fields = BitWriter()
    fields.unsigned(6, 0)  # ITRF realization
    for flag in ("G" in systems, "R" in systems, "E" in systems, True):  # a computed station
        fields.unsigned(1, flag)
    for coordinate_m, flags in zip(ecef_m, (0b10, 0b01, None), strict=True):
        fields.signed(38, round(coordinate_m * 10_000))
        if flags is not None:  # one oscillator; then: quarter cycles are corrected
            fields.unsigned(2, flags)
    return frame(_start(number, station_id) + fields.to_bytes() + bytes(2 * (number == 1006)))


def physical_point(station_id: int, ecef_m: tuple[float, float, float]) -> bytes:
    """Message 1032. No real station stands behind a virtual one, so it names itself."""
    fields = BitWriter()
    fields.unsigned(12, station_id)
    fields.unsigned(6, 0)  # ITRF realization
    for coordinate_m in ecef_m:
        fields.signed(38, round(coordinate_m * 10_000))
    return frame(_start(1032, station_id) + fields.to_bytes())


def system_parameters(station_id: int, time: int, numbers: Sequence[int], interval_s: int) -> bytes:
    """Message 1013: the date, the leap seconds, and the messages that each epoch has."""
    fields = _utc(time)
    fields.unsigned(5, len(numbers))
    fields.unsigned(8, LEAP_SECONDS)
    for number in numbers:
        fields.unsigned(12, number)
        fields.unsigned(1, 1)  # on a schedule
        fields.unsigned(16, 10 * interval_s)
    return frame(_start(1013, station_id) + fields.to_bytes())


def antenna(station_id: int) -> bytes:
    return frame(_start(1008, station_id) + _counted(NULL_ANTENNA) + bytes(2))


def receiver(station_id: int, name: str) -> bytes:
    """Message 1033. It has no position, so it also serves to keep a connection alive."""
    described = _counted(NULL_ANTENNA) + bytes(2) + _counted(name) + bytes(2)
    return frame(_start(1033, station_id) + described)


def text_message(text: str, time: int, station_id: int = 0) -> bytes:
    data = text.encode("ascii", "replace")[:_LONGEST_TEXT]
    fields = _utc(time)
    fields.unsigned(7, len(data))
    fields.unsigned(8, len(data))
    return frame(_start(1029, station_id) + fields.to_bytes() + data)
