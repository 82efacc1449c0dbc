"""The almanacs and extensions as filled segments. They hold everywhere, so they are kept."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from transcoders.gnss.ephemeris import Ephemeris, Kepler
from transcoders.gnss.gpstime import HOUR_S
from transcoders.gnss.signals import Satellite
from transcoders.navigation.supplements import GlonassAlmanac, RawPage, TimeOffset
from transcoders.rrlp.almanac import almanac, almanac_time
from transcoders.rrlp.choice import AssistanceChoice, AssistanceElement
from transcoders.rrlp.extension import EphemerisExtension
from transcoders.rrlp.fields import Element
from transcoders.rrlp.forecast import forecast
from transcoders.rrlp.segments import filled

KEPLERIAN_SYSTEMS = "GEJ"


class Constellations(NamedTuple):
    """What is known of all satellites, in view or not."""

    current: Sequence[Ephemeris] = ()
    offsets: Sequence[TimeOffset] = ()
    pages: Sequence[RawPage] = ()
    records: Sequence[Ephemeris] = ()  # all within the reach of a forecast, not yet judged
    almanacs: Sequence[GlonassAlmanac] = ()


def lasting_segments(
    time: int, known: Constellations, unhealthy: Sequence[Satellite], choice: AssistanceChoice
) -> list[Element]:
    segments: list[Element] = []
    later, start = choice.later_galileo, time - time % HOUR_S
    for system in KEPLERIAN_SYSTEMS:
        if AssistanceElement.ALMANAC in choice.elements:
            own = tuple(
                each
                for each in known.current
                if each.satellite[0] == system and isinstance(each, Kepler)
            )
            segments += _almanac(own, almanac_time(system, time, later), later)
        records = tuple(each for each in known.records if each.satellite[0] == system)
        if AssistanceElement.EXTENSION in choice.elements:
            segments += _extension_segments(system, records, start, later)
        if AssistanceElement.EXTENSION_CHECK in choice.elements:
            segments += _extension(system, records, start, later).check(time, unhealthy)
    return segments


_KEPT = 2 * len(KEPLERIAN_SYSTEMS)  # for both layouts


@lru_cache(_KEPT)
def _almanac(ephemerides: tuple[Kepler, ...], time: int, later: bool) -> list[Element]:
    return filled(almanac(ephemerides, time, later), later)


@lru_cache(_KEPT)
def _extension(
    system: str, records: tuple[Ephemeris, ...], start: int, later: bool
) -> EphemerisExtension:
    return EphemerisExtension(system, forecast(records, start), later)


@lru_cache(_KEPT)
def _extension_segments(
    system: str, records: tuple[Ephemeris, ...], start: int, later: bool
) -> list[Element]:
    return filled(_extension(system, records, start, later).pieces(), later)
