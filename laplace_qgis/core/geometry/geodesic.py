"""The ellipsoid model: sights are geodesics."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Metres, Radians
from ..frame import Ellipsoid
from .plane import EAST, NORTH, PlaneView, flat_bearing, flat_distance
from .state import Linear, Partials, Slot

GRID_STEP = 10.0  # metres, for the central differences of the projection


class GeodesicView(PlaneView):
    @cached_property
    def ellipsoid(self) -> Ellipsoid:
        if self.frame.ellipsoid is None:
            raise ValueError("a curved model needs an ellipsoid")
        return self.frame.ellipsoid

    @cached_property
    def _radii(self) -> tuple[Metres, Metres]:
        return self.ellipsoid.radii(self.state.y)

    def _geodesics(self, k: Indices) -> tuple[Radians, Radians, Metres]:
        line = self.sights.lines[2][k]
        forth, back, length = (column[line] for column in self.sights.solved(self.frame, self.state.x, self.state.y))
        turned = self.sights.station[k] > self.sights.target[k]
        return np.where(turned, back, forth), np.where(turned, forth, back), length

    def _geodesic_direction(self, k: Indices) -> Linear:
        forth, back, length = self._geodesics(k)
        # The reduced length and geodesic scale of the osculating sphere are right to f·(s/R)².
        radius = np.sqrt(self._radii[0] * self._radii[1])[self.sights.station[k]]
        far = 1 / (radius * np.sin(length / radius))
        near = far * np.cos(length / radius)
        station = {EAST: -near * np.cos(forth), NORTH: near * np.sin(forth)}
        return Linear(forth, station, {EAST: -far * np.cos(back), NORTH: far * np.sin(back)})

    def _convergence(self, k: Indices) -> Linear:
        """How north turns under a station that moves east."""
        station = self.sights.station[k]
        return Linear(np.zeros(len(k)), {EAST: np.tan(self.state.y[station]) / self._radii[1][station]})

    def direction(self, k: Indices) -> Linear:
        return self._geodesic_direction(k)

    def azimuth(self, k: Indices) -> Linear:
        return self._geodesic_direction(k) + self._convergence(k)

    def astro_azimuth(self, k: Indices) -> Linear:
        """The Laplace equation, α = A + η·tan φ (Wolf, eq. 2g)."""
        station = self.sights.station[k]
        tangent, eta = np.tan(self.state.y[station]), self.state.eta[station]
        by_north = eta * (1 + tangent**2) / self._radii[0][station]
        return self.azimuth(k) + Linear(eta * tangent, {Slot.ETA: tangent, NORTH: by_north})

    def ellipsoid_distance(self, k: Indices) -> Linear:
        forth, back, length = self._geodesics(k)
        station = {EAST: -np.sin(forth), NORTH: -np.cos(forth)}
        return Linear(length, station, {EAST: -np.sin(back), NORTH: -np.cos(back)})

    def distance(self, k: Indices) -> Linear:
        return self.ellipsoid_distance(k)

    def _raised_geodesic(self, k: Indices, heights: Metres) -> tuple[Linear, Floats]:
        """At the mean of its ends' heights above the ellipsoid; and its rate by either height."""
        station, target = self.sights.station[k], self.sights.target[k]
        azimuth, _, length = self._geodesics(k)
        curvature = np.cos(azimuth) ** 2 / self._radii[0][station] + np.sin(azimuth) ** 2 / self._radii[1][station]
        height = (heights[station] + heights[target]) / 2
        return self.ellipsoid_distance(k).times(1 + height * curvature), length * curvature / 2

    def sea_level_distance(self, k: Indices) -> Linear:
        return self._raised_geodesic(k, self.state.geoid)[0]

    @cached_property
    def _grid(self) -> tuple[Metres, dict[Slot, Floats]]:
        """Grid coordinates, and their rates along the ground, which need no conformal projection."""
        x, y = self.state.x, self.state.y

        def after(east: float, north: float) -> Metres:
            return np.array(self.frame.grid(*self.frame.moved(x, y, np.array(east), np.array(north))[:2]))

        east = (after(GRID_STEP, 0) - after(-GRID_STEP, 0)) / (2 * GRID_STEP)
        north = (after(0, GRID_STEP) - after(0, -GRID_STEP)) / (2 * GRID_STEP)
        return after(0, 0), {EAST: east, NORTH: north}

    def _on_ground(self, on_grid: Linear, k: Indices) -> Linear:
        def chained(end: Partials, point: Indices) -> Partials:
            return {s: end[EAST] * rate[0, point] + end[NORTH] * rate[1, point] for s, rate in self._grid[1].items()}

        station, target = self.sights.station[k], self.sights.target[k]
        return Linear(on_grid.value, chained(on_grid.station, station), chained(on_grid.target, target))

    def _grid_vector(self, k: Indices) -> tuple[Metres, Metres]:
        return self._difference(self._grid[0][0], k), self._difference(self._grid[0][1], k)

    def grid_bearing(self, k: Indices) -> Linear:
        return self._on_ground(flat_bearing(*self._grid_vector(k)), k)

    def grid_distance(self, k: Indices) -> Linear:
        return self._on_ground(flat_distance(*self._grid_vector(k)), k)

    def grid_coordinate(self, k: Indices, axis: int) -> Linear:
        grid, rates = self._grid
        station = self.sights.station[k]
        return Linear(grid[axis, station], {slot: rate[axis, station] for slot, rate in rates.items()})

    def astro_latitude(self, k: Indices) -> Linear:
        """Φ = φ + ξ."""
        station = self.sights.station[k]
        rates = {NORTH: 1 / self._radii[0][station], Slot.XI: np.ones(len(k))}
        return Linear(self.state.y[station] + self.state.xi[station], rates)

    def astro_longitude(self, k: Indices) -> Linear:
        """Λ = λ + η·sec φ."""
        station = self.sights.station[k]
        latitude, eta = self.state.y[station], self.state.eta[station]
        secant = 1 / np.cos(latitude)
        by_north = eta * secant * np.tan(latitude) / self._radii[0][station]
        rates = {EAST: secant / self._radii[1][station], NORTH: by_north, Slot.ETA: secant}
        return Linear(self.state.x[station] + eta * secant, rates)
