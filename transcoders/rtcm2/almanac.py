"""A beacon as the almanac of type 7 lists it (MPT Announcement 121 of 1997, figure 4)."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

LOWEST_KHZ, HIGHEST_KHZ = 190.0, 599.5
MOST_NEIGHBOURS = 9  # a message holds ten beacons, and the first is the sender
BeaconStatus = Literal[
    "normal", "unmonitored", "unknown", "unusable"
]  # in the order of their codes


class ListedBeacon(Struct, frozen=True, forbid_unknown_fields=True):
    station_id: Annotated[int, Meta(ge=0, le=1023)]
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)]
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)]
    khz: Annotated[float, Meta(ge=LOWEST_KHZ, le=HIGHEST_KHZ)]
    range_km: Annotated[int, Meta(ge=0, le=1023)] = 50
    bit_rate: Literal[50, 100, 200] = 200
    status: BeaconStatus = "unknown"


Neighbours = Annotated[tuple[ListedBeacon, ...], Meta(max_length=MOST_NEIGHBOURS)]
