"""How well one reading of the field book fits together, judged at its start coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...angles import wrap_signed
from ...arrays import Flags, Floats, Radians, empty, filled, known
from ...errors import Notes
from ...geometry import Geometry
from ...kinds import ANGLES, AZIMUTHS
from ...network import Network
from ...progress import Progress
from ..start.lengths import level_lengths
from ..start.positions import find_positions, placeholders

# A miss of this share of a sight is no error of the start coordinates.
GROSS = 0.1
# A rough position counts as a witness if it lies within this share of the sights to it.
ROUGH = 0.5


@dataclass(frozen=True)
class Trial:
    """`misfit` counts the observations and positions that are grossly missed. `residuals` are of the readings."""

    misfit: float
    residuals: Radians


def _reading_residuals(network: Network, azimuth: Radians, weight: Floats) -> Radians:
    """A set's zero is found apart from whole half circles first, so that readings in the wrong face do not pull it."""
    observations = network.observations
    sets, offset = observations.direction_sets()[0], azimuth - observations.elements
    rows = (sets >= 0) & known(offset) & observations.used
    residuals = np.where(AZIMUTHS.among(observations.kind), wrap_signed(offset), np.nan)
    if rows.any():
        own, offset, weight = sets[rows], offset[rows], weight[rows]
        zero = np.arctan2(*(np.bincount(own, weight * part(2 * offset)) for part in (np.sin, np.cos))) / 2
        zero += np.pi * (np.bincount(own, weight * np.cos(offset - zero[own])) < 0)
        residuals[rows] = wrap_signed(offset - zero[own])
    return np.where(observations.used, residuals, np.nan)


def try_reading(network: Network, geometry: Geometry, doubted: Flags, progress: Progress) -> Trial:
    """`doubted` readings give way to the others in orienting a set."""
    points, observations, frame = network.points, network.observations, network.frame
    void = np.where(placeholders(network), np.nan, 0.0)
    network = network.with_points(x=points.x + void, y=points.y + void)
    x, y, sought = find_positions(network, geometry, Notes(), progress, distrust=True)
    station, target = observations.station, observations.target
    sighted = observations.used & (target >= 0)
    azimuth, length = empty(len(observations)), empty(len(observations))
    azimuth[sighted], _, length[sighted] = frame.line(
        x[station[sighted]], y[station[sighted]], x[target[sighted]], y[target[sighted]]
    )
    # The earlier reading wins a tie.
    weight = np.where(doubted, 1.0, 10.0) * (1 - 0.1 * np.arange(len(doubted)) / len(doubted))
    residuals = _reading_residuals(network, azimuth, weight)
    measured, sure = level_lengths(network, points.height)
    missed = (np.abs(residuals) > GROSS) | (sure & (np.abs(length / measured - 1) > GROSS))
    angles = np.flatnonzero(sighted & ANGLES.among(observations.kind))
    back = frame.line(*(axis[end[angles]] for end in (station, observations.backsight) for axis in (x, y)))[0]
    missed[angles] = np.abs(wrap_signed(azimuth[angles] - back - observations.elements[angles])) > GROSS
    reach = np.zeros(len(points))
    np.maximum.at(reach, target[sighted], filled(length[sighted], 0.0))
    strayed = frame.line(x, y, points.x + void, points.y + void)[2] > ROUGH * np.where(reach > 0, reach, np.inf)
    return Trial(float(missed.sum() + (sought & (strayed | ~known(x))).sum()), residuals)
