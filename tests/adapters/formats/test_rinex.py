from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.formats.rinex import MAX_PROBLEMS, read_navigation
from adapters.formats.rinex_text import is_rinex
from tests.support.ephemerides import NOON, seeded
from tests.support.navigation_logs import rinex
from transcoders.errors import UserError
from transcoders.gnss.ephemeris import Klobuchar, UtcModel
from transcoders.gnss.gpstime import WEEK_S
from transcoders.rtcm3.ephemeris import encode


def header(*lines, version="3.04", kind="N"):
    first = (f"{version:>9}{'':11}{kind}", "RINEX VERSION / TYPE")
    return "".join(f"{text:60}{label}\n" for text, label in (first, *lines, ("", "END OF HEADER")))


def record(start, *values):
    columns = [f"{start:23}", *(f"{value:19.12E}" for value in values)]
    return "    ".join("".join(columns[at : at + 4]) + "\n" for at in range(0, len(columns), 4))


def orbit(satellite="G05", root_axis=5153.5, sources=1, accuracy=2.0):
    return record(
        f"{satellite} 2025 04 01 12 00 00",
        *(1e-4, 1e-12, 0),
        *(7, 10, 4e-9, 3),
        *(1e-6, 0.01, 2e-6, root_axis),
        *(NOON % WEEK_S, 1e-8, 1, 2e-8),
        *(0.96, 200, -2, -8e-9),
        *(1e-10, sources, 2360, 0),
        *(accuracy, 0, 1e-9, 7 if satellite[0] == "G" else 0),
        *(208_806, 4),
    )


FILE = header() + orbit() + orbit("G06")


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("clas/2019-239/sept_2019239.nav", {"G": 186, "E": 681, "J": 100}),
        ("clas/2021-078/SEPT078M.21P", {"G": 24, "E": 105, "J": 8, "model": 1}),
        ("clas/2025-157/0627157U.nav", {"G": 21, "E": 53, "J": 8}),
        ("madoca/live-2023223.nav", {"G": 37, "E": 127, "J": 12, "R": 21}),
    ],
)
def test_real_files(name, counts):
    items, problems = rinex(name).items, rinex(name).problems
    assert (
        Counter(item.satellite[0] if hasattr(item, "toe") else "model" for item in items) == counts
    )
    assert problems == []


def test_glonass_records_that_mix_two_issues_are_skipped():
    navigation = rinex("clas/2025-046/046r_rnx.nav")
    assert Counter(item.satellite[0] for item in navigation.items) == {
        "G": 35,
        "E": 94,
        "J": 6,
        "R": 21,
    }
    assert len(navigation.problems) == 15
    assert navigation.problems[0] == "line 1396: the orbit radius is not plausible"


@pytest.mark.parametrize(
    "variant",
    [
        FILE.replace("\n", "\r\n"),
        FILE.replace("\n", "\r"),
        FILE.replace("\n", "\n\n"),
        FILE.replace("\n", "     \n"),
        FILE.replace("E-", "D-").replace("E+", "d+"),
        FILE.replace("G05", "G 5"),
        FILE.rstrip(),
        "\ufeff\n" + FILE + "\x1a",
        FILE + record("S31 2025 04 01 12 00 00", *[0] * 15) + orbit("I02"),
    ],
)
def test_spellings_of_the_same_file(variant):
    assert len(read_navigation(FILE).items) == 2
    assert read_navigation(variant) == read_navigation(FILE)


def test_a_cut_anywhere_never_changes_a_value():
    whole = read_navigation(FILE).items
    for length in range(len(header() + orbit()) + 1, len(FILE)):
        cut = read_navigation(FILE[:length])
        assert cut.items == whole[: len(cut.items)]
        assert [problem[:8] for problem in cut.problems] == ["line 11:"] * (2 - len(cut.items))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("5.153500000000E+03", "5.1535000x0000E+03", "is not a number"),
        ("5.153500000000E+03", "               nan", "is not a number"),
        (" 5.153500000000E+03", "", "sqrt_semi_major_axis is missing"),
        ("5.153500000000E+03", "5.1535E+03", "out of its column"),
        ("5.153500000000E+03", "5.153500000000E+02", "orbit radius"),
        ("7.000000000000E+00", "8.000000000000E+00", "different issues"),
        ("04 01", "13 01", "not a date"),
        ("G05", "G99", "satellite number"),
    ],
)
def test_a_damaged_record_is_named_and_the_rest_is_read(old, new, cause):
    navigation = read_navigation(FILE.replace(old, new, 1))
    assert [item.satellite for item in navigation.items] == ["G06"]
    [problem] = navigation.problems
    assert problem.startswith("line 3: ")
    assert cause in problem


@pytest.mark.parametrize(
    ("sources", "count"), [(513, 1), (516, 1), (517, 1), (1, 1), (258, 0), (2, 0)]
)
def test_only_inav_is_taken_from_galileo(sources, count):
    navigation = read_navigation(header() + orbit("E05", 5440.5, sources, 3.12))
    assert [item.accuracy for item in navigation.items] == [107] * count
    assert navigation.problems == []


def test_models_in_a_version_3_header():
    text = header(
        ("GPSA   1.1176E-08  7.4506E-09 -5.9605E-08 -5.9605E-08", "IONOSPHERIC CORR"),
        ("GPSB   9.0112E+04  0.0000E+00 -1.9661E+05 -6.5536E+04", "IONOSPHERIC CORR"),
        ("GPUT -1.8626451492E-09-8.881784197E-15 405504 2360", "TIME SYSTEM CORR"),
        ("    18    18  1929     7", "LEAP SECONDS"),
    )
    assert read_navigation(text).items == [
        Klobuchar((1.1176e-8, 7.4506e-9, -5.9605e-8, -5.9605e-8), (90_112, 0, -196_610, -65_536)),
        UtcModel(-1.8626451492e-9, -8.881784197e-15, 2360 * WEEK_S + 405_504, 18, 18, 137, 7),
    ]


def test_models_in_version_4_records():
    epoch = "    2025 04 01 12 00 00"
    ionosphere = record(epoch, 1e-8, 2e-8, 3e-8, 4e-8, 1e4, 2e4, 3e4, 4e4, 0)
    offset = f"{epoch} GPUT{'':33}UTC(USNO)\n    {208_806:19.12E}{1e-9:19.12E}{2e-15:19.12E}\n"
    text = f"> ION G05 LNAV\n{ionosphere}> ION J02 LNAV\n{ionosphere}> STO G05 LNAV\n{offset}"
    assert read_navigation(header(version="4.00") + text).items == [
        Klobuchar((1e-8, 2e-8, 3e-8, 4e-8), (1e4, 2e4, 3e4, 4e4)),
        UtcModel(1e-9, 2e-15, NOON),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (header(kind="O"), "observation file"),
        (header(version="5.00"), "version '5.00'"),
        (f"{'3.0':20}{'COMPACT RINEX FORMAT':40}CRINEX VERS   / TYPE\n", "compact RINEX"),
        (header()[:90], "END OF HEADER"),
        (header() + "?\n" * (MAX_PROBLEMS + 1), "records are damaged"),
        ("<!DOCTYPE html>", "not a RINEX file"),
        ("", "not a RINEX file"),
    ],
    ids=lambda value: value[:20],
)
def test_other_files_are_refused_with_the_cause(text, cause):
    assert is_rinex(text) == (cause != "not a RINEX file")
    with pytest.raises(UserError, match=cause):
        read_navigation(text)


@seeded
@given(
    st.dictionaries(st.integers(0, len(FILE) - 1), st.sampled_from("09 -+.ED>RCE\n²"), max_size=4)
)
def test_whatever_survives_damage_can_be_encoded(edits):
    with suppress(UserError):
        text = "".join(edits.get(at, character) for at, character in enumerate(FILE))
        for item in read_navigation(text).items:
            assert encode(item)
