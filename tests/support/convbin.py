"""Observations as RTKLIB's convbin writes them."""

import re
import subprocess

from tests.support import needs
from transcoders.gnss import gpstime

CELL_CHARACTERS = 16  # a value, the loss-of-lock flags and a strength


def convert(stream, day, target):
    options = ["-v", "3.04", "-r", "rtcm3", "-tr", day.replace("-", "/"), "12:00:00", "-o", target]
    subprocess.run([needs.program("convbin"), *options, stream], capture_output=True, check=False)
    assert target.exists(), f"{stream.name} holds no observations"
    return target


def _values(codes, record):
    for start, code in zip(range(3, len(record), CELL_CHARACTERS), codes, strict=False):
        value, flags = record[start : start + 14].strip(), record[start + 14 : start + 15].strip()
        if value:
            yield code, float(value)
            if int(flags or 0) & 1:
                yield f"slip:{code}", 1.0


def epochs(path):
    """Values by GPS time, satellite and code. A loss of lock adds "slip:" and its code."""
    header, *blocks = re.split(r"(?m)^>", path.read_text())
    types = " ".join(re.findall(r"(?m)^(.{60})SYS / # / OBS TYPES", header))
    codes = {s: each.split() for s, each in re.findall(r"\b([A-Z]) +\d+((?: +\w{3})+)", types)}
    found = {}
    for first, *lines in map(str.splitlines, blocks):
        records = lines[: int(first[31:34])]  # the notice of a new station may follow
        if first[30] == "0":
            time = gpstime.from_calendar(*(round(float(each)) for each in first.split()[:6]))
            found[time] = {r[:3].replace(" ", "0"): dict(_values(codes[r[0]], r)) for r in records}
    return found
