"""The observation equations: computed values and the design matrix."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..angles import TURN, wrap_signed
from ..arrays import Flags, Floats, Indices, filled, known
from ..eccentric.centring import Centring
from ..geometry import Geometry, Model
from ..geometry.plane import PlaneView
from ..geometry.state import Linear, Slot, State, sights_of
from ..kinds import ANGULAR, ON_THE_GRID, SPATIAL, Kind
from ..network import Network
from ..progress import Progress
from .unknowns import Unknowns

Equation = Callable[[PlaneView, Indices], Linear]

EQUATIONS: dict[Kind, Equation] = {
    Kind.DIRECTION: lambda view, k: view.direction(k),
    Kind.ANGLE: lambda view, k: view.direction(k),
    Kind.AZIMUTH: lambda view, k: view.azimuth(k),
    Kind.ASTRO_AZIMUTH: lambda view, k: view.astro_azimuth(k),
    Kind.GRID_BEARING: lambda view, k: view.grid_bearing(k),
    Kind.DISTANCE: lambda view, k: view.distance(k),
    Kind.ELLIPSOID_DISTANCE: lambda view, k: view.ellipsoid_distance(k),
    Kind.GRID_DISTANCE: lambda view, k: view.grid_distance(k),
    Kind.SLOPE_DISTANCE: lambda view, k: view.slope_distance(k),
    Kind.ZENITH: lambda view, k: view.zenith(k),
    Kind.HEIGHT_DIFFERENCE: lambda view, k: view.height_difference(k),
    Kind.TRIG_HEIGHT_DIFFERENCE: lambda view, k: view.trig_height_difference(k),
    Kind.GNSS_X: lambda view, k: view.baseline(k, 0),
    Kind.GNSS_Y: lambda view, k: view.baseline(k, 1),
    Kind.GNSS_Z: lambda view, k: view.baseline(k, 2),
    Kind.EASTING: lambda view, k: view.grid_coordinate(k, 0),
    Kind.NORTHING: lambda view, k: view.grid_coordinate(k, 1),
    Kind.HEIGHT: lambda view, k: view.height(k),
    Kind.PRIOR_HEIGHT: lambda view, k: view.height(k),
    Kind.ASTRO_LATITUDE: lambda view, k: view.astro_latitude(k),
    Kind.ASTRO_LONGITUDE: lambda view, k: view.astro_longitude(k),
}
PRIOR_AXES = {Kind.PRIOR_EAST: Slot.EAST, Kind.PRIOR_NORTH: Slot.NORTH}
# In radians: a direction that misses its set by more is a gross blunder, or its target's position is.
PULLED = 0.01


class Equations:
    """Sight k is that of observation k; the backsights of the angles follow."""

    def __init__(self, network: Network) -> None:
        self.network = network
        observations = network.observations
        self.sets, self.set_station = observations.direction_sets()
        self._entries = {Kind(kind): np.flatnonzero(observations.kind == kind) for kind in np.unique(observations.kind)}
        self._angular = ANGULAR.among(observations.kind)
        self.sights, self.sight_entry = sights_of(network)
        self._centring = Centring(network, self.sights, self.sight_entry) if len(network.eccentricities) else None

    def between_marks(self) -> Equations:
        """The same, as if every instrument and target had stood on its mark."""
        bare, level = copy.copy(self), np.zeros(len(self.sight_entry))
        bare.sights, bare._centring = replace(self.sights, inst_h=level, target_h=level), None
        return bare

    def _prior(self, view: PlaneView, k: Indices, axis: Slot) -> Linear:
        at, given = self.sights.station[k], self.network.points
        offset = view.frame.offset(given.x[at], given.y[at], view.state.x[at], view.state.y[at])[axis]
        return Linear(offset, {slot: np.full(len(k), float(slot == axis)) for slot in PRIOR_AXES.values()})

    def _terms(self, geometry: Geometry, state: State, centred: bool) -> Iterator[tuple[Indices, Linear]]:
        sights = self.sights
        if self._centring is not None and not centred:
            state, sights = self._centring.set_out(state, geometry.frame)
        view = geometry.view(state, sights)
        for kind, k in self._entries.items():
            # Only skipped rows can be of a kind that the model lacks.
            if (kind in SPATIAL and geometry.model is Model.ELLIPSOID) or (
                kind in ON_THE_GRID and not view.frame.has_grid
            ):
                yield k, Linear(np.full(len(k), np.nan), {})
            elif kind is Kind.ZENITH:
                second_face = self.network.observations.value[k] > np.pi
                yield (
                    k,
                    EQUATIONS[kind](view, k).times(np.where(second_face, -1.0, 1.0)) + Linear(TURN * second_face, {}),
                )
            else:
                yield k, self._prior(view, k, PRIOR_AXES[kind]) if kind in PRIOR_AXES else EQUATIONS[kind](view, k)
        if Kind.ANGLE in self._entries:
            backsights = np.arange(len(self.sets), len(self.sight_entry))
            yield backsights, view.direction(backsights).times(-1.0)

    def _total(self, state: State, values: list[tuple[Indices, Floats]]) -> Floats:
        computed = -np.append(state.orientation, 0.0)[self.sets]
        for k, value in values:
            computed[self.sight_entry[k]] += value
        return computed

    def computed(self, geometry: Geometry, state: State, centred: bool = False) -> Floats:
        """The observations that the state implies; with `centred`, as if nothing had stood off centre."""
        return self._total(state, [(k, term.value) for k, term in self._terms(geometry, state, centred)])

    def difference(self, one: Floats, other: Floats) -> Floats:
        return np.where(self._angular, wrap_signed(one - other), one - other)

    def residuals(self, geometry: Geometry, state: State) -> Floats:
        return self.difference(self.computed(geometry, state), self.network.observations.value)

    def linearise(
        self, geometry: Geometry, state: State, unknowns: Unknowns, progress: Progress
    ) -> tuple[Floats, sparse.csr_matrix]:
        """Computed minus observed, and the design matrix. A zero derivative keeps its place in the matrix."""
        used = self.network.observations.used
        values, rows, columns, rates = [], [], [], []

        def enter(entries: Indices, column: Indices, rate: Floats) -> None:
            progress.tick()
            keep = (column >= 0) & used[entries]
            rows.append(entries[keep].astype(np.int32))
            columns.append(column[keep])
            rates.append(rate[keep])

        for k, term in self._terms(geometry, state, centred=False):
            values.append((k, term.value))
            for point, partials in ((self.sights.station[k], term.station), (self.sights.target[k], term.target)):
                for slot, rate in partials.items():
                    enter(self.sight_entry[k], unknowns.column[point, slot], rate)
        directions = np.flatnonzero(self.sets >= 0)
        enter(directions, unknowns.set_column[self.sets[directions]], np.full(len(directions), -1.0))
        places = np.concatenate(rows), np.concatenate(columns)
        design = sparse.csr_matrix((np.concatenate(rates), places), shape=(len(used), len(unknowns)))
        return self.difference(self._total(state, values), self.network.observations.value), design

    def oriented(self, geometry: Geometry, state: State, which: Flags | None = None) -> State:
        """Turn the chosen sets, or all, to the mean of their sights, or to the median where a blunder pulls that."""
        count = len(self.set_station)
        if count == 0 or (which is not None and not which.any()):
            return state
        residuals = self.residuals(geometry, state)
        rows = (self.sets >= 0) & known(residuals)
        weight = np.where(self.network.observations.used[rows], 1.0, 1e-9)
        sine, cosine = (np.bincount(self.sets[rows], weight * f(residuals[rows]), count) for f in (np.sin, np.cos))
        turn = np.arctan2(sine, cosine)
        left = wrap_signed(residuals[rows] - turn[self.sets[rows]])
        if (np.abs(left) > PULLED).any():
            sets, left = self.sets[rows][weight == 1], left[weight == 1]
            order, sizes = np.lexsort((left, sets)), np.bincount(sets, minlength=count)
            many = np.flatnonzero(sizes > 2)
            turn[many] += left[order[(np.cumsum(sizes) - (sizes + 1) // 2)[many]]]
        turn *= 1 if which is None else which
        return replace(state, orientation=filled(state.orientation + turn, 0.0))
