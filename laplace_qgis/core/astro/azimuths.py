"""Astronomic azimuths as they were observed, reduced to the centres and to the ellipsoid by the adjustment's models."""

from __future__ import annotations

import numpy as np

from ..angles import wrap_signed
from ..arrays import Radians, filled, known
from ..errors import Notes
from ..estimation.equations import Equations
from ..geometry import Geometry, Model
from ..geometry.state import Sights, State
from ..kinds import ASTRO_AZIMUTHS
from ..network import Network
from .deflections import laplace_differences


class AzimuthReduction:
    """For one network in any placement. The reduction of a steep sight follows the deflection, and so the datum."""

    def __init__(self, network: Network, model: Model, notes: Notes) -> None:
        points, observations = network.points, network.observations
        azimuths = ASTRO_AZIMUTHS.among(observations.kind)
        self._entries, self._spatial = np.flatnonzero(azimuths), model is Model.SPATIAL
        rows = observations.take(azimuths)
        self._sights = Sights(rows.station, rows.target, rows.inst_h, rows.target_h)
        self._to_centre = np.zeros(len(self._entries))
        if len(network.eccentricities) and azimuths.any():
            equations, geometry = Equations(network), Geometry(Model.ELLIPSOID, network.frame)
            state = self._state(network, len(equations.shared))
            centred, observed = (equations.computed(geometry, state, flag)[azimuths] for flag in (True, False))
            self._to_centre = filled(wrap_signed(centred - observed), 0.0)
        heightless = network.touched(azimuths & observations.used) & ~known(points.height)
        if self._spatial and heightless.any():
            notes.tell(f"Until it has a height, an azimuth counts as level at {points.names(heightless)}.")

    @staticmethod
    def _state(network: Network, sets: int = 0) -> State:
        points, stations = network.points, laplace_differences(network)
        xi, eta = (filled(stations.by_point(values), 0.0) for values in (stations.xi, stations.best_eta))
        geoid, ellipsoidal = filled(points.geoid, 0.0), network.height_system.ellipsoidal
        return State(points.x, points.y, points.height, geoid, xi, eta, np.zeros(sets), ellipsoidal)

    def corrections(self, network: Network) -> Radians:
        """For each azimuth: to the centres, for the skew of the normals, and for the tilt of a steep sight."""
        if not self._spatial or not len(self._entries):
            return self._to_centre
        state, every = self._state(network), np.arange(len(self._entries))
        on_ellipsoid, in_space = (
            Geometry(model, network.frame).view(state, self._sights).astro_azimuth(every).value
            for model in (Model.ELLIPSOID, Model.SPATIAL)
        )
        return self._to_centre + filled(wrap_signed(on_ellipsoid - in_space), 0.0)

    def __call__(self, network: Network) -> Network:
        return network.with_elements_changed(self._entries, self.corrections(network))
