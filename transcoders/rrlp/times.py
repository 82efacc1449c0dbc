"""How a system's time relates to GPS time and to UTC (TS 44.031 tables A.41, A.55 and A.55.17)."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from transcoders.gnss.ephemeris import UtcModel
from transcoders.gnss.gpstime import WEEK_S
from transcoders.navigation.fields import Coding, NavigationField
from transcoders.navigation.supplements import UTC, TimeOffset
from transcoders.navigation.weeks import ORIGIN, glonass_date
from transcoders.rrlp.fields import Element, count
from transcoders.rrlp.models import utc_model

_BIAS = NavigationField(32, 2**-35, Coding.SIGNED)
_DRIFT = NavigationField(24, 2**-51, Coding.SIGNED)
_GLONASS_TAU = NavigationField(32, -(2**-31), Coding.SIGNED)
_TO_GPS = 0  # table A.42
_STEP_S, _UTC_STEP_S = 16, 4096


def time_models(offsets: Iterable[TimeOffset]) -> Iterator[tuple[str, Element]]:
    """By system. A model that does not fit its fields is left out."""
    for offset in offsets:
        with suppress(OverflowError):
            yield offset.system, _to_utc(offset) if offset.other == UTC else _to_gps(offset)


def _on_step(offset: TimeOffset, step_s: int) -> TimeOffset:
    """The same line from an earlier reference time. Galileo broadcasts whole hours."""
    early_s = offset.reference_time % WEEK_S % step_s
    return offset._replace(
        bias_s=offset.bias_s - offset.drift_s_s * early_s,
        reference_time=offset.reference_time - early_s,
    )


def _to_gps(offset: TimeOffset) -> Element:
    offset = _on_step(offset, _STEP_S)
    week, second = divmod(offset.reference_time - ORIGIN[offset.system], WEEK_S)
    model = {
        "ganssTimeModelRefTime": second // _STEP_S,
        "tA0": count(_BIAS, offset.bias_s),
        "tA1": count(_DRIFT, offset.drift_s_s),
        "gnssTOID": _TO_GPS,
        "weekNumber": count(NavigationField(13), week),
    }
    return {"ganssTimeModel": [model]}


def _to_utc(offset: TimeOffset) -> Element:
    """But for GLONASS, the fields are those of GPS. Galileo's weeks equal its weeks modulo 256."""
    if offset.system == "R":
        day, tau = glonass_date(offset.reference_time)[1], count(_GLONASS_TAU, offset.bias_s)
        return {"ganssAddUTCModel": ("utcModel3", {"nA": day, "tauC": tau})}
    model = utc_model(UtcModel(*_on_step(offset, _UTC_STEP_S)[2:]))
    return {"ganssUTCModel": {f"ganssU{name[1:]}": value for name, value in model.items()}}
