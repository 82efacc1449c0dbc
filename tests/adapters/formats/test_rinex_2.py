"""RINEX 2 navigation files, against what RTKLIB reads in them and writes."""

import gzip
import math
import re
import subprocess

import pytest

from adapters.formats.rinex import read_navigation
from tests.support import needs
from tests.support.navigation_logs import by_issue, differences, rinex
from transcoders.gnss.ephemeris import Klobuchar, UtcModel
from transcoders.gnss.gpstime import WEEK_S
from transcoders.gnss.orbits import satellite_state

MIXED = "clas/2021-078/SEPT078M.21P"


def as_found(name):
    data = needs.recording(f"as-found/{name}").read_bytes()
    return (gzip.decompress(data) if name.endswith(".gz") else data).decode()


def convbin(folder, text, *options):
    (folder / "in.rnx").write_text(text)
    command = [needs.program("convbin"), "-r", "rinex", *options, "in.rnx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def assert_same(navigation, reference, ignored=()):
    ours, theirs = by_issue(navigation.items), by_issue(reference)
    assert navigation.problems == []
    assert ours
    assert ours.keys() == theirs.keys()
    assert not [key for key in ours if differences(ours[key], theirs[key], ignored)]


@pytest.mark.parametrize("name", ["07590920.05n", "cbw10010.21n.gz"])
def test_real_gps_files_give_the_orbits_and_clocks_of_rtklib(tmp_path, name):
    rtklib = needs.module("pyrtklib")
    (path := tmp_path / "in.rnx").write_text(as_found(name))
    theirs, navigation = rtklib.nav_t(), read_navigation(as_found(name))
    assert rtklib.readrnx(str(path), 1, "", rtklib.obs_t(), theirs, rtklib.sta_t())
    ours = [each for each in navigation.items if hasattr(each, "toe")]
    assert (len(ours), navigation.problems) == (theirs.n, [])
    position, clock, variance = (rtklib.Arr1Ddouble(size) for size in (3, 1, 1))
    for index, each in enumerate(ours):
        moment = rtklib.gpst2time(*divmod(each.toe + 3000, WEEK_S))
        rtklib.eph2pos(moment, theirs.eph[index], position, clock, variance)
        state = satellite_state(each, each.toe + 3000, 0.0)
        assert rtklib.satid2no(each.satellite) == theirs.eph[index].sat
        assert math.dist(state.position_m, [position[axis] for axis in range(3)]) < 1e-5
        assert state.clock_s == pytest.approx(clock[0], abs=1e-15)


def test_a_real_glonass_file_gives_what_rtklib_reads(tmp_path):
    convbin(tmp_path, text := as_found("dlf10010.21g"), "-v", "3.04", "-n", "out")
    assert_same(read_navigation(text), read_navigation((tmp_path / "out").read_text()).items)


@pytest.mark.parametrize(("system", "option"), [("G", "-n"), ("E", "-l")])
def test_what_rtklib_writes_as_version_2(tmp_path, system, option):
    convbin(tmp_path, needs.recording(MIXED).read_text(), "-v", "2.12", option, "out")
    wanted = [each for each in by_issue(rinex(MIXED).items).values() if each.satellite[0] == system]
    assert_same(
        read_navigation((tmp_path / "out").read_text()), wanted, ["accuracy"]
    )  # it rounds SISA down


def version_2(system, kind, name):
    """The system's records, with two-digit years. A name of two characters shifts all lines."""
    text = f"{'2.11':>9}{'':11}{kind:40}RINEX VERSION / TYPE\n{'':60}END OF HEADER\n"
    body = needs.recording(MIXED).read_text().partition("END OF HEADER")[2]
    for first, rest in re.findall(rf"(?m)^({system}.*\n)((?: .*\n)+)", body):
        number, year, *time, second = map(int, first[1:23].split())
        text += f"{name(number)} {year % 100:02}{''.join(f'{n:3}' for n in time)}{second:5.1f}"
        text += first[23:] + (re.sub(r"(?m)^ ", "", rest) if len(name(number)) == 2 else rest)
    return text


@pytest.mark.parametrize(
    ("system", "kind", "name"),
    [
        ("G", "NAVIGATION DATA", "{:2}".format),
        ("G", "N: GNSS NAV DATA    M: MIXED", "G{:02}".format),
        ("E", "E: GALILEO NAV DATA", "{:2}".format),
        ("E", "L: GALILEO NAV DATA", "{:02}".format),
        ("E", "N: GNSS NAV DATA    E: Galileo", "E{:2}".format),
        ("J", "J: QZSS NAV DATA", "{:2}".format),
        ("J", "Q: QZSS NAV DATA", lambda number: str(number + 92)),
        ("J", "N: GPS NAV DATA", lambda number: str(number + 92)),
        ("J", "N: GPS NAV DATA", lambda number: str(number + 192)),
        ("J", "N: GNSS NAV DATA    J: QZSS", "J{:2}".format),
        ("J", "N: GNSS NAV DATA    Q: QZS NAV DATA", "{:2}".format),
    ],
)
def test_the_ways_to_name_a_satellite(system, kind, name):
    wanted = [each for each in rinex(MIXED).items if getattr(each, "satellite", " ")[0] == system]
    navigation = read_navigation(version_2(system, kind, name))
    assert wanted
    assert (navigation.items, navigation.problems) == (wanted, [])


def test_the_models_of_the_header_count_only_in_a_gps_file():
    text = as_found("07590920.05n")
    ionosphere, *_, utc = read_navigation(text).items
    alpha, beta = (1.118e-8, 1.49e-8, -5.96e-8, -5.96e-8), (88_060, 16_380, -196_600, -131_100)
    assert ionosphere == Klobuchar(alpha, beta)
    # The file says week 1061, and its records are of week 1316.
    assert utc == UtcModel(-2.79396772385e-9, -5.3290705182e-15, 1317 * WEEK_S + 61_440, 13, 13)
    assert read_navigation(text.replace("N: GPS NAV DATA ", "J: QZSS NAV DATA")).items == []


def test_a_cut_anywhere_never_changes_a_value():
    text = "".join(as_found("dlf10010.21g").splitlines(keepends=True)[:13])
    whole = read_navigation(text).items
    for length in range(text.index("END OF HEADER") + 13, len(text) - 1):
        cut = read_navigation(text[:length]).items
        assert cut == whole[: min(len(cut), 1)]


def test_glonass_channels():
    assert [each.frequency_channel for each in read_navigation(as_found("r28.rnx")).items] == [7]
    text = as_found("dlf10010.21g").replace("5.000000000000D+00", "2.520000000000D+02", 1)
    assert read_navigation(text).items[0].frequency_channel == -4
