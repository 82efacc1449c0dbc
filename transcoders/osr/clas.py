"""CLAS as a source of satellite terms, for each of its networks."""

from collections.abc import Hashable, Mapping

import numpy as np

from transcoders.corrections.network import NetworkSet
from transcoders.corrections.orbit_clock import ORBIT_VALIDITY_S, OrbitClock
from transcoders.corrections.service import ServiceState
from transcoders.corrections.store import CorrectionStore
from transcoders.gnss.geodesy import Position
from transcoders.gnss.signals import Satellite, Signal
from transcoders.navigation.store import EphemerisStore
from transcoders.osr import grid
from transcoders.osr.clocks import CarriedClock, carry
from transcoders.osr.grid_points import GRID
from transcoders.osr.grid_values import invalid_points, stec_tecu, zenith_delays_m
from transcoders.osr.terms import (
    Atmosphere,
    Conventions,
    NoServiceError,
    Placement,
    SatelliteCorrections,
    SatelliteTerms,
)
from transcoders.osr.tracker import WORST_QUALITY, LeftOutError, NetworkTracker, matching_ephemeris

# The two transmit patterns deliver their shares of an update up to two seconds apart.
# An update that lacks satellites waits this long for them, so that all are of one age.
_PATTERN_WAIT_S = 3
# No weather takes the zenith delay this far. A network whose estimator has diverged does, with
# no alert, and its ranges are then metres off.
_USUAL_ZENITH_M, _LARGEST_ANOMALY_M = 2.5, 0.6
# Taken as tide-free, CLAS misses a surveyed mark by 23 mm in latitude.
_CONVENTIONS = Conventions(yaw_steering=False, mean_tide=True)


class ClasModel:
    def __init__(self, state: ServiceState, ephemerides: EphemerisStore) -> None:
        self._state = state
        self._ephemerides = ephemerides
        self._trackers = {
            network: NetworkTracker(
                _centre(points),
                [True] * len(points),
                _CONVENTIONS,
            )
            for network, points in GRID.items()
        }
        self._sets: dict[int, NetworkSet] = {}  # the ones in use
        self._surveyed = 0
        self._invalid: dict[Hashable, frozenset[tuple[int, int]]] = {}  # grid points, by network

    def layout(self, network: Hashable | None, now: int) -> frozenset[tuple[int, int]]:
        """The grid points that the broadcast marks as not available.

        A network that is merely unheard keeps its points, so that its stations wait for it
        and do not take a neighbour's atmosphere.
        """
        corrections = self._state.corrections
        if corrections and self._surveyed != now:
            self._surveyed = now
            for number in GRID:
                if (chosen := self._choose_set(corrections, number, now)) and chosen.troposphere:
                    self._invalid[number] = invalid_points(number, chosen.troposphere)
        if network is None:
            return frozenset().union(*self._invalid.values())
        return self._invalid.get(network, frozenset())

    def place(self, position: Position, now: int, current: Hashable | None) -> Placement:
        nearby = grid.nearby_points(position, self.layout(None, now))
        if not nearby:
            where = f"{position.latitude_deg:.2f}, {position.longitude_deg:.2f}"
            raise NoServiceError(f"latitude and longitude {where} are outside the CLAS coverage")
        network = next((n for n, _ in nearby if n == current), None) or grid.choose_network(nearby)
        indices = [index for owner, index in nearby if owner == network]
        return Placement(network, grid.weights(position, network, indices))

    def terms(self, network: Hashable, now: int) -> SatelliteTerms:
        number = next(number for number in GRID if number == network)
        return self._trackers[number].once_an_epoch(
            now, self._state.generation, lambda: self._build(number, now)
        )

    def left_out(self, network: Hashable) -> dict[Satellite, str]:
        return next(each.left_out for number, each in self._trackers.items() if number == network)

    def _choose_set(
        self, corrections: CorrectionStore, network: int, now: int
    ) -> NetworkSet | None:
        sets = corrections.networks[network].usable(now)
        if len(sets) > 1 and self._sets.get(network) is not sets[-1]:
            newest, older = sets[-1], sets[-2]
            waiting = now - (newest.completed or 0) < _PATTERN_WAIT_S
            if waiting and not newest.stec.keys() >= older.stec.keys():
                sets.pop()
        if sets:
            self._sets[network] = sets[-1]
        return sets[-1] if sets else None

    def _build(self, network: int, now: int) -> SatelliteTerms:
        corrections, problem = self._state.corrections, self._state.problem(now)
        if problem or corrections is None:
            raise NoServiceError(problem)
        chosen = self._choose_set(corrections, network, now)
        if chosen is None or chosen.troposphere is None:
            raise NoServiceError(f"no fresh biases and atmosphere for CLAS network {network}")
        zenith_m = zenith_delays_m(network, chosen.troposphere)
        if (np.abs(zenith_m.sum(axis=0) - _USUAL_ZENITH_M) > _LARGEST_ANOMALY_M).any():
            raise NoServiceError(
                f"CLAS network {network} is broadcast with an impossible troposphere"
            )
        # A network that is sent its own clocks has biases that fit no others.
        local = corrections.scopes[network].heard >= chosen.bias_epoch
        scope = corrections.scopes[network if local else 0]
        epoch = _clock_epoch(scope, now)
        if now - epoch > corrections.clock_validity_s:
            raise NoServiceError(f"no fresh orbits and clocks for CLAS network {network}")
        carried = carry(scope.history, chosen.bias_epoch, epoch)

        def track(satellite: Satellite) -> SatelliteCorrections:
            if satellite not in chosen.stec or satellite not in chosen.phase_biases:
                raise LeftOutError("the network has no biases and STEC for it")
            if satellite not in carried:
                raise LeftOutError("no orbit and clock that fit the network's biases")
            return self._track(
                corrections, chosen, network, satellite, carried[satellite], scope, now
            )

        tracker = self._trackers[network]
        tracks = tracker.gather(list({*scope.history, *chosen.phase_biases}), track)
        return tracker.terms(now, tracks, Atmosphere(zenith_m), (self._state.generation, local))

    def _track(
        self,
        corrections: CorrectionStore,
        chosen: NetworkSet,
        network: int,
        satellite: Satellite,
        carried: CarriedClock,
        scope: OrbitClock,
        now: int,
    ) -> SatelliteCorrections:
        start, orbit = carried.start, carried.start.orbit
        if start.orbit_epoch < start.cycle and now - start.orbit_epoch > ORBIT_VALIDITY_S:
            orbit = scope.history[satellite][-1].orbit  # the one after the lost update is as near
            if orbit.iode != start.orbit.iode:
                raise LeftOutError("the orbit that fits the network's biases was lost")
        if WORST_QUALITY in (corrections.ura.get(satellite, now), chosen.stec[satellite].quality):
            raise LeftOutError("the broadcast gives it the worst quality")
        return SatelliteCorrections(
            matching_ephemeris(self._ephemerides, satellite, orbit.iode, now),
            orbit,
            carried.clock_m,
            _code_biases_m(corrections, chosen, satellite),
            chosen.phase_biases[satellite],
            stec_tecu(network, chosen.stec[satellite]),
        )


def _centre(points: list[tuple[float, float]]) -> Position:
    latitude_deg, longitude_deg = np.mean(points, axis=0).tolist()
    return Position(latitude_deg, longitude_deg, 0.0)


def _clock_epoch(scope: OrbitClock, now: int) -> int:
    """The newest clock epoch, or the one before while part of the satellites still have that."""
    latest = {history[-1].epoch for history in scope.history.values()}
    behind = [epoch for epoch in latest if 0 < scope.newest - epoch <= 5]
    return max(behind) if behind and now - scope.newest < _PATTERN_WAIT_S else scope.newest


def _code_biases_m(
    corrections: CorrectionStore, chosen: NetworkSet, satellite: Satellite
) -> Mapping[Signal, float]:
    """Those of the network, plus those that hold everywhere (IS-QZSS-L6 5.5.3.2)."""
    shared = corrections.code_biases_m.get(satellite, chosen.bias_epoch) or {}
    if satellite not in chosen.code_biases_m:
        return shared
    local = chosen.code_biases_m[satellite]
    return {signal: bias_m + shared[signal] for signal, bias_m in local.items() if signal in shared}
