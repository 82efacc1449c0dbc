"""A DGPS mount's settings and its monitor, as gpsd reads them."""

import pytest

from gateway.service import config
from tests.support.frames import KANAGAWA
from tests.support.legacy_decoders import gpsdecode
from tests.support.monitoring import FIRST, NEARBY, Watched, recorded
from tests.support.rig import station
from transcoders.errors import UserError

MOUNT = """[[mounts]]
name = "BEACON"
product = "dgps"
neighbours = [{{ station_id = 650, latitude_deg = 35.7, longitude_deg = 140.9, khz = {} }}]
"""


def test_a_mount_sends_its_neighbours_and_the_measured_strengths(lab):
    [settings] = config.load(lab.write("beacon.toml", MOUNT.format(295.5))).mounts
    rig = Watched(60).rig
    listener = rig.listen(rig.mount("dgps", at=NEARBY, neighbours=settings.neighbours))
    rig.second()
    sent = {each["type"]: each.get("satellites") for each in gpsdecode(listener.data)}
    assert (sent[7][1]["station_id"], sent[7][1]["frequency"]) == (650, 295.5)
    measured = recorded()[FIRST + 59].measurements
    assert len(sent[5]) > 5
    for row in sent[5]:
        assert row["snr"] == pytest.approx(measured[f"G{row['ident']:02}", "1C"].cn0_dbhz, abs=0.56)


def test_a_neighbour_outside_the_band_is_refused(lab):
    with pytest.raises(UserError, match="khz"):
        config.load(lab.write("beacon.toml", MOUNT.format(2955)))


def test_convert_makes_a_test_transmission():
    data = station(KANAGAWA, b"".join(KANAGAWA.frames(40)), "--beacon-test", product="dgps")
    messages = gpsdecode(data)
    assert {each["station_health"] for each in messages} == {7}
    assert {each["type"] for each in messages} == {3, 5, 6, 7, 16}
