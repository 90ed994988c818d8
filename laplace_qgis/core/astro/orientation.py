"""Plössl's three ways to bring Laplace azimuths into an adjusted network without adjusting it again."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..angles import wrap_signed
from ..arrays import Floats, Indices, Metres, Radians, empty, filled, known, marked
from ..errors import InputError, Notes, counted, quoted
from ..kinds import ASTRO_AZIMUTHS
from ..network import Network
from ..progress import Progress
from .deflections import LaplaceStations, ellipsoid_of, laplace_differences, require_astronomy, with_astronomy
from .geoid import central_point
from .levelling import Sides
from .neighbours import natural_neighbours
from .routes import Rings, find_routes, rings_of


class OrientMethod(IntEnum):
    ORIGIN = 0
    STATIONS = 1
    RINGS = 2


class Pose(NamedTuple):
    """Where a point has come to lie, and by how much every azimuth from it has grown."""

    x: Floats
    y: Floats
    rotation: Radians


@dataclass(frozen=True)
class Stage:
    """By point. `route_x` and `route_y` are carried along the routes; `x` and `y` are the means over the rings.

    `remaining` is the paper's figure: on a route, what the turn leaves of the station's or its ring's difference.
    """

    x: Floats
    y: Floats
    route_x: Floats
    route_y: Floats
    turn: Radians
    remaining: Radians
    rotation: Radians
    spread: Metres

    @property
    def largest_spread(self) -> float:
        return float(np.nanmax(self.spread))


@dataclass(frozen=True)
class Orientation:
    given: LaplaceStations
    origin: int
    sides: Sides
    routes: list[list[int]]
    stages: dict[OrientMethod, Stage]
    notes: Notes

    def after(self, method: OrientMethod) -> LaplaceStations:
        """The astronomy against a method's final coordinates. Unlike `remaining`, this compares with `given`."""
        stage = self.stages[method]
        return laplace_differences(with_astronomy(self.given.network).with_points(x=stage.x, y=stage.y))

    def largest_shift(self, method: OrientMethod) -> float:
        network, stage = self.given.network, self.stages[method]
        return float(np.nanmax(network.frame.line(network.points.x, network.points.y, stage.x, stage.y)[2]))


def carried(network: Network, centre: int, pose: Pose, points: Indices) -> Pose:
    """Place points from a centre, by the lengths and angles that the network has."""
    ellipsoid, x, y = ellipsoid_of(network), network.points.x, network.points.y
    forth, back, length = ellipsoid.inverse(x[centre], y[centre], x[points], y[points])
    new_x, new_y, new_back = ellipsoid.direct(pose.x, pose.y, forth + pose.rotation, length)
    return Pose(new_x, new_y, np.where(length == 0, pose.rotation, wrap_signed(new_back - back)))


def weighted_mean(carried_azimuth: float, carried_weight: int, ring: Floats) -> float:
    """α = (P₁·α + P₂·α′rm) / (P₁ + P₂), each weight being the number of Laplace stations in a ring."""
    return float((carried_weight * carried_azimuth + ring.sum()) / max(carried_weight + len(ring), 1))


class _Walk:
    def __init__(self, stations: LaplaceStations, rings: Rings, routes: list[list[int]], progress: Progress) -> None:
        self.network, self.rings, self.routes, self.progress = stations.network, rings, routes, progress
        self.given = stations.station_differences

    def differences(self, points: Indices, pose: Pose) -> Radians:
        """The Laplace differences of points in a new pose: the longitude enters through the Laplace azimuth."""
        old = self.network.points
        return self.given[points] + wrap_signed(pose.x - old.x[points]) * np.sin(old.y[points]) - pose.rotation

    def stage(self, method: OrientMethod) -> Stage:
        points, origin = self.network.points, self.routes[0][0]
        turn, remaining = empty(len(points)), empty(len(points))
        poses: dict[int, Pose] = {}
        weights: dict[int, int] = {}
        centres = {origin} | {point for route in self.routes for point in route[:-1]}
        steps = [(origin, origin)] + [step for route in self.routes for step in zip(route, route[1:])]
        for before, point in steps:
            self.progress.tick()
            if point in poses:
                continue
            start = poses.get(before, Pose(points.x[origin], points.y[origin], np.array(0.0)))
            pose = start if point == origin else carried(self.network, before, start, np.array(point))
            own, correction = float(self.differences(np.array(point), pose)), np.nan
            if method is OrientMethod.ORIGIN:
                correction = own if point == origin else 0.0
                remaining[point] = own - correction
            elif method is OrientMethod.STATIONS:
                correction = remaining[point] = own / 2
            elif point in centres:
                members = np.array([point, *self.rings[point]])
                ring = self.differences(members, carried(self.network, point, pose, members))
                ring = ring[known(ring)]
                weights[point] = len(ring) or weights.get(before, 0)
                if len(ring):
                    correction = weighted_mean(0.0, 0 if point == origin else weights[before], ring)
                    remaining[point] = ring.mean() - correction
            turn[point] = correction
            poses[point] = pose._replace(rotation=pose.rotation + filled(np.array(correction), 0.0))
        on_route = np.full((3, len(points)), np.nan)
        on_route[:, list(poses)] = np.array(list(poses.values())).T
        if method is OrientMethod.ORIGIN:
            every = np.arange(len(points))
            whole = carried(self.network, origin, poses[origin], every)
            return Stage(
                whole.x,
                whole.y,
                on_route[0],
                on_route[1],
                turn,
                self.differences(every, whole),
                whole.rotation,
                0 * whole.x,
            )
        mean, spread = self._ring_means(poses, centres)
        off_route = ~marked(len(points), np.array(list(poses)))
        remaining = np.where(off_route, self.differences(np.arange(len(points)), mean), remaining)
        return Stage(
            mean.x, mean.y, on_route[0], on_route[1], turn, remaining, filled(on_route[2], mean.rotation), spread
        )

    def _ring_means(self, poses: dict[int, Pose], centres: set[int]) -> tuple[Pose, Metres]:
        network, points = self.network, self.network.points
        found: dict[int, list[Floats]] = {
            point: [np.array(pose)] for point, pose in poses.items() if point not in centres
        }
        found[self.routes[0][0]] = []

        def place(centre: int, pose: Pose, members: list[int]) -> None:
            self.progress.tick()
            for member, row in zip(members, np.array(carried(network, centre, pose, np.array(members, int))).T):
                found.setdefault(member, []).append(row)

        for centre in sorted(centres):
            place(centre, poses[centre], [centre, *self.rings[centre]])
        # A point in no ring follows its neighbour, or with no side at all, the nearest point.
        queue = deque(found)
        while queue:
            point = queue.popleft()
            if fresh := [other for other in self.rings[point] if other not in found]:
                place(point, poses.get(point, Pose(*found[point][0])), fresh)
                queue.extend(fresh)
        reached = np.array(list(found))
        for point in np.flatnonzero(known(points.x) & ~marked(len(points), reached)).tolist():
            nearest = int(
                reached[
                    np.argmin(
                        network.frame.line(points.x[point], points.y[point], points.x[reached], points.y[reached])[2]
                    )
                ]
            )
            place(nearest, Pose(*found[nearest][0]), [point])
        mean, spread = np.full((3, len(points)), np.nan), empty(len(points))
        for point, rows in found.items():
            x, y, rotation = np.array(rows).T
            east, north = network.frame.offset(x[0], y[0], x, y)
            mean[:, point] = *network.frame.moved(x[0], y[0], east.mean(), north.mean())[:2], rotation.mean()
            spread[point] = np.hypot(east[:, None] - east, north[:, None] - north).max()
        # The origin is given: its rings only show how well they close on it.
        mean[:, self.routes[0][0]] = poses[self.routes[0][0]]
        return Pose(*mean), spread


def _check_routes(network: Network, origin: int, routes: list[list[int]]) -> None:
    points, reached = network.points, {origin}
    for route in routes:
        if route[0] not in reached:
            raise InputError(
                f"A route starts at {quoted(points.ids[route[0]])}. Start each at the origin, or on an earlier route."
            )
        reached.update(route)
    unplaced = marked(len(points), np.array(list(reached))) & ~known(points.x)
    if unplaced.any():
        raise InputError(
            f"The origin and the routes need coordinates, which {points.names(unplaced)} lack. "
            "Adjust the network first."
        )


@np.errstate(all="ignore")
def orient(
    network: Network,
    origin: int | None = None,
    routes: list[list[int]] | None = None,
    sides: Sides | None = None,
    progress: Progress | None = None,
) -> Orientation:
    """All three stages. The origin defaults to the start of the first route, else the central Laplace station."""
    points, notes, stations = network.points, Notes(), laplace_differences(network)
    require_astronomy(stations, notes)
    is_laplace, placed = known(stations.station_differences), known(points.x)
    if not is_laplace.any():
        raise InputError("There is no Laplace station. One needs an astro_azimuth, and `astro_lon` at its station.")
    if origin is None:
        origin = routes[0][0] if routes else central_point(network, np.flatnonzero(is_laplace))
    _check_routes(network, origin, routes or [])
    observations = network.observations
    one, other = sides or observations.lines(observations.used)
    if sides is None and not (observations.used & ~ASTRO_AZIMUTHS.among(observations.kind)).any():
        at = np.flatnonzero(placed)
        one, other = (at[end] for end in natural_neighbours(network.frame, points.x[at], points.y[at], 2 * np.pi / 3))
        notes.warn(
            "There are no sides and no observations but azimuths, so each point's "
            "natural neighbours were taken as its ring."
        )
    rings = rings_of(*(end[placed[one] & placed[other]] for end in (one, other)))
    if not rings[origin] and not routes:
        raise InputError(
            f"No side leaves the origin {quoted(points.ids[origin])}. Add sides, or choose another origin."
        )
    routes = routes or find_routes(rings, origin, is_laplace)
    sideless = placed & ~marked(len(points), one, other)
    if sideless.any():
        notes.warn(
            f"No side reaches {counted(sideless.sum(), 'point')}, moved with the nearest point: "
            f"{points.names(sideless)}."
        )
    if not placed.all():
        notes.warn(f"{counted((~placed).sum(), 'point')} with no coordinates passed through: {points.names(~placed)}.")
    walk = _Walk(stations, rings, routes, progress or Progress())
    return Orientation(
        stations, origin, (one, other), routes, {method: walk.stage(method) for method in OrientMethod}, notes
    )
