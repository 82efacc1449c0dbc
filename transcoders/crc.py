"""CRC-24Q, which guards RTCM 3 frames and Galileo I/NAV pages."""

from collections.abc import Callable

import anycrc

crc24q: Callable[[bytes], int] = anycrc.Model("CRC24-LTE-A").calc
