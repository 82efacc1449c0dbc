"""The ephemerides received so far, kept so that a correction always meets its own."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from transcoders.gnss.ephemeris import Ephemeris, Kepler, Klobuchar, Navigation, UtcModel
from transcoders.gnss.gpstime import HOUR_S, WEEK_S
from transcoders.gnss.signals import Satellite
from transcoders.navigation.fields import FIELDS, KLOBUCHAR_FIELDS, UTC_FIELDS


class _Rules(NamedTuple):
    validity_s: int  # either side of toe; shorter than the time in which an IODE comes back
    lead_s: int  # how long before toe the broadcast starts
    capacity: int  # per satellite, for more than a week


_RULES = {
    "G": _Rules(9000, 2 * HOUR_S, 250),
    "J": _Rules(2 * HOUR_S, HOUR_S, 250),
    "E": _Rules(4 * HOUR_S, 0, 1200),
    "C": _Rules(2 * HOUR_S, 0, 250),
    "R": _Rules(1800, 900, 400),
}
_KEPT_AFTER_VALIDITY_S = HOUR_S
_GPS_TOE_GRID_S = 900
# Sources may differ in these without being wrong: formats lack them, or they change in an issue.
_INCIDENTAL = frozenset(
    (
        *("iode", "iodc", "health", "accuracy", "age_days", "group_delay_s", "group_delay2_s"),
        *("l2_codes", "l2p_data_flag", "fit_interval_flag"),
    )
)


@dataclass(slots=True)
class _Entry:
    ephemeris: Ephemeris
    disputed: bool = False


_toe = attrgetter("ephemeris.toe")


class EphemerisStore:
    """If two ephemerides claim the same issue with different orbits or clocks, one of them is
    wrong and nothing says which. Neither is handed out."""

    def __init__(self) -> None:
        self.klobuchar: Klobuchar | None = None
        self.utc: UtcModel | None = None
        self.revision = 0  # changes whenever an answer may
        self._entries: dict[Satellite, list[_Entry]] = {}  # sorted by toe, never empty

    def __len__(self) -> int:
        return sum(map(len, self._entries.values()))

    def add(self, item: Navigation) -> bool:
        """Whether the item is new: an unknown issue or model, or a change of health."""
        if isinstance(item, Klobuchar):
            if new := self.klobuchar is None or _bits(self.klobuchar) != _bits(item):
                self.klobuchar = item
            return new
        if isinstance(item, UtcModel):
            if new := self.utc is None or _supersedes(item, self.utc):
                self.utc = item
            return new
        self.revision += 1
        return self._add_ephemeris(item)

    def find(self, satellite: Satellite, iode: int, time: int) -> Kepler | None:
        """The issue with this IODE that is valid at `time`, healthy or not."""
        matches = [
            ephemeris
            for ephemeris in self._valid(satellite, time)
            if ephemeris.iode == iode and isinstance(ephemeris, Kepler)
        ]
        return min(matches, key=lambda ephemeris: abs(ephemeris.toe - time), default=None)

    def current(self, time: int) -> list[Ephemeris]:
        """For each satellite, the newest valid issue whose broadcast has begun by `time`."""
        newest = []
        for satellite in sorted(self._entries):
            latest_toe = time + _RULES[satellite[0]].lead_s
            if begun := [each for each in self._valid(satellite, time) if each.toe <= latest_toe]:
                newest.append(max(reversed(begun), key=_recency))
        return newest

    def valid(self, time: int) -> list[Ephemeris]:
        """All that a correction for `time` could name, by satellite and then by toe."""
        return [each for name in sorted(self._entries) for each in self._valid(name, time)]

    def prune(self, time: int) -> None:
        """Forget what expired more than an hour before `time`."""
        for satellite, entries in list(self._entries.items()):
            oldest = time - _RULES[satellite[0]].validity_s - _KEPT_AFTER_VALIDITY_S
            del entries[: bisect_left(entries, oldest, key=_toe)]
            if not entries:
                del self._entries[satellite]

    def span(self) -> tuple[int, int] | None:
        """The earliest and the latest toe."""
        ends = [_toe(entries[end]) for entries in self._entries.values() for end in (0, -1)]
        return (min(ends), max(ends)) if ends else None

    def _within(self, satellite: Satellite, time: int, reach_s: int) -> list[_Entry]:
        entries = self._entries.get(satellite, [])
        start = bisect_left(entries, time - reach_s, key=_toe)
        return entries[start : bisect_right(entries, time + reach_s, start, key=_toe)]

    def _valid(self, satellite: Satellite, time: int) -> Iterator[Ephemeris]:
        if satellite in self._entries:
            for entry in self._within(satellite, time, _RULES[satellite[0]].validity_s):
                if not entry.disputed:
                    yield entry.ephemeris

    def _add_ephemeris(self, ephemeris: Ephemeris) -> bool:
        satellite, toe = ephemeris.satellite, ephemeris.toe
        for entry in self._within(satellite, toe, 0):
            # Converters rewrite BeiDou's AODE, so there toe alone names the issue.
            if entry.ephemeris.iode == ephemeris.iode or satellite[0] == "C":
                return _update(entry, ephemeris)
        entries = self._entries.setdefault(satellite, [])
        if len(entries) >= _RULES[satellite[0]].capacity:
            farthest = 0 if toe - _toe(entries[0]) >= _toe(entries[-1]) - toe else -1
            del entries[farthest]
        insort(entries, _Entry(ephemeris), key=_toe)
        return True


def _update(entry: _Entry, ephemeris: Ephemeris) -> bool:
    entry.disputed = entry.disputed or not _agree(entry.ephemeris, ephemeris)
    if entry.disputed or entry.ephemeris.health == ephemeris.health:
        return False
    entry.ephemeris = ephemeris
    return True


def _agree(known: Ephemeris, other: Ephemeris) -> bool:
    """Whether orbit and clock are the same once rounded to the broadcast's resolution."""
    return known == other or all(
        field.bits(getattr(known, name)) == field.bits(getattr(other, name))
        for name, field in FIELDS[known.satellite[0]].items()
        if name not in _INCIDENTAL
    )


def _bits(model: Klobuchar | UtcModel) -> list[int]:
    if isinstance(model, Klobuchar):
        values = zip(KLOBUCHAR_FIELDS, model.alpha + model.beta, strict=True)
        return [field.bits(value) for field, value in values]
    fields = UTC_FIELDS.items()
    return [model.reference_time, *(field.bits(getattr(model, name)) for name, field in fields)]


def _supersedes(model: UtcModel, known: UtcModel) -> bool:
    """Satellites that were uploaded days ago still send the model of that day."""
    lag_s = known.reference_time - model.reference_time
    return not 0 < lag_s < WEEK_S and _bits(model) != _bits(known)


def _recency(ephemeris: Ephemeris) -> tuple[int, int]:
    """GPS marks a fresh upload with a toe just before that of the issue which it replaces."""
    early_s = -ephemeris.toe % _GPS_TOE_GRID_S if ephemeris.satellite[0] == "G" else 0
    return ephemeris.toe + early_s, early_s
