import pytest

from transcoders.rtcm3.msm import SIGNAL_IDS
from transcoders.rtcm3.profiles import PROFILES, label, labels


@pytest.mark.parametrize("profile", PROFILES)
def test_a_qzss_satellite_without_l1_ca_keeps_an_l1_signal(profile):
    assert label(profile, "J04", "1X") in {"1L", "1X"} & SIGNAL_IDS["J"].keys()
    cells = [("J03", "1C"), ("J03", "1E"), ("J04", "1E")]
    assert labels(profile, cells) == ["1C", None, "1C"]
