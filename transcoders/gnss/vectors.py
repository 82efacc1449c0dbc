"""Arrays of vectors, one in each row."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from transcoders.gnss.geodesy import Position, from_ecef, to_ecef

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def cross(a: Floats, b: Floats) -> Floats:
    """Several times quicker than numpy's for a few rows."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=-1)))


def unit(vectors: Floats) -> Floats:
    return vectors / lengths(vectors)[..., None]


def local_axes(latitude_deg: Floats, longitude_deg: Floats) -> tuple[Floats, Floats, Floats]:
    """East, north and up unit vectors in ECEF, one row per position."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    return (
        np.stack([-sin_lon, cos_lon, np.zeros_like(sin_lon)], axis=-1),
        np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], axis=-1),
        np.stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat], axis=-1),
    )


def axes_at(position: Position) -> Floats:
    """The rows are east, north and up."""
    return np.concatenate(local_axes(np.array(position[:1]), np.array(position[1:2])))


def offset_m(origin: Position, target: Position) -> Floats:
    """East, north and up."""
    return np.asarray(axes_at(origin) @ np.subtract(to_ecef(target), to_ecef(origin)))


def shifted(origin: Position, east_north_up_m: Floats) -> Position:
    return from_ecef(*(to_ecef(origin) + east_north_up_m @ axes_at(origin)).tolist())
