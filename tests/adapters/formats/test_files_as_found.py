"""RTCM that wraps CLAS or starts anywhere, and RINEX that an editor has touched."""

import json
from collections import Counter

import pytest

from adapters.files import FileInput
from adapters.formats.diagnosis import why_no_l6
from adapters.formats.scanner import Scanner
from tests.support import needs
from tests.support.frames import KANAGAWA
from tests.support.rig import convert
from tests.support.rinex_text import epoch, header, values
from transcoders.crc import crc24q
from transcoders.errors import UserError
from transcoders.gnss.gpstime import from_calendar
from transcoders.gnss.observations import ObservedEpoch

G05 = "G05" + values(2e7, 1e8, 45)
ODD = [
    ("\u3000", "utf-8", "a full-width space (U+3000)"),
    ("\u3000", "cp932", "a full-width space (U+3000)"),
    ("\u00a0", "utf-8", "a non-breaking space (U+00A0)"),
    ("\u00a0", "cp1252", "a non-breaking space (U+00A0)"),
    ("\u201d", "utf-16", "a curly quote (U+201D)"),
]


def scanned(data):
    scanner = Scanner()
    return scanner.feed(data) + scanner.finish(), scanner


def as_found(name):
    return needs.recording(f"as-found/{name}").read_bytes()


def test_rtcm_4050_gives_back_the_frames():
    packets = [b"\xd3\x00\xdb\xfd\x20\0\0\0" + raw[4:218] for raw in KANAGAWA.frames(10)]
    data = bytearray(b"".join(each + crc24q(each).to_bytes(3) for each in packets))
    data[100] ^= 1
    assert [each.frame.raw for each in scanned(bytes(data))[0]] == list(KANAGAWA.frames(10))[1:]


def test_a_real_rtcm_4050_file_holds_four_whole_cycles():
    lines = convert(as_found("2022001A.4050.rtcm"), "json").splitlines()
    subtypes = Counter(json.loads(line)["subtype"] for line in lines)
    assert (subtypes[1], subtypes[3]) == (4, 24)


def test_rtcm_without_frames_is_named():
    assert "holds RTCM 3 (1059, " in why_no_l6(scanned(as_found("midstream.rtcm3"))[1])
    own = convert(b"".join(KANAGAWA.frames(40)), "cssr")
    for data in (own, own[33:], as_found("20220326-231200clas.4073.rtcm")):
        assert "Compact SSR in RTCM 3 message 4073" in why_no_l6(scanned(data)[1])


@pytest.fixture
def complaint(tmp_path):
    def read(text, encoding, observations=False):
        (path := tmp_path / "file").write_text(text, encoding)
        file = FileInput(str(path), observations=observations)
        try:
            list(file.items())
        except UserError as error:
            return str(error)
        return str([*file.problems, *file.scanner.context.counts])

    return read


@pytest.mark.parametrize(("character", "encoding", "name"), ODD)
def test_an_odd_character_in_navigation_is_named(complaint, character, encoding, name):
    lines = KANAGAWA.nav_path.read_text().splitlines(keepends=True)
    end = next(index for index, line in enumerate(lines) if "END OF HEADER" in line)
    for index, old in ((0, " " * 11), (end, " OF "), (end + 2, "  ")):
        edited = [
            *lines[:index],
            lines[index].replace(old, character, 1),
            *lines[index + 1 : end + 9],
        ]
        said = complaint("".join(edited), encoding)
        assert f"line {index + 1}" in said
        assert name in said


@pytest.mark.parametrize(("character", "encoding", "name"), ODD)
def test_an_odd_character_in_observations_is_named(complaint, character, encoding, name):
    good, bad = epoch(0, G05), epoch(1, G05.replace("  ", character, 1))
    for text in (header() + good + bad, header() + bad, header().replace(" ", character) + good):
        assert name in complaint(text, encoding, observations=True)


@pytest.mark.parametrize(
    ("written", "second"), [("59.9999999", 60), ("60.0000000", 60), ("  .0000000", 0)]
)
def test_time_tags_at_the_end_of_a_minute(written, second):
    text = header() + f"> 2024 12 31 23 59 {written}  0  1\n{G05}\n"
    items = Scanner(observations=True).feed(text.encode())
    [found] = [each for each in items if isinstance(each, ObservedEpoch)]
    assert found.time == from_calendar(2024, 12, 31, 23, 59) + second


def test_a_count_of_satellites_that_is_one_column_early():
    text = header() + f"> 2024 12 31 23 59  0.0000000  0 1\n{G05}\n"
    *_, found = Scanner(observations=True).feed(text.encode())
    assert list(found.measurements) == [("G05", "1C")]
