"""The fixed points on which rovers' stations stand, so that neighbours share one."""

from typing import NamedTuple

from transcoders.gnss.geodesy import Position, ground_distance_m

_STEPS_PER_DEGREE = 100  # a rover starts within 800 m of its station
_HEIGHT_STEP_M = 50
MOVE_DISTANCE_M = 3000
MOVE_HEIGHT_M = 200
STATION_IDS = 4095  # 0 is avoided: some receivers ignore it


class LatticeNode(NamedTuple):
    north: int
    east: int
    up: int

    @classmethod
    def nearest(cls, position: Position) -> "LatticeNode":
        north, east = (round(degrees * _STEPS_PER_DEGREE) for degrees in position[:2])
        return cls(north, east, round(position.height_m / _HEIGHT_STEP_M))

    @property
    def position(self) -> Position:
        return Position(
            self.north / _STEPS_PER_DEGREE, self.east / _STEPS_PER_DEGREE, self.up * _HEIGHT_STEP_M
        )

    def station_id(self, salt: int) -> int:
        """Differs from that of every node within ten steps sideways and four up or down."""
        return (salt + self.north + 21 * self.east + 441 * self.up) % STATION_IDS + 1


def has_left(station: Position, rover: Position) -> bool:
    too_high = abs(rover.height_m - station.height_m) > MOVE_HEIGHT_M
    return too_high or ground_distance_m(station, rover) > MOVE_DISTANCE_M
