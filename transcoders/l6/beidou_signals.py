"""What the signal bits of GNSS ID 3 mean, now that BeiDou-3 has taken over low numbers.

The two generations differ in bits 6 to 8, which are B2I on one and B2b on the other, and only
BeiDou-3 has the bits above. Where the generation is in doubt, bits 6 to 8 are left out.
"""

from collections.abc import Sequence

from transcoders.gnss.gpstime import from_calendar
from transcoders.gnss.signals import Satellite, Signal
from transcoders.l6.cssr_layout import CONSTELLATIONS

GNSS_ID = 3
_SECOND, _THIRD = (CONSTELLATIONS[gnss].signals.split() for gnss in (GNSS_ID, 7))
_RENUMBERING = range(from_calendar(2026, 4, 10), from_calendar(2026, 4, 22))
_STILL_SECOND = ("C09", "C10")


def beidou_signals(
    satellite: Satellite | None, bits: Sequence[int], has_cells: bool, time: int
) -> tuple[Signal | None, ...]:
    """The signals of a satellite's `bits`. With `has_cells`, those were chosen for it alone."""
    has_new_signals = any(len(_SECOND) <= bit < len(_THIRD) for bit in bits)
    if satellite in _STILL_SECOND:
        is_sure, table = not (has_new_signals and has_cells), _SECOND
    elif time >= _RENUMBERING.stop or (has_new_signals and has_cells):
        is_sure, table = True, _THIRD
    else:
        is_sure, table = time < _RENUMBERING.start and not has_new_signals, _SECOND
    known = table if is_sure else [a for a, b in zip(_SECOND, _THIRD, strict=False) if a == b]
    return tuple(known[bit] if bit < len(known) else None for bit in bits)
