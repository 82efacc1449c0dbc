"""No recording has subtype 10, so pieces are put into real subframes."""

import json

import pytest

from gateway.commands.cli import main
from tests.support.editing import edited
from tests.support.frames import KANAGAWA
from tests.support.rig import convert

PACKET = bytes([3 << 4 | 5 << 1, *range(1, 15)])
OTHER = bytes([3 << 4 | 6 << 1, *range(101, 115)])


def piece(packet, counter):
    data = int.from_bytes(packet[5 * counter :][:5])
    return f"{4073:012b}{10:04b}{counter < 2:b}{counter:03b}00{data:040b}"


def stream(*pieces):
    """One piece, or None, for each subframe. It follows the clocks."""
    waiting, frames = list(pieces), KANAGAWA.frames(5 * len(pieces) + 5)

    def edit(message, bits, mask):
        if message.subtype == 3 and waiting and (chosen := waiting.pop(0)):
            return bits + piece(*chosen)
        return bits

    return b"".join(edited(frames, KANAGAWA.start, edit))


@pytest.mark.parametrize(
    ("pieces", "packets"),
    [
        ([(PACKET, 0), (PACKET, 1), (PACKET, 2)], [PACKET]),
        ([(PACKET, 0), None, (PACKET, 2), (PACKET, 0), (PACKET, 1)], [PACKET]),
        ([(PACKET, 0), (PACKET, 1), (OTHER, 0), None, (OTHER, 2)], []),
        ([(PACKET, 0), None, (PACKET, 2), None, (OTHER, 1), (OTHER, 2)], []),
    ],
    ids=["whole", "mended", "changed", "headless"],
)
def test_json_has_the_packets_whose_pieces_belong_together(pieces, packets):
    records = map(json.loads, convert(stream(*pieces), "json").splitlines())
    tens = [each for each in records if each["subtype"] == 10]
    assert len(tens) == len(list(filter(None, pieces)))
    assert [each["service_packet"] for each in tens if "service_packet" in each] == [
        {"type": 3, "iod": 5, "data": each.hex()} for each in packets
    ]


def test_inspect_shows_the_header_and_the_bytes(lab, capsys):
    path = lab.write("packet.l6", stream((PACKET, 0), (PACKET, 1), (PACKET, 2)))
    assert main(["inspect", str(path)]) == 0
    assert f"of type 3, IOD 5 (1 received): {PACKET.hex()}" in capsys.readouterr().out
