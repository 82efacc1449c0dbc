"""The tables of Compact SSR (IS-QZSS-L6-003 4.1.2.2, IS-QZSS-MDC 4.2.2)."""

from typing import NamedTuple

from transcoders.bits import BitReader

MESSAGE_NUMBER = 4073
(
    MASK,
    ORBIT,
    CLOCK,
    CODE_BIAS,
    PHASE_BIAS,
    NETWORK_BIAS,
    URA,
    STEC,
    GRIDDED,
    SERVICE_INFORMATION,
    COMBINED,
    ATMOSPHERE,
) = range(1, 13)


class CssrField(NamedTuple):
    """A two's complement field whose most negative value means "not available"."""

    width: int
    scale: float

    @property
    def missing(self) -> int:
        return -(1 << self.width - 1)

    def read(self, reader: BitReader) -> float | None:
        field, sign = reader.unsigned(self.width), 1 << self.width - 1
        return None if field == sign else ((field ^ sign) - sign) * self.scale


RADIAL_M = CLOCK_M = CssrField(15, 0.0016)
ALONG_M = CROSS_M = CssrField(13, 0.0064)
CODE_BIAS_M = CssrField(11, 0.02)
PHASE_BIAS_M = CssrField(15, 0.001)

_STEC = (
    CssrField(14, 0.05),
    *[CssrField(12, 0.02)] * 2,
    CssrField(10, 0.02),
    *[CssrField(8, 0.005)] * 2,
)
STEC_POLYNOMIALS_TECU = (_STEC[:1], _STEC[:3], _STEC[:4], _STEC)  # by correction type
STEC_RESIDUALS_TECU = (
    CssrField(4, 0.04),
    CssrField(4, 0.12),
    CssrField(5, 0.16),
    CssrField(7, 0.24),
)
GRIDDED_STEC_TECU = (CssrField(7, 0.04), CssrField(16, 0.04))  # by residual range

_DRY = (CssrField(9, 0.004), CssrField(7, 0.002), CssrField(7, 0.002), CssrField(7, 0.001))
DRY_POLYNOMIALS_M = (_DRY[:1], _DRY[:3], _DRY)  # type 3 is reserved
WET_RESIDUALS_M = (CssrField(6, 0.004), CssrField(8, 0.004))
WET_OFFSET_STEP_M = 0.02
GRIDDED_DRY_M, GRIDDED_WET_M = CssrField(9, 0.004), CssrField(8, 0.004)
NOMINAL_DRY_M, NOMINAL_WET_M = 2.3, 0.252


class Constellation(NamedTuple):
    system: str
    numbers: range  # of the satellites, from the first bit of the satellite mask
    signals: str  # from the first bit of the signal mask; the rest are reserved
    iode_bits: int = 8


# By GNSS ID. BeiDou-3 is new in IS-QZSS-MDC-004.
CONSTELLATIONS = {
    0: Constellation("G", range(1, 41), "1C 1P 1W 1S 1L 1X 2S 2L 2X 2P 2W 5I 5Q 5X"),
    1: Constellation("R", range(1, 25), "1C 1P 2C 2P 4A 4B 4X 6A 6B 6X 3I 3Q 3X"),
    2: Constellation("E", range(1, 38), "1B 1C 1X 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6B 6C", 10),
    3: Constellation("C", range(1, 41), "2I 2Q 2X 6I 6Q 6X 7I 7Q 7X"),
    4: Constellation("J", range(1, 11), "1C 1S 1L 1X 2S 2L 2X 5I 5Q 5X 6S 6L 6E 1E"),
    5: Constellation("S", range(20, 59), "1C 5I 5Q 5X"),
    7: Constellation("C", range(19, 59), "2I 2Q 2X 6I 6Q 6X 7D 7P 7Z 1D 1P 1X 5D 5P 5X"),
}
RESERVED_CONSTELLATION = Constellation("", range(0), "")
