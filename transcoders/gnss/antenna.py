"""What a receiver's antenna adds to the ranges that it measures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transcoders.gnss.signals import FREQUENCY_HZ, Signal
from transcoders.gnss.vectors import Floats


class BandCalibration(NamedTuple):
    offset_m: Floats  # east, north and up, from the reference point to the mean phase centre
    zenith_deg: Floats  # rising
    variation_m: Floats  # at those angles, the mean over all azimuths


@dataclass(frozen=True, slots=True, eq=False)
class Antenna:
    name: str  # with its radome, in the 20 columns of the IGS
    bands: Mapping[str, BandCalibration]  # by band digit; at least one

    def range_m(self, signal: Signal, sight: Floats) -> Floats:
        """The measured range less the range from the reference point.

        The rows of `sight` are the east, north and up of unit vectors to the satellites.
        A band without a calibration takes that of the nearest in frequency.
        """
        wanted_hz = FREQUENCY_HZ[signal[0]]
        band = self.bands[min(self.bands, key=lambda each: abs(FREQUENCY_HZ[each] - wanted_hz))]
        zenith_deg = np.degrees(np.arccos(np.clip(sight[2], -1, 1)))
        variation_m = np.interp(zenith_deg, band.zenith_deg, band.variation_m)
        return np.asarray(variation_m - band.offset_m @ sight)
