"""GLONASS navigation models (TS 44.031 tables A.49.1 and A.49.2, model 4) and their channels."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from transcoders.gnss.ephemeris import Glonass
from transcoders.gnss.geodesy import Position, to_ecef
from transcoders.gnss.orbits import glonass_position_m
from transcoders.gnss.vectors import local_axes
from transcoders.navigation.fields import FIELDS
from transcoders.rrlp.fields import Element, count, satellite_id

_CLOCK = {"gloTau": "clock_bias_s", "gloGamma": "clock_drift_s_s", "gloDeltaTau": "group_delay_s"}
_ORBIT = {"gloEn": "age_days"} | {
    f"glo{axis.upper()}{dots}": f"{axis}_{unit}"
    for axis in "xyz"
    for dots, unit in (("", "m"), ("dot", "velocity_m_s"), ("dotdot", "acceleration_m_s2"))
}
# An ephemeris keeps neither. P1 is "no interval stated", and M is GLONASS-M, as all are.
_UNKNOWN = {"gloP1": (0, 2), "gloM": 1}
_G1 = (0x80, 8)  # the one signal that every satellite is known to send


def glonass_models(
    ephemerides: Iterable[Glonass], time: int, position: Position
) -> Iterator[Element]:
    """A piece for each healthy satellite above the horizon, so that its channel goes with it."""
    site_m, up = to_ecef(position), local_axes(*np.array(position[:2]))[2]
    for each in ephemerides:
        rows = zip(glonass_position_m(each, time), site_m, up, strict=True)
        if each.healthy and math.fsum((far - near) * share for far, near, share in rows) > 0:
            number = {"svID": satellite_id(each.satellite)}
            channel = {"signalsAvailable": _G1, "channelNumber": each.frequency_channel}
            yield {
                "ganssNavigationModel": {
                    "nonBroadcastIndFlag": 0,
                    "ganssSatelliteList": [number | _model(each)],
                },
                "ganssAuxiliaryInfo": ("ganssID3", [number | channel]),
            }


def _model(ephemeris: Glonass) -> Element:
    clock, orbit = (
        {name: count(FIELDS["R"][each], getattr(ephemeris, each)) for name, each in names.items()}
        for names in (_CLOCK, _ORBIT)
    )
    return {
        "svHealth": (ephemeris.health << 4 | ephemeris.accuracy, 5),
        "iod": ephemeris.iode,
        "ganssClockModel": ("glonassClockModel", clock),
        "ganssOrbitModel": ("glonassECEF", orbit | _UNKNOWN | {"gloP2": bool(ephemeris.iode % 2)}),
    }
