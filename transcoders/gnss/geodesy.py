"""Positions on the GRS80 ellipsoid."""

import math
from typing import NamedTuple

EQUATOR_RADIUS_M = 6_378_137.0
EARTH_ROTATION_RATE = 7.2921151467e-5  # rad/s
METRES_PER_DEGREE = EQUATOR_RADIUS_M * math.pi / 180
LOWEST_M, HIGHEST_M = -500.0, 10_000.0  # the heights that the troposphere model covers
SURFACE_RADII_M = (6.3e6, 6.4e6)  # an ECEF position on the Earth lies between these
_FLATTENING = 1 / 298.257222101
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


class Position(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    height_m: float  # above the ellipsoid


def checked_position(latitude_deg: float, longitude_deg: float, height_m: float) -> Position:
    """A position that a person or device gave. ValueError says what is wrong with it."""
    if not -90 <= latitude_deg <= 90:
        swapped = abs(longitude_deg) <= 90 and abs(latitude_deg) <= 180
        hint = "; latitude and longitude look swapped" if swapped else ""
        raise ValueError(f"latitude {latitude_deg} is not within -90 to 90{hint}")
    if not -180 <= longitude_deg <= 180:
        raise ValueError(f"longitude {longitude_deg} is not within -180 to 180")
    if not LOWEST_M <= height_m <= HIGHEST_M:
        raise ValueError(f"height {height_m} m is not within {LOWEST_M:.0f} to {HIGHEST_M:.0f}")
    return Position(latitude_deg, longitude_deg, height_m)


def to_ecef(position: Position) -> tuple[float, float, float]:
    latitude, longitude = math.radians(position[0]), math.radians(position[1])
    normal = EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    from_axis = (normal + position.height_m) * math.cos(latitude)
    return (
        from_axis * math.cos(longitude),
        from_axis * math.sin(longitude),
        (normal * (1 - _ECCENTRICITY_SQUARED) + position.height_m) * math.sin(latitude),
    )


def from_ecef(x_m: float, y_m: float, z_m: float) -> Position:
    from_axis, latitude, normal = math.hypot(x_m, y_m), 0.0, EQUATOR_RADIUS_M
    for _ in range(8):  # each step gains two digits
        latitude = math.atan2(z_m + normal * _ECCENTRICITY_SQUARED * math.sin(latitude), from_axis)
        normal = EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    along_up = from_axis * math.cos(latitude) + z_m * math.sin(latitude)
    height_m = along_up - EQUATOR_RADIUS_M**2 / normal
    return Position(math.degrees(latitude), math.degrees(math.atan2(y_m, x_m)), height_m)


def ground_distance_m(a: Position, b: Position) -> float:
    """Great-circle distance on a sphere, good to 0.7 %."""
    latitude_a, latitude_b = math.radians(a.latitude_deg), math.radians(b.latitude_deg)
    north = math.sin((latitude_b - latitude_a) / 2)
    east = math.sin(math.radians(b.longitude_deg - a.longitude_deg) / 2)
    haversine = north**2 + math.cos(latitude_a) * math.cos(latitude_b) * east**2
    return 2 * EQUATOR_RADIUS_M * math.asin(min(1.0, math.sqrt(haversine)))
