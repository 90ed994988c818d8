"""Simulated gravity fields over a simulated survey. They share no formula with the code under test.

A geoid is drawn from its own covariance over straight distances in space, at the stations and just beside them, and its
slopes are differences. Each function has unit variance, and `slope` says what that makes of the deflections.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from laplace_qgis.core.kinds import ASTRO_AZIMUTHS

from .simulation import GRS80

SECOND = math.radians(1 / 3600)
# By distance over the field's length: the geoid's covariance, and the variance of its slope.
GEOIDS = {
    "gaussian": (lambda r: np.exp(-(r**2)), 2),
    "reciprocal": (lambda r: 1 / np.sqrt(1 + r**2), 1),
    "markov": (lambda r: (1 + 2 * r + 4 * r**2 / 3) * np.exp(-2 * r), 4 / 3),
    "rough": (lambda r: (1 + r) * np.exp(-r), 1),  # its slopes have an exponential covariance
    "two scales": (lambda r: np.exp(-(r**2)) + np.exp(-((5 * r) ** 2)) / 25, 4),
}
# The covariance of ξ, and apart from it of η.
COMPONENTS = {
    "independent gaussian": lambda r: np.exp(-(r**2)),
    "independent exponential": lambda r: np.exp(-r),
    "white": lambda r: 1.0 * (r == 0),
}


def _root(covariance):
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


def _in_space(places):
    longitude, latitude = np.radians(places).T
    radius = GRS80.a / np.sqrt(1 - GRS80.es * np.sin(latitude) ** 2)
    axial = radius * np.cos(latitude)
    return np.column_stack(
        [axial * np.cos(longitude), axial * np.sin(longitude), radius * (1 - GRS80.es) * np.sin(latitude)]
    )


class Field:
    """Deflections of `size` seconds in each component, correlated over `length` metres."""

    def __init__(self, survey, kind, length=50_000, size=4.0):
        self.survey, self.kind, self.step = survey, kind, length / 200
        places = [survey.truth[name] for name in survey.names]
        if kind in GEOIDS:
            places += [survey.beside(name, way, self.step) for way in (0, 180, 90, 270) for name in survey.names]
        distances = cdist(_in_space(places), _in_space(places)) / length
        if kind in GEOIDS:
            covariance, slope = GEOIDS[kind]
            self.root = _root(covariance(distances)) * size * SECOND * length / math.sqrt(slope)
        else:
            self.root = _root(COMPONENTS[kind](distances)) * size * SECOND

    def draw(self):
        """ξ and η in radians, and the geoid. Independent components belong to none, and count as errors."""
        first, second = self.survey.random.normal(size=(2, len(self.root))) @ self.root.T
        if self.kind not in GEOIDS:
            return first, second, 0 * first
        height, north, south, east, west = first.reshape(5, -1)
        return (south - north) / (2 * self.step), (west - east) / (2 * self.step), height

    def observe(self, network, sd_position=0.3, sd_azimuth=0.5):
        """A network that has no deflections, under a new field and with new errors; and its geoid."""
        (xi, eta, height), points, rows = self.draw(), network.points, network.observations
        random = self.survey.random
        latitude, longitude = random.normal(0, sd_position * SECOND, (2, len(xi)))
        turn = (eta * np.tan(points.y))[rows.station] + random.normal(0, sd_azimuth * SECOND, len(rows))
        network = network.with_points(
            astro_lat=points.astro_lat + xi + latitude, astro_lon=points.astro_lon + eta / np.cos(points.y) + longitude
        )
        return network.with_observations(value=rows.value + turn * ASTRO_AZIMUTHS.among(rows.kind)), height
