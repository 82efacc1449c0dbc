"""The antenna files and the car's track that we make, against those made with other tools."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.accuracy.rovers import CAR, PILLAR
from benchmarks.recordings.antennas import FILES, write_antennas
from tests.support import needs


def given(name):
    path = needs.recording(name)
    if not path.is_relative_to(needs.SHARED / "data"):
        needs.recording(f"{name} as other tools made it")
    return path


def calibrations(path):
    """The offsets and the patterns by elevation, of each antenna and GPS band."""
    found = {}
    for line in path.read_text().splitlines():
        if "TYPE / SERIAL NO" in line:
            antenna = line[:20]
        elif "START OF FREQUENCY" in line:
            numbers = found.setdefault((antenna, line[3:6]), [])
        elif "NORTH / EAST / UP" in line:
            numbers += [float(line[start : start + 10]) for start in (0, 10, 20)]
        elif "NOAZI" in line:
            numbers += [float(line[start : start + 8]) for start in range(8, len(line), 8)]
    return {key: numbers for key, numbers in found.items() if key[1][0] == "G"}


@pytest.mark.parametrize("name", FILES)
def test_a_made_antenna_file_has_the_published_calibrations(tmp_path, name):
    write_antennas(tmp_path)
    made = calibrations(tmp_path / name)
    assert {len(each) for each in made.values()} == {3 + 19}
    assert made == calibrations(given(name))


def test_the_cars_track_is_made_from_public_files_alone(tmp_path):
    needs.installed("pyrtklib5")
    folder = f"clas/{CAR.day.name}"
    theirs = np.loadtxt(given(f"{folder}/{CAR.truth}"), delimiter=",", skiprows=1)
    write_antennas(tmp_path)
    for name in (CAR.observations, PILLAR.observations, CAR.day.nav):
        shutil.copy(needs.recording(f"{folder}/{name}"), tmp_path / folder)
    variables = {"L6CAST_SHARED": str(tmp_path / "none"), "L6CAST_RECORDINGS": str(tmp_path)}
    code = "from benchmarks.accuracy.rovers import CAR, np; CAR.true_m(np.zeros(1))"
    command = [sys.executable, "-c", code]
    subprocess.run(command, env=os.environ | variables, cwd=needs.ROOT, check=True)
    ours = np.loadtxt(tmp_path / folder / CAR.truth, delimiter=",", skiprows=1)
    assert list(ours[:, 0]) == list(theirs[:, 0])
    assert np.linalg.norm(ours - theirs, axis=1).max() < 0.01
