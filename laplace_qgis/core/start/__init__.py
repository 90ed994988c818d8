"""Start coordinates for the points that have none."""

from __future__ import annotations

import numpy as np

from ..adjustment.prepare import touched
from ..adjustment.singular import its_observations
from ..arrays import Flags, Floats, Metres, empty, filled, known
from ..errors import NetworkError, Notes, counted
from ..geometry import Geometry
from ..geometry.chart import Chart
from ..kinds import GNSS, NEEDS_POSITION, Kind
from ..network import Network
from ..progress import Progress
from .clusters import locate
from .heights import carried_heights, complete_heights, trilaterated
from .links import Links


def _observed(network: Network, kind: Kind) -> Floats:
    observations = network.observations
    rows = observations.used & (observations.kind == kind)
    values = empty(len(network.points))
    values[observations.station[rows]] = observations.value[rows]
    return values


def start_coordinates(
    network: Network, geometry: Geometry, notes: Notes, progress: Progress, distrust: bool
) -> tuple[Floats, Floats, Metres]:
    """With `distrust`, given positions of new points only choose between mirror solutions and place a free network."""
    points, observations, frame = network.points, network.observations, network.frame
    x, y, height = points.x, points.y, filled(points.height, _observed(network, Kind.HEIGHT))
    if (observations.used & (observations.kind == Kind.EASTING)).any():
        grid_x, grid_y = frame.positions_from_grid(_observed(network, Kind.EASTING), _observed(network, Kind.NORTHING))
        x, y = filled(x, grid_x + 0 * grid_y), filled(y, grid_y + 0 * grid_x)
    needed = touched(network, observations.used & NEEDS_POSITION.among(observations.kind))
    trusted = known(x) & (points.fixed_xy | known(points.prior_xy) | (not distrust))
    missing = needed & ~trusted
    if missing.any():
        if frame.ellipsoid is not None and not known(x[needed]).any():
            raise NetworkError("No observed point has coordinates. Give at least one a position, however rough.")
        chart = Chart.around(frame, x[needed], y[needed])
        rough = chart.places(x, y)
        rough_height = carried_heights(network, height, empty(len(observations)), geometry)
        places = trilaterated(network, np.where(trusted & needed, rough, np.nan), rough_height)
        # A baseline is turned into the horizon of its station, which the first pass only guesses.
        guess = rough
        for _ in range(2 if frame.ellipsoid is not None and GNSS.among(observations.kind).any() else 1):
            guess = locate(
                Links(network, chart, guess, rough_height, missing, progress), places, rough, notes, progress
            )
        _require_located(network, missing & ~known(guess))
        found_x, found_y = chart.positions(guess)
        x, y = np.where(missing, found_x, x), np.where(missing, found_y, y)
        notes.tell(f"Start coordinates were computed for {counted(missing.sum(), 'point')}.")
    return x, y, complete_heights(network, geometry, x, y, height, notes)


def _require_located(network: Network, lost: Flags) -> None:
    if not lost.any():
        return
    observations, points = network.observations, network.points
    among = observations.used & NEEDS_POSITION.among(observations.kind)
    lines = [
        f"Point {points.names(np.array([point]))} cannot be located: {its_observations(network, point, among)}."
        for point in np.flatnonzero(lost)[:10]
    ]
    if lost.sum() > 10:
        lines.append(f"Nor can {points.names(np.flatnonzero(lost)[10:])}.")
    remedy = (
        "Add a distance or a second sight, or skip those rows. Where two places fit equally, give a rough position."
    )
    raise NetworkError("\n".join([*lines, remedy]))
