"""What a model needs of a network, and the observations that its point layer holds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, filled, known, marked
from ..errors import InputError, Notes, counted
from ..geometry import Model
from ..kinds import GIVES_HEIGHT, HORIZONTAL_ANGLES, NEEDS_POSITION, ON_THE_GRID, SPATIAL, Kind
from ..network import Network, Observations


def touched(network: Network, entries: Flags) -> Flags:
    """The points at any end of the chosen observations."""
    observations = network.observations
    ends = observations.station, observations.target, observations.backsight
    return marked(len(network.points), *(end[entries] for end in ends))


def _check_heights(network: Network, model: Model, notes: Notes) -> None:
    """A zero or an empty cell among real values would pass for a height, and spoil the result unseen."""
    points, kind, used = network.points, network.observations.kind, network.observations.used
    spatial = model is Model.SPATIAL
    matters = touched(network, used & (NEEDS_POSITION.among(kind) if spatial else kind == Kind.SLOPE_DISTANCE))
    bare = matters & ~known(points.geoid)
    if spatial and bare.any() and filled(points.geoid[matters], 0.0).any():
        notes.warn(
            f"Other points have a geoid height, but it counts as 0 at {points.names(bare)}. "
            "Their heights are off by as much: fill in `geoid` for all."
        )
    zero = matters & (points.height == 0) & ~points.fixed_z & ~touched(network, used & GIVES_HEIGHT.among(kind))
    if zero.any() and filled(points.height[matters], 0.0).any():
        notes.warn(
            f"A height of 0 was taken as real at {points.names(zero)}. "
            "If it only fills the cell, empty it or correct it."
        )


def check_model(network: Network, model: Model, notes: Notes) -> None:
    points, observations = network.points, network.observations
    kind, used = observations.kind, observations.used
    if not used.any():
        raise InputError(f"The layer {observations.source.layer} has no observation to use. Add rows, or clear `skip`.")
    astronomic = used & (kind == Kind.ASTRO_AZIMUTH)
    refusals = [
        (astronomic & (model is Model.PLANE), "needs the ellipsoid. Give the points a CRS, and use a curved model."),
        (
            astronomic
            & (model is not Model.PLANE)
            & ~(known(points.astro_lon) | known(points.eta))[observations.station],
            "cannot enter the Laplace equation. Give its station `astro_lon` or `eta`, or skip the row.",
        ),
        (
            used & SPATIAL.among(kind) & (model is Model.ELLIPSOID) & (kind != Kind.GNSS_Y) & (kind != Kind.GNSS_Z),
            "is three-dimensional. Use the spatial model, or skip the row.",
        ),
        (
            used & ON_THE_GRID.among(kind) & (not network.frame.has_grid),
            "needs a grid. Give the points in the projected CRS that it refers to.",
        ),
    ]
    problems = [(entry, reason) for wrong, reason in refusals for entry in np.flatnonzero(wrong).tolist()]
    if problems:
        raise InputError([f"T{network.describe(entry)[1:]} {reason}" for entry, reason in problems[:50]], len(problems))
    if model is Model.PLANE and (used & (kind == Kind.AZIMUTH)).any():
        notes.tell("The plane model counts azimuths from the north axis, with no convergence of the meridians.")
    _check_heights(network, model, notes)
    idle = ~touched(network, used)
    if idle.any():
        notes.warn(
            f"No observation reaches {counted(idle.sum(), 'point')}, passed through as given: {points.names(idle)}."
        )


def with_point_observations(network: Network, model: Model) -> Network:
    """Append weighted control, and the astronomy of the stations whose plumb line enters an equation."""
    points, observations = network.points, network.observations
    kind, used = observations.kind, observations.used
    plumbed = kind == Kind.ASTRO_AZIMUTH
    if model is Model.SPATIAL:
        plumbed = HORIZONTAL_ANGLES.among(kind) | (kind == Kind.ZENITH)
    plumb_line = marked(len(points), observations.station[used & plumbed])
    weighted = known(points.prior_xy) & ~points.fixed_xy & touched(network, used & NEEDS_POSITION.among(kind))
    zero = np.zeros(len(points))
    extras: list[tuple[Kind, Flags, Floats, Floats]] = [
        (Kind.PRIOR_EAST, weighted, zero, points.prior_xy),
        (Kind.PRIOR_NORTH, weighted, zero, points.prior_xy),
        (
            Kind.PRIOR_HEIGHT,
            known(points.prior_z) & ~points.fixed_z & touched(network, used),
            points.height,
            points.prior_z,
        ),
        (
            Kind.ASTRO_LATITUDE,
            plumb_line & known(points.astro_lat) & (model is Model.SPATIAL),
            points.astro_lat,
            points.sd_lat,
        ),
        (Kind.ASTRO_LONGITUDE, plumb_line & known(points.astro_lon), points.astro_lon, points.sd_lon),
    ]
    for extra, where, value, sd in extras:
        at = np.flatnonzero(where)
        observations = observations.followed_by(Observations(np.full(len(at), extra), at, value=value[at], sd=sd[at]))
    return replace(network, observations=observations)
