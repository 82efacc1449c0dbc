"""A `[[mounts]]` table of the configuration, and the mounts that exist without one."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from transcoders.l6.frame import Service
from transcoders.rtcm2.almanac import Neighbours

Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}\Z")]
NAME_RULE = "a name is 1 to 64 of A-Z, a-z, 0-9, _, . and -, and starts with a letter or digit"
ProductName = Literal["ssr", "igs-ssr", "vrs", "dgps", "cssr", "l6", "ubx", "ephemeris"]
ProfileName = Literal["all", "zed-f9p", "septentrio", "rtklib"]


class MountSettings(Struct, frozen=True, forbid_unknown_fields=True):
    name: Name
    product: ProductName = "vrs"
    service: Service = Service.CLAS
    ephemerides: bool = False
    at: tuple[float, float, float] | None = None
    height: Annotated[float, Meta(ge=-500, le=10_000)] | None = None  # in place of the rovers'
    station_id: Annotated[int, Meta(ge=1, le=4095)] | None = None
    msm: Literal[4, 7] = 4
    position_message: Literal[1005, 1006] = 1005
    profile: ProfileName = "all"
    datum: str | None = None
    predict: bool = True
    refine: bool = False
    refine_range_km: Annotated[float, Meta(gt=0, le=200)] = 20.0
    when_degraded: Literal["warn", "withhold"] = "warn"
    bit_rate: Literal[50, 100, 200] | None = None
    beacon_khz: Annotated[float, Meta(ge=190, le=599.5)] | None = None
    beacon_test: bool = False
    tell_unmonitored: bool = False
    neighbours: Neighbours = ()

    @property
    def needs_position(self) -> bool:
        return self.product in KEYS["at"] and self.at is None


# The products to which each optional key applies.
KEYS = {
    "ephemerides": ("ssr", "igs-ssr", "cssr", "vrs"),
    "at": ("vrs", "dgps"),
    "height": ("vrs", "dgps"),
    "station_id": ("vrs", "dgps"),
    "msm": ("vrs",),
    "position_message": ("vrs",),
    "profile": ("vrs",),
    "datum": ("vrs",),
    "predict": ("vrs", "dgps"),
    "refine": ("vrs",),
    "refine_range_km": ("vrs",),
    "when_degraded": ("vrs", "dgps"),
    "bit_rate": ("dgps",),
    "beacon_khz": ("dgps",),
    "beacon_test": ("dgps",),
    "tell_unmonitored": ("dgps",),
    "neighbours": ("dgps",),
}

DEFAULT_MOUNTS = (
    MountSettings("CLAS_VRS", "vrs"),
    MountSettings("CLAS_LOCAL", "vrs", refine=True),
    MountSettings("CLAS_SSR", "ssr"),
    MountSettings("CLAS_IGS", "igs-ssr"),
    MountSettings("CLAS_DGPS", "dgps"),
    MountSettings("CLAS_CSSR", "cssr"),
    MountSettings("CLAS_L6", "l6"),
    MountSettings("CLAS_UBX", "ubx"),
    MountSettings("MADOCA_VRS", "vrs", Service.MADOCA),
    MountSettings("MADOCA_SSR", "ssr", Service.MADOCA),
    MountSettings("MADOCA_IGS", "igs-ssr", Service.MADOCA),
    MountSettings("MADOCA_CSSR", "cssr", Service.MADOCA),
    MountSettings("MADOCA_L6", "l6", Service.MADOCA),
    MountSettings("EPH", "ephemeris"),
)


def misplaced_key(settings: MountSettings) -> str | None:
    """A key that is set although the product has no use for it."""
    plain = MountSettings(settings.name)
    for key, products in KEYS.items():
        if settings.product not in products and getattr(settings, key) != getattr(plain, key):
            return key
    return None
