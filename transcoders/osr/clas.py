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
from transcoders.osr.prediction import Predictor
from transcoders.osr.terms import (
    Atmosphere,
    Conventions,
    NoServiceError,
    Placement,
    SatelliteCorrections,
    SatelliteTerms,
)
from transcoders.osr.tracker import WORST_QUALITY, LeftOutError, NetworkTracker, matching_ephemeris

# No weather takes the zenith delay this far. A network whose estimator has diverged does, with
# no alert, and its ranges are then metres off.
_USUAL_ZENITH_M, _LARGEST_ANOMALY_M = 2.5, 0.6
# Taken as tide-free, CLAS misses a surveyed mark by 23 mm in latitude.
_CONVENTIONS = Conventions(yaw_steering=False, mean_tide=True)


class ClasModel:
    """Without a `predictor`, the corrections are used as they are broadcast."""

    def __init__(
        self, state: ServiceState, ephemerides: EphemerisStore, predictor: Predictor | None = None
    ) -> None:
        self._state = state
        self._ephemerides = ephemerides
        self._predictor = predictor
        self._trackers = {
            network: NetworkTracker(
                _centre(points), [True] * len(points), _CONVENTIONS, ramps=predictor is not None
            )
            for network, points in GRID.items()
        }
        self._gathered: dict[int, tuple[Hashable, list[SatelliteCorrections]]] = {}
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
                if (chosen := corrections.set_in_use(number, now)) and chosen.troposphere:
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

    def _build(self, network: int, now: int) -> SatelliteTerms:
        corrections, problem = self._state.corrections, self._state.problem(now)
        if self._state.alert or corrections is None:
            raise NoServiceError(problem)
        chosen = corrections.set_in_use(network, now)
        if chosen is None or chosen.troposphere is None:
            raise NoServiceError(
                problem or f"no fresh biases and atmosphere for CLAS network {network}"
            )
        zenith_m = zenith_delays_m(network, chosen.troposphere)
        if (np.abs(zenith_m.sum(axis=0) - _USUAL_ZENITH_M) > _LARGEST_ANOMALY_M).any():
            raise NoServiceError(
                f"CLAS network {network} is broadcast with an impossible troposphere"
            )
        scope = corrections.scope_of(network, chosen)
        epoch = corrections.scopes[scope].epoch_in_use(now)
        if now - epoch > corrections.clock_validity_s:
            raise NoServiceError(
                problem or f"no fresh orbits and clocks for CLAS network {network}"
            )
        reference = self._state.generation, scope
        revisions = corrections.revision, chosen.revision, self._ephemerides.revision
        basis = reference, chosen.bias_epoch, epoch, revisions
        if network not in self._gathered or self._gathered[network][0] != basis:
            self._gathered[network] = basis, self._gather(corrections, network, chosen, now)
        tracks = self._gathered[network][1]
        return self._trackers[network].terms(now, tracks, Atmosphere(zenith_m), reference)

    def _gather(
        self, corrections: CorrectionStore, network: int, chosen: NetworkSet, now: int
    ) -> list[SatelliteCorrections]:
        scope = corrections.scopes[corrections.scope_of(network, chosen)]
        epoch = scope.epoch_in_use(now)
        carried = carry(scope.followed, chosen.bias_epoch, epoch)
        trends = self._predictor and self._predictor.trends(corrections, network, chosen, now)

        def track(satellite: Satellite) -> SatelliteCorrections:
            if satellite not in chosen.stec or satellite not in chosen.phase_biases:
                raise LeftOutError("the network has no biases and STEC for it")
            if satellite not in carried:
                raise LeftOutError("no orbit and clock that fit the network's biases")
            clock = carried[satellite]
            found = self._track(corrections, chosen, network, satellite, clock, scope, now)
            if not trends:
                return found
            return found._replace(
                clock_lead_m=trends[0].lead_m(satellite, clock.hidden, epoch),
                stec_rate_tecu_s=trends[1].rate_tecu_s(satellite),
                stec_epoch=chosen.atmosphere_epoch,
            )

        return self._trackers[network].gather(list({*scope.history, *chosen.phase_biases}), track)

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


def _code_biases_m(
    corrections: CorrectionStore, chosen: NetworkSet, satellite: Satellite
) -> Mapping[Signal, float]:
    """Those of the network, plus those that hold everywhere (IS-QZSS-L6 5.5.3.2)."""
    shared = corrections.code_biases_m.get(satellite, chosen.bias_epoch) or {}
    if satellite not in chosen.code_biases_m:
        return shared
    local = chosen.code_biases_m[satellite]
    return {signal: bias_m + shared[signal] for signal, bias_m in local.items() if signal in shared}
