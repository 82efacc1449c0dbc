"""Antenna calibrations."""

import numpy as np
import pytest

from adapters.formats.antex import find_antenna, read_antex
from tests.support import needs
from tests.support.rinex_text import antex
from transcoders.errors import UserError

BARE, COVERED, LONE = "ONE             NONE", "ONE             SCIS", "TWO             DOME"


def read(tmp_path, text):
    (path := tmp_path / "file.atx").write_text(text)
    return read_antex(path)


def test_the_range_is_the_variation_less_the_offset_along_the_sight(tmp_path):
    antenna = read(tmp_path, antex(BARE))[BARE]
    sight = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0, 0.75**0.5]]).T
    expected_mm = [3 - 2, 3 - 1, -50, -4 - 1 - 50 * 0.75**0.5]
    assert antenna.range_m("1C", sight) * 1000 == pytest.approx(expected_mm)
    assert antenna.range_m("5Q", sight)[2] == pytest.approx(-0.07)


def test_names_are_found_loosely_and_satellites_are_skipped(tmp_path):
    antennas = read(tmp_path, antex(BARE, COVERED, LONE, f"{'BLOCK IIF':<20}G01"))
    assert list(antennas) == [BARE, COVERED, LONE]
    for asked, name in {"one scis": COVERED, "ONE JVDM": BARE, " one": BARE, "two": LONE}.items():
        assert find_antenna(antennas, asked).name == name
    assert find_antenna(antennas, "THREE") is None


@pytest.mark.parametrize("name", ["2021-265/antennas.atx", "2021-078/rover-antenna.atx"])
def test_a_real_calibration_is_read(name):
    antenna = find_antenna(read_antex(needs.recording(f"clas/{name}")), "JAVRINGANT_DM   JVDM")
    assert antenna.range_m("1C", np.eye(3))[2] == pytest.approx(-0.08544)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hello", "not an ANTEX file"),
        (antex(), "no receiver antenna"),
        (antex(BARE)[:-100], "cut short"),
        (antex(BARE).replace("   -6.00", ""), "damaged"),
        (antex(BARE).replace("-6.00", "  nan"), "damaged"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(UserError, match=words):
        read(tmp_path, text)
