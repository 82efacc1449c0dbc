"""The MADOCA ionosphere areas that are valid now, and which of them serves a position."""

from collections.abc import Iterator
from typing import NamedTuple

from transcoders.gnss.geodesy import Position, ground_distance_m
from transcoders.l6.ionosphere import Area, AreaCorrection, Coverage

VALIDITY_S = 300


class LiveArea(NamedTuple):
    area: Area
    correction: AreaCorrection

    @property
    def key(self) -> tuple[int, int]:
        return self.correction.region, self.area.number

    def distance_m(self, position: Position) -> float | None:
        """From the area's centre, or None outside the area."""
        area = self.area
        distance_m = ground_distance_m(position, Position(area.latitude_deg, area.longitude_deg, 0))
        if area.range_km is not None:
            return distance_m if distance_m <= area.range_km * 1000 else None
        north_deg = abs(position.latitude_deg - area.latitude_deg)
        east_deg = abs((position.longitude_deg - area.longitude_deg + 180) % 360 - 180)
        inside = north_deg <= (area.latitude_span_deg or 0) and east_deg <= (
            area.longitude_span_deg or 0
        )
        return distance_m if inside else None


class IonosphereStore:
    def __init__(self) -> None:
        self._coverage: dict[int, Coverage] = {}
        self._corrections: dict[tuple[int, int], AreaCorrection] = {}
        self._sent: set[tuple[int, int]] = set()  # PRN and region

    def withdraw(self, prn: int) -> None:
        """Forget the regions that came from a satellite which is now under alert."""
        regions = {region for sender, region in self._sent if sender == prn}
        self._sent -= {(prn, region) for region in regions}
        self._coverage = {key: each for key, each in self._coverage.items() if key not in regions}
        kept = self._corrections.items()
        self._corrections = {key: each for key, each in kept if key[0] not in regions}

    def add(self, message: Coverage | AreaCorrection, prn: int = 0) -> None:
        self._sent.add((prn, message.region))
        if isinstance(message, AreaCorrection):
            known = self._corrections.get((message.region, message.area))
            if not known or known.epoch <= message.epoch:
                self._corrections[message.region, message.area] = message
        elif message.epoch >= self._coverage.get(message.region, message).epoch:
            self._coverage[message.region] = message
            if message.alert:
                kept = self._corrections.items()
                self._corrections = {key: each for key, each in kept if key[0] != message.region}

    def areas(self, now: int) -> Iterator[LiveArea]:
        for region, coverage in self._coverage.items():
            for area in () if coverage.alert else coverage.areas:
                found = self._corrections.get((region, area.number))
                if (
                    found
                    and found.stec
                    and found.iod_ssr == coverage.iod_ssr
                    and now - found.epoch <= VALIDITY_S
                ):
                    yield LiveArea(area, found)


def select_area(areas: list[LiveArea], position: Position) -> LiveArea | None:
    """Of the areas that cover a position, the one whose centre is nearest."""
    distances = [(area.distance_m(position), area) for area in areas]
    covering = [(distance_m, area) for distance_m, area in distances if distance_m is not None]
    return min(covering, key=lambda pair: pair[0])[1] if covering else None
