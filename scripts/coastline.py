"""Cuts the page's coastline out of Natural Earth's 1:50m land, as packaged by world-atlas.

npm pack world-atlas@2.0.2
python scripts/coastline.py world-atlas-2.0.2.tgz > gateway/web/static/coast.json
"""

import itertools
import json
import sys
import tarfile
from collections.abc import Iterator
from typing import Any

SOUTH, NORTH, WEST, EAST = 22.0, 48.0, 120.0, 148.0  # a degree beyond the map's edges
CREDIT = "Made with Natural Earth, which is in the public domain"

Point = tuple[float, float]  # latitude and longitude


def _arc(topology: dict[str, Any], index: int) -> list[Point]:
    """TopoJSON holds steps on a grid, and a negative index runs backwards."""
    steps = topology["arcs"][index if index >= 0 else ~index]
    (x_scale, y_scale), (x0, y0) = (topology["transform"][key] for key in ("scale", "translate"))
    xs, ys = (itertools.accumulate(each) for each in zip(*steps, strict=True))
    points = [(y0 + y * y_scale, x0 + x * x_scale) for x, y in zip(xs, ys, strict=True)]
    return points if index >= 0 else points[::-1]


def _is_inside(point: Point) -> bool:
    return SOUTH < point[0] < NORTH and WEST < point[1] < EAST


def _framed(point: Point) -> Point:
    """What lies outside moves to the frame, in whole degrees so that few points remain."""
    digits = 2 if _is_inside(point) else None
    latitude, longitude = min(max(point[0], SOUTH), NORTH), min(max(point[1], WEST), EAST)
    return round(latitude, digits), round(longitude, digits)


def shores(topology: dict[str, Any]) -> Iterator[list[Point]]:
    for geometry in topology["objects"]["land"]["geometries"]:
        for outline, *_lakes in geometry["arcs"]:
            points = [point for index in outline for point in _arc(topology, index)]
            if any(map(_is_inside, points)):
                yield [point for point, _ in itertools.groupby(map(_framed, points))]


def main(package: str) -> None:
    with tarfile.open(package) as archive:
        land = archive.extractfile("package/land-50m.json") or sys.exit("it has no land-50m.json")
        rings = list(shores(json.load(land)))
    print(json.dumps({"credit": CREDIT, "rings": rings}, separators=(",", ":")))


if __name__ == "__main__":
    main(sys.argv[1])
