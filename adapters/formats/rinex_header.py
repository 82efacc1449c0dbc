"""The header of a RINEX observation file, and the header records that events carry."""

import math

from transcoders.errors import DecodeError
from transcoders.gnss.geodesy import SURFACE_RADII_M
from transcoders.gnss.gpstime import BEIDOU_LAG_S, LEAP_SECONDS
from transcoders.gnss.observations import AntennaInfo

_MOST_TYPES = 200
# What brings each time system to GPS time. GLO stands for UTC, and takes the leap seconds.
_LAGS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": BEIDOU_LAG_S, "BDS": BEIDOU_LAG_S}
_DEFAULT_TIME_SYSTEMS = {"R": "GLO", "C": "BDT"}


def on_earth(ecef_m: tuple[float, float, float]) -> tuple[float, float, float] | None:
    """Writers that know no position put zeros."""
    return ecef_m if SURFACE_RADII_M[0] < math.hypot(*ecef_m) < SURFACE_RADII_M[1] else None


class ObservationHeader:
    """What the records so far have said. In version 2, all systems go by the name ""."""

    def __init__(self, first_line: str) -> None:
        self.is_version_2 = first_line[:9].strip().startswith("2")
        self.antenna = AntennaInfo()
        self.half_wave_bands: set[str] = set()  # of receivers that square the signal
        self._time_system = _DEFAULT_TIME_SYSTEMS.get(first_line[40:41], "GPS")
        self._leap_s = LEAP_SECONDS
        self._types: dict[str, tuple[int, list[str]]] = {}  # the number promised, and the list
        self._scales: dict[tuple[str, str], int] = {}  # the type "" stands for all
        self._system = ""  # of the record that a continuation line belongs to
        self._scale = 1
        self._damage = ""

    def take(self, line: str) -> None:
        label = line[60:80].strip()
        try:
            if label in ("SYS / # / OBS TYPES", "# / TYPES OF OBSERV"):
                self._take_types(line)
            elif label in ("SYS / SCALE FACTOR", "OBS SCALE FACTOR"):
                self._take_scale(line)
            elif label == "WAVELENGTH FACT L1/2":
                self.half_wave_bands |= {b for b, at in (("1", 5), ("2", 11)) if line[at] == "2"}
            elif label == "TIME OF FIRST OBS":
                self._time_system = line[48:51].strip() or self._time_system
            elif label == "LEAP SECONDS" and line[:6].strip():
                self._leap_s = int(line[:6]) + _LAGS_S.get(line[24:27], 0)
            elif label == "ANT # / TYPE":
                self.antenna = self.antenna._replace(name=line[20:40].rstrip() or None)
            elif label == "APPROX POSITION XYZ":
                self.antenna = self.antenna._replace(rough_position_m=_position(line))
        except ValueError:
            self._damage = f"the record {label} is damaged"

    def lag_s(self) -> int:
        """What to add to the file's times for GPS time."""
        if self._time_system in ("GLO", "UTC"):
            return self._leap_s
        if self._time_system not in _LAGS_S:
            raise DecodeError(f"the time system {self._time_system!r} is not known")
        return _LAGS_S[self._time_system]

    def columns(self, system: str) -> list[tuple[str, int]]:
        """The type of each of a satellite's values, and what to divide it by."""
        system = "" if self.is_version_2 else system
        promised, types = self._types.get(system, (0, []))
        if self._damage or not types or len(types) != promised:
            raise DecodeError(self._damage or "the header's list of types is missing or damaged")
        common = self._scales.get((system, ""), 1)
        return [(name, self._scales.get((system, name), common)) for name in types]

    def _take_types(self, line: str) -> None:
        if line[:6].strip():
            self._system = line[0].strip()
            self._types[self._system] = min(int(line[1:6]), _MOST_TYPES), []
        types = self._types.get(self._system, (0, []))[1]
        if len(types) <= _MOST_TYPES:
            types += line[6:60].split()

    def _take_scale(self, line: str) -> None:
        names = line[12 if self.is_version_2 else 10 : 60].split()
        if line[:6].strip():
            self._system, self._scale = line[0].strip(), int(line[1:6])
            names = names or [""]
        if self._scale not in (1, 10, 100, 1000) or len(self._scales) > 10 * _MOST_TYPES:
            raise ValueError
        self._scales |= {(self._system, name): self._scale for name in names}


def _position(line: str) -> tuple[float, float, float] | None:
    try:
        return on_earth((float(line[:14]), float(line[14:28]), float(line[28:42])))
    except ValueError:
        return None
