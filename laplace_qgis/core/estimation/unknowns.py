"""Which coordinates, deflections and shared unknowns are adjusted, and their columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices, filled
from ..frame import Frame
from ..geometry.state import Slot, State
from ..kinds import (
    ASTRO_LATITUDES,
    ASTRO_LONGITUDES,
    GIVES_HEIGHT,
    HORIZONTAL_ANGLES,
    HORIZONTAL_DISTANCES,
    NEEDS_POSITION,
    SLOPE_DISTANCES,
)
from ..network import Network
from .shared import BORDER, SharedBlocks

# Slope distances alone free a height where they are steeper than about 2° (this is the square of the sine).
STEEP_ENOUGH = 1e-3
SETS_KEPT_WITH_STATION = 4


@dataclass(frozen=True)
class Unknowns:
    free: Flags  # by point and slot
    shared: SharedBlocks
    free_shared: Flags

    @cached_property
    def slots_in_use(self) -> Flags:
        return self.free.any(axis=0)

    @cached_property
    def column(self) -> Indices:
        return np.where(self.free, np.cumsum(self.free, dtype=np.int32).reshape(self.free.shape) - 1, -1)

    @cached_property
    def shared_column(self) -> Indices:
        return np.where(self.free_shared, np.cumsum(self.free_shared, dtype=np.int32) + int(self.free.sum()) - 1, -1)

    @cached_property
    def point(self) -> Indices:
        """The point that each column belongs to, or `BORDER`."""
        return np.concatenate([np.nonzero(self.free)[0], self.shared.station[self.free_shared]])

    @property
    def border(self) -> Indices:
        return np.flatnonzero(self.point == BORDER)

    def __len__(self) -> int:
        return len(self.point)

    def nodes(self, coordinates: Floats) -> tuple[Indices, Floats]:
        """The solver's node of each column, and the nodes' coordinates.

        A monitoring station with thousands of sets would be one dense block, so further sets stand alone.
        """
        columns = np.flatnonzero(self.point != BORDER)[int(self.free.sum()) :]
        columns = columns[np.argsort(self.point[columns], kind="stable")]
        stations = self.point[columns]
        apart = np.flatnonzero(np.arange(len(stations)) - np.searchsorted(stations, stations) >= SETS_KEPT_WITH_STATION)
        node = self.point.copy()
        node[columns[apart]] = len(coordinates) + np.arange(len(apart))
        return node, np.vstack([coordinates, coordinates[stations[apart]]])

    def by_point(self, vector: Floats) -> Floats:
        return np.append(vector, 0.0)[self.column]

    def advanced(self, state: State, step: Floats, frame: Frame) -> State:
        east, north, up, xi, eta = self.by_point(step).T
        x, y, turn = frame.moved(state.x, state.y, east, north)
        shared = (
            state.shared + np.append(step, 0.0)[self.shared_column] + self.shared.northed * turn[self.shared.station]
        )
        height = state.height + up
        return replace(state, x=x, y=y, height=height, xi=state.xi + xi, eta=state.eta + eta, shared=shared)


def _steeply_ranged(network: Network, state: State) -> Flags:
    """Points whose slope distances would fix their height if their neighbours were known."""
    points, observations = network.points, network.observations
    kind, used = observations.kind, observations.used
    slope = used & SLOPE_DISTANCES.among(kind)
    if not slope.any():
        return np.zeros(len(points), bool)
    station, target = observations.station[slope], observations.target[slope]
    east, north = network.frame.offset(state.x[station], state.y[station], state.x[target], state.y[target])
    rays = np.column_stack([east, north, state.height[target] - state.height[station]])
    rays = filled(rays / np.linalg.norm(rays, axis=1, keepdims=True), 0.0)
    normal = np.zeros((len(points), 3, 3))
    for end in (station, target):
        np.add.at(normal, end, rays[:, :, None] * rays[:, None, :])
    placed = points.fixed_xy | network.touched(
        used & (HORIZONTAL_ANGLES.among(kind) | HORIZONTAL_DISTANCES.among(kind))
    )
    normal[:, :2, :2] += np.where(placed, 1e6, 1e-9)[:, None, None] * np.eye(2)
    absorbed = normal[:, 2:, :2] @ np.linalg.solve(normal[:, :2, :2], normal[:, :2, 2:])
    return normal[:, 2, 2] - absorbed[:, 0, 0] > STEEP_ENOUGH


def choose_unknowns(network: Network, state: State, shared: SharedBlocks, by_slopes: bool) -> Unknowns:
    points, observations = network.points, network.observations
    kind, used = observations.kind, observations.used
    free = np.zeros((len(points), len(Slot)), bool)
    free[:, Slot.EAST] = free[:, Slot.NORTH] = network.touched(used & NEEDS_POSITION.among(kind)) & ~points.fixed_xy
    heights = network.touched(used & GIVES_HEIGHT.among(kind))
    free[:, Slot.UP] = (heights | (by_slopes & _steeply_ranged(network, state))) & ~points.fixed_z
    free[:, Slot.XI] = network.touched(ASTRO_LATITUDES.among(kind))
    free[:, Slot.ETA] = network.touched(ASTRO_LONGITUDES.among(kind))
    return Unknowns(free, shared, shared.observed_by(used))
