"""What a location server asks for: the elements, and the layout of Galileo's."""

from enum import Enum
from typing import NamedTuple

from transcoders.errors import UserError


class AssistanceElement(Enum):
    TIME = "time"
    LOCATION = "location"
    INTEGRITY = "integrity"
    CORRECTIONS = "corrections"
    NAVIGATION = "navigation"
    MEASUREMENTS = "measurements"
    AUXILIARY = "auxiliary"
    IONOSPHERE = "ionosphere"
    UTC = "utc"
    GANSS_UTC = "ganss-utc"
    TIME_MODELS = "time-models"
    ALMANAC = "almanac"
    GLONASS = "glonass"
    DATA_BITS = "data-bits"
    EXTENSION = "extension"
    EXTENSION_CHECK = "extension-check"


_ALL = frozenset(AssistanceElement)
_DEFAULT = _ALL - set(
    map(AssistanceElement, ("glonass", "data-bits", "extension", "extension-check"))
)
_OF_A_STATION = frozenset(
    map(AssistanceElement, ("corrections", "navigation", "measurements", "auxiliary"))
)
_NAMES = {"default": _DEFAULT, "all": _ALL} | {
    each.value: frozenset([each]) for each in AssistanceElement
}
_LAYOUTS = ("earlier", "later")


class AssistanceChoice(NamedTuple):
    elements: frozenset[AssistanceElement] = _DEFAULT
    later_galileo: bool = False  # the clock and the almanac as they are after Release 11

    @property
    def needs_corrections(self) -> bool:
        return bool(self.elements & _OF_A_STATION)


DEFAULT_CHOICE = AssistanceChoice()


def parse_choice(elements: str | None, galileo_layout: str | None) -> AssistanceChoice:
    """From names with commas between them. Raises UserError for one that is unknown."""
    if galileo_layout not in (None, *_LAYOUTS):
        raise UserError(f"the Galileo layout is earlier or later, not {galileo_layout!r:.40}")
    chosen: set[AssistanceElement] = set()
    for name in ("default" if elements is None else elements).split(","):
        if name.strip() not in _NAMES:
            raise UserError(f"{name!r:.40} is no RRLP element; choose from {', '.join(_NAMES)}")
        chosen |= _NAMES[name.strip()]
    if AssistanceElement.MEASUREMENTS in chosen:  # they hold at the reference time and location
        chosen |= {AssistanceElement.TIME, AssistanceElement.LOCATION}
    return AssistanceChoice(frozenset(chosen), galileo_layout == "later")
