"""Which coordinates, deflections and orientations are unknown, and their columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices, filled, marked
from ..frame import Frame
from ..geometry.state import Slot, State
from ..kinds import GIVES_HEIGHT, HORIZONTAL_ANGLES, HORIZONTAL_DISTANCES, NEEDS_POSITION, Kind
from ..network import Network
from .prepare import touched

# Slope distances alone free a height where they are steeper than about 2° (this is the square of the sine).
STEEP_ENOUGH = 1e-3
SETS_KEPT_WITH_STATION = 4


@dataclass(frozen=True)
class Unknowns:
    free: Flags  # by point and slot
    free_set: Flags
    set_station: Indices

    @cached_property
    def column(self) -> Indices:
        return np.where(self.free, np.cumsum(self.free, dtype=np.int32).reshape(self.free.shape) - 1, -1)

    @cached_property
    def set_column(self) -> Indices:
        return np.where(self.free_set, np.cumsum(self.free_set, dtype=np.int32) + int(self.free.sum()) - 1, -1)

    @cached_property
    def point(self) -> Indices:
        """The point that each column belongs to."""
        return np.concatenate([np.nonzero(self.free)[0], self.set_station[self.free_set]])

    def __len__(self) -> int:
        return len(self.point)

    def nodes(self, coordinates: Floats) -> tuple[Indices, Floats]:
        """The solver's node of each column, and the nodes' coordinates.

        A monitoring station with thousands of sets would be one dense block, so further sets stand alone.
        """
        stations = self.set_station[self.free_set]
        apart = np.flatnonzero(np.arange(len(stations)) - np.searchsorted(stations, stations) >= SETS_KEPT_WITH_STATION)
        node = self.point.copy()
        node[len(node) - len(stations) + apart] = len(coordinates) + np.arange(len(apart))
        return node, np.vstack([coordinates, coordinates[stations[apart]]])

    def by_point(self, vector: Floats) -> Floats:
        return np.append(vector, 0.0)[self.column]

    def advanced(self, state: State, step: Floats, frame: Frame) -> State:
        east, north, up, xi, eta = self.by_point(step).T
        x, y, turn = frame.moved(state.x, state.y, east, north)
        orientation = state.orientation + np.append(step, 0.0)[self.set_column] + turn[self.set_station]
        height = state.height + up
        return replace(state, x=x, y=y, height=height, xi=state.xi + xi, eta=state.eta + eta, orientation=orientation)


def _steeply_ranged(network: Network, state: State) -> Flags:
    """Points whose slope distances would fix their height if their neighbours were known."""
    points, observations = network.points, network.observations
    kind, used = observations.kind, observations.used
    slope = used & (kind == Kind.SLOPE_DISTANCE)
    if not slope.any():
        return np.zeros(len(points), bool)
    station, target = observations.station[slope], observations.target[slope]
    east, north = network.frame.offset(state.x[station], state.y[station], state.x[target], state.y[target])
    rays = np.column_stack([east, north, state.height[target] - state.height[station]])
    rays = filled(rays / np.linalg.norm(rays, axis=1, keepdims=True), 0.0)
    normal = np.zeros((len(points), 3, 3))
    for end in (station, target):
        np.add.at(normal, end, rays[:, :, None] * rays[:, None, :])
    placed = points.fixed_xy | touched(
        network, used & (HORIZONTAL_ANGLES.among(kind) | HORIZONTAL_DISTANCES.among(kind))
    )
    normal[:, :2, :2] += np.where(placed, 1e6, 1e-9)[:, None, None] * np.eye(2)
    absorbed = normal[:, 2:, :2] @ np.linalg.solve(normal[:, :2, :2], normal[:, :2, 2:])
    return normal[:, 2, 2] - absorbed[:, 0, 0] > STEEP_ENOUGH


def choose_unknowns(network: Network, state: State, sets: Indices, set_station: Indices, by_slopes: bool) -> Unknowns:
    points, observations = network.points, network.observations
    kind, used = observations.kind, observations.used
    free = np.zeros((len(points), len(Slot)), bool)
    free[:, Slot.EAST] = free[:, Slot.NORTH] = touched(network, used & NEEDS_POSITION.among(kind)) & ~points.fixed_xy
    heights = touched(network, used & GIVES_HEIGHT.among(kind))
    free[:, Slot.UP] = (heights | (by_slopes & _steeply_ranged(network, state))) & ~points.fixed_z
    free[:, Slot.XI] = touched(network, kind == Kind.ASTRO_LATITUDE)
    free[:, Slot.ETA] = touched(network, kind == Kind.ASTRO_LONGITUDE)
    return Unknowns(free, marked(len(set_station), sets[used]), set_station)
