"""What real receivers and files send besides clean data."""

import struct

import pytest

from adapters.files import FileInput
from adapters.formats.diagnosis import why_no_l6
from adapters.formats.scanner import Scanner
from tests.support import frames, needs
from tests.support.ephemerides import NOON
from tests.support.navigation_logs import sbf_blocks
from transcoders.gnss.ephemeris import Kepler

FALSE_HEADERS = {
    "RXM-RAWX": bytes.fromhex("b5620215401f"),
    "RXM-QZSSL6": bytes.fromhex("b56202730801"),
    "RXM-SFRBX": bytes.fromhex("b5620213ff00"),
    "Allystar": bytes.fromhex("f1d902100801"),
    "SBF": b"$@.." + struct.pack("<2H", 4017, 508),
    "MeasEpoch": b"$@.." + struct.pack("<2H", 4027, 16000),
    "MSM": bytes.fromhex("d303ff4350"),
    "hex": b"1A CF FC 1D",
}


@pytest.mark.parametrize("header", FALSE_HEADERS)
@pytest.mark.parametrize("wrap", [frames.bare, frames.ubx, frames.sbf])
@pytest.mark.parametrize("piece", [7, 300])
def test_a_false_header_delays_no_frame(header, wrap, piece):
    scanner = Scanner(observations=True)
    assert not scanner.feed(FALSE_HEADERS[header])
    for second, raw in enumerate(frames.KANAGAWA.frames(3)):
        pieces = frames.split(wrap(raw, NOON + second), piece)
        (item,) = [item for each in pieces for item in scanner.feed(each)]
        assert item.frame.raw == raw
        assert (item.tag_ms is None) == (wrap is frames.bare)
    assert scanner.context.counts["damaged packets"] == 1


def test_only_a_serial_port_has_a_baud_rate():
    scanner = Scanner()
    scanner.feed(b"?" * 500)
    assert "baud" in why_no_l6(scanner)
    assert "baud" not in why_no_l6(scanner, serial=False)


def test_sbf_models_equal_those_that_pysbf2_reads():
    pysbf2, blocks = needs.module("pysbf2"), dict(sbf_blocks("sbf-nav-and-raw"))
    ionosphere, utc = (Scanner().feed(blocks[number])[-1] for number in (5893, 5894))
    theirs = pysbf2.SBFReader.parse(blocks[5893])
    assert ionosphere.alpha == tuple(getattr(theirs, f"alpha_{n}") for n in range(4))
    assert ionosphere.beta == tuple(getattr(theirs, f"beta_{n}") for n in range(4))
    theirs = pysbf2.SBFReader.parse(blocks[5894])
    assert (utc.bias_s, utc.drift_s_s) == (theirs.A_0, theirs.A_1)
    assert (utc.leap_seconds, utc.leap_week, utc.leap_day) == (18, theirs.WN_LSF, theirs.DN)
    assert utc.reference_time == theirs.WNc * 604_800 + theirs.t_ot


def galileo_file(folder, source):
    """A real file of I/NAV and F/NAV records, with one data source given for all."""
    lines = needs.recording("clas/2021-078/SEPT078M.21P").read_text().splitlines()
    for at in [n + 5 for n, line in enumerate(lines) if line[0] == "E" and line[1:3].isdigit()]:
        lines[at] = f"{lines[at][:23]}{source:19.12E}{lines[at][42:]}"
    (folder / "nav").write_text("\n".join(lines))
    return FileInput(str(folder / "nav"))


def galileo(file):
    return [each for each in file.items() if isinstance(each, Kepler) and each.satellite[0] == "E"]


def test_a_file_with_only_fnav_says_that_galileo_is_lost(tmp_path):
    file = galileo_file(tmp_path, 258)
    assert not galileo(file)
    count = file.scanner.context.counts["Galileo records skipped as F/NAV"]
    (problem,) = file.problems
    assert count > 50
    assert f"needs I/NAV records: {count} Galileo" in problem


def test_without_a_data_source_only_records_that_show_inav_are_read(tmp_path):
    inav = galileo(FileInput(str(needs.recording("clas/2021-078/SEPT078M.21P"))))
    file = galileo_file(tmp_path, 0)
    assert galileo(file) == [each for each in inav if each.group_delay2_s] != []
    assert file.scanner.context.counts["Galileo records skipped for an unknown data source"]
    assert not file.problems
