"""Builds a network's satellite terms epoch by epoch, with the memory that continuity needs."""

from collections import Counter
from collections.abc import Callable, Hashable

import numpy as np

from transcoders.gnss.ephemeris import Kepler
from transcoders.gnss.geodesy import Position, to_ecef
from transcoders.gnss.signals import FREQUENCY_HZ, SPEED_OF_LIGHT, Satellite
from transcoders.gnss.tides import sun_and_moon
from transcoders.gnss.vectors import Floats, axes_at, unit
from transcoders.navigation.store import EphemerisStore
from transcoders.osr.arcs import Arcs
from transcoders.osr.satellites import body_axes, satellite_vectors, windup_turns
from transcoders.osr.terms import (
    FEWEST_SATELLITES,
    SYSTEM_ORDER,
    Atmosphere,
    Conventions,
    NoServiceError,
    SatelliteCorrections,
    SatelliteTerms,
)

WORST_QUALITY = 63  # as a URA or STEC quality: beyond every bound


class LeftOutError(Exception):
    """A satellite cannot be used. The text tells the operator why."""


def matching_ephemeris(store: EphemerisStore, satellite: Satellite, iode: int, now: int) -> Kepler:
    if satellite[0] not in SYSTEM_ORDER:
        raise LeftOutError("stations carry GPS, Galileo and QZSS only")
    ephemeris = store.find(satellite, iode, now)
    if ephemeris is None:
        raise LeftOutError(f"no ephemeris with IODE {iode}")
    if not ephemeris.healthy:
        raise LeftOutError("its ephemeris marks it unhealthy")
    return ephemeris


class NetworkTracker:
    def __init__(self, centre: Position, level: list[bool], conventions: Conventions) -> None:
        """`level` marks the STEC values that are in TECU, as opposed to slopes."""
        self._level = np.array(level, dtype=bool)
        self.left_out: dict[Satellite, str] = {}
        self._centre_m = np.array(to_ecef(centre))
        self._axes = axes_at(centre)
        self._conventions = conventions
        self._latest: tuple[int, SatelliteTerms | str] | None = None
        self._generation = 0
        self._reference: Hashable = None
        self._arcs = Arcs()
        self._previous: dict[Satellite, tuple[SatelliteCorrections, float]] = {}  # with the wind-up

    def once_an_epoch(
        self, now: int, generation: int, build: Callable[[], SatelliteTerms]
    ) -> SatelliteTerms:
        """The terms may be of the next second, if that has been asked for already."""
        if (
            self._latest is None
            or not 0 <= self._latest[0] - now <= 1
            or generation != self._generation
        ):
            self._generation = generation
            self.left_out = {}
            try:
                self._latest = now, build()
            except NoServiceError as reason:
                self._latest = now, str(reason)
        if isinstance(self._latest[1], str):
            raise NoServiceError(self._latest[1])
        return self._latest[1]

    def gather(
        self, satellites: list[Satellite], track: Callable[[Satellite], SatelliteCorrections]
    ) -> list[SatelliteCorrections]:
        tracks = []
        for satellite in sorted(satellites, key=lambda name: (SYSTEM_ORDER.find(name[0]), name)):
            try:
                tracks.append(_with_whole_signals(track(satellite)))
            except LeftOutError as reason:
                self.left_out[satellite] = str(reason)
        if len(tracks) >= FEWEST_SATELLITES:
            return tracks
        causes = Counter(reason.split(" with IODE")[0] for reason in self.left_out.values())
        detail = "; ".join(f"{count}: {cause}" for cause, count in causes.most_common(2))
        raise NoServiceError(f"only {len(tracks)} usable satellites ({detail or 'none corrected'})")

    def terms(
        self,
        now: int,
        tracks: list[SatelliteCorrections],
        atmosphere: Atmosphere,
        reference: Hashable,
    ) -> SatelliteTerms:
        """A change of `reference`, such as the generator, breaks every carrier."""
        if reference != self._reference:
            self._reference, self._arcs, self._previous = reference, Arcs(), {}
        ephemerides = [track.ephemeris for track in tracks]
        names = [ephemeris.satellite for ephemeris in ephemerides]
        travel_s, position_m, velocity_m_s, clock_m = satellite_vectors(
            ephemerides, [track.orbit for track in tracks], now
        )
        heading = (
            sun_and_moon(now).bodies_m[0] - position_m
            if self._conventions.yaw_steering
            else velocity_m_s
        )
        axes = body_axes(position_m, heading)
        biases = {
            (name, signal): bias
            for name, track in zip(names, tracks, strict=True)
            for signal, bias in track.phase_biases.items()
        }
        arcs = self._arcs.advance(now, biases, self._steps(now, tracks))
        windup = self._windup(names, position_m, axes)
        self._previous.update(zip(names, zip(tracks, windup.tolist(), strict=True), strict=True))
        return SatelliteTerms(
            time=now,
            conventions=self._conventions,
            ephemerides=ephemerides,
            travel_s=travel_s,
            position_m=position_m,
            velocity_m_s=velocity_m_s,
            body_axes=axes,
            clock_m=clock_m + [track.clock_m for track in tracks],
            clock_rate_m_s=SPEED_OF_LIGHT
            * np.array([each.clock_drift_s_s for each in ephemerides]),
            windup_turns=windup,
            stec_tecu=np.array([track.stec_tecu for track in tracks]),
            atmosphere=atmosphere,
            cells=tuple(biases),
            code_bias_m=np.array(
                [t.code_biases_m[signal] for t in tracks for signal in t.phase_biases]
            ),
            phase_bias_m=np.array([arc.bias.metres + arc.offset_m for arc in arcs]),
            locked_since=np.array([arc.since for arc in arcs]),
        )

    def _windup(self, names: list[Satellite], position_m: Floats, axes: Floats) -> Floats:
        sight = self._axes @ unit(position_m - self._centre_m).T
        turns = windup_turns(sight, np.moveaxis(axes @ self._axes.T, -1, 0))
        before = [self._previous[name][1] if name in self._previous else 0.0 for name in names]
        return np.asarray(turns + np.round(before - turns))

    def _steps(
        self, now: int, tracks: list[SatelliteCorrections]
    ) -> dict[Satellite, tuple[float, float]]:
        """The change of range and STEC that each satellite's new corrections make by themselves."""
        steps = {}
        for new in tracks:
            satellite = new.ephemeris.satellite
            if satellite not in self._previous:
                continue
            old = self._previous[satellite][0]
            range_m, stec_tecu = old.clock_m - new.clock_m, 0.0
            if (old.ephemeris, old.orbit) != (new.ephemeris, new.orbit):
                _, position_m, _, clock_m = satellite_vectors(
                    (old.ephemeris, new.ephemeris), (old.orbit, new.orbit), now
                )
                before, after = np.linalg.norm(position_m - self._centre_m, axis=1) - clock_m
                range_m += after - before
            if old.stec_tecu is not new.stec_tecu:
                known = np.isfinite(new.stec_tecu + old.stec_tecu) & self._level
                changes = (new.stec_tecu - old.stec_tecu)[known]
                stec_tecu = float(np.median(changes)) if changes.size else 0.0
            steps[satellite] = range_m, stec_tecu
        return steps


def _with_whole_signals(track: SatelliteCorrections) -> SatelliteCorrections:
    phase_biases = {
        signal: bias
        for signal, bias in track.phase_biases.items()
        if signal in track.code_biases_m and signal[0] in FREQUENCY_HZ
    }
    if not phase_biases:
        raise LeftOutError("no signal has both a code and a phase bias")
    return track._replace(phase_biases=phase_biases)
