"""How deflections of the vertical are correlated over distance, and what that does to sums of them.

A covariance function is held as a sum of Gaussians exp(−r²/2L²) over a ladder of lengths L. Such sums are always
valid, and include the exponential and Markov models. For slopes of a geoid, the term is that Gaussian across the line
between two stations, and (1 − r²/L²) times it along the line.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Metres
from ..geometry.chart import Chart
from ..network import Network
from ..progress import Progress

# In lengths L. Beyond this a Gaussian is under 10⁻⁴.
REACH = 4.5
# Stations within this share of a length, and of the network, are summed as one. It changes a variance by about 1 %.
CELL_OF_LENGTH, CELL_OF_WIDTH = 1 / 3, 1 / 30
PAIRS_AT_ONCE = 200_000
# Steps that spread the waves' directions, and the directions of their tilts, evenly over the half circle.
GOLDEN_STEP, SILVER_STEP = np.pi * (5**0.5 - 1) / 2, np.pi * (2**0.5 - 1)


def plane(places: Floats) -> Floats:
    return np.column_stack([places.real, places.imag])


def along(vectors: Floats, directions: Floats) -> Floats:
    """The dot product of complex numbers."""
    return (vectors * np.conj(directions)).real


@dataclass(frozen=True)
class Components:
    """Each measured ξ or η: its station's place on a chart, and the direction there in which it counts.

    Both are north + i·east. A direction is as long as the chart's scale, so that it takes slopes to the ground.
    """

    places: Floats
    directions: Floats

    @classmethod
    def of(cls, network: Network, with_xi: Indices, with_eta: Indices) -> Components:
        at = np.concatenate([with_xi, with_eta])
        x, y = network.points.x[at], network.points.y[at]
        chart = Chart.around(network.frame, x, y)
        places = chart.places(x, y)
        north = chart.scale(places) * np.exp(1j * chart.north(places))
        return cls(places, np.where(np.arange(len(at)) < len(with_xi), north, 1j * north))

    @cached_property
    def stations(self) -> tuple[Floats, Indices]:
        """The distinct places, and which of them each component has."""
        places, which = np.unique(self.places, return_inverse=True)
        return places, which

    @cached_property
    def width(self) -> float:
        """From one end of the network to the other."""
        end = self.places[np.argmax(np.abs(self.places - self.places.mean()))]
        return float(np.abs(self.places - end).max())

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the nearest station."""
        xy = plane(self.stations[0])
        return float(np.median(cKDTree(xy).query(xy, [2])[0]))


@dataclass(frozen=True)
class Covariance:
    """Variances of one component, in square radians."""

    #: What no two stations share: the errors of the astronomy, and whatever changes faster than the stations follow.
    white: float
    lengths: Metres = field(default_factory=lambda: np.zeros(0))
    #: For each length: of the slopes of a geoid, and of a field in which ξ and η have nothing to do with each other.
    of_geoid: Floats = field(default_factory=lambda: np.zeros(0))
    independent: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def signal(self) -> float:
        """The variance of the correlated part."""
        return float(self.of_geoid.sum() + self.independent.sum())

    def across(self, distances: Metres) -> Floats:
        """The covariance of two stations' components across the line between them."""
        return np.exp(-((distances[..., None] / self.lengths) ** 2) / 2) @ (self.of_geoid + self.independent)

    @property
    def correlation_length(self) -> float:
        """The distance at which the correlated part has fallen to half, across the line."""
        if not self.signal:
            return 0.0
        distances = np.geomspace(2 * self.lengths[-1], self.lengths[0], 200)
        return float(np.interp(self.signal / 2, self.across(distances), distances))

    def beyond(self, noise: Floats) -> float:
        """The white variance that the components' own variances do not explain."""
        return max(self.white - float(noise.mean()), 0.0)

    def propagated(self, components: Components, gains: Floats, progress: Progress) -> Floats:
        """The covariance matrix, from the correlated part, of sums that have a column of `gains` each."""
        total, vectors = np.zeros((gains.shape[1],) * 2), gains * components.directions[:, None]
        for length, of_geoid, independent in zip(self.lengths, self.of_geoid, self.independent):
            if not of_geoid + independent:
                continue
            side = min(CELL_OF_LENGTH * length, CELL_OF_WIDTH * components.width)
            cell = np.unique(np.round(components.places / side), return_inverse=True)[1]
            summing = sparse.csr_matrix((np.ones(len(cell)), (cell, np.arange(len(cell)))))
            places, sums = summing @ components.places / np.bincount(cell) / length, summing @ vectors
            pairs = cKDTree(plane(places)).query_pairs(REACH, output_type="ndarray")
            half = (of_geoid + independent) * (sums.conj().T @ sums).real / 2
            for start in range(0, len(pairs), PAIRS_AT_ONCE):
                progress.tick()
                one, other = pairs[start : start + PAIRS_AT_ONCE].T
                line = (places[other] - places[one])[:, None]
                near, far = sums[one] * np.exp(-(np.abs(line) ** 2) / 2), sums[other]
                half += (of_geoid + independent) * (near.conj().T @ far).real
                half -= of_geoid * along(near, line).T @ along(far, line)
            total += half + half.T
        return total

    def waves(self, components: Components, side: float, count: int, at_once: int) -> Iterator[tuple[Floats, Floats]]:
        """Plane waves whose products add up to the correlated part: columns of deflections, and of the geoid heights
        that go with them, at the components' places.

        They are dealt out by what they do to a levelling over sides of the given length. That misses little of a
        geoid's long waves, and sums up all of a field that belongs to no geoid.
        """
        numbers = np.geomspace(0.01 / self.lengths[-1], 6 / self.lengths[0], 2000)
        step, phase = np.log(numbers[1] / numbers[0]), numbers[:, None] * self.lengths
        spectrum = step * phase**2 * np.exp(-(phase**2) / 2)
        kinds = (
            (True, (spectrum * phase**2) @ self.of_geoid, np.minimum(numbers * side / np.pi, 1) ** 2),
            (
                False,
                2 * spectrum @ self.independent,
                np.clip(1 / (numbers * side), 1, components.width / side + 1) ** 2,
            ),
        )
        places, which = components.stations
        for is_geoid, variance, effect in kinds:
            if not variance.any():
                continue
            share = variance * effect / (variance @ effect)
            for start in range(0, count, at_once):
                wave = np.arange(start, min(start + at_once, count))
                band = np.searchsorted(np.cumsum(share), (wave + 0.5) / count)
                heading = np.exp(1j * GOLDEN_STEP * wave)
                angle = along(places[:, None], numbers[band] * heading)
                size = np.sqrt(variance[band] / share[band] / count)
                cosine, sine = (size * np.cos(angle))[which], (size * np.sin(angle))[which]
                tilt = along(components.directions[:, None], heading if is_geoid else np.exp(1j * SILVER_STEP * wave))
                yield tilt * sine, cosine / numbers[band] * is_geoid
                yield tilt * cosine, -sine / numbers[band] * is_geoid
