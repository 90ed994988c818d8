"""The covariance function of deflections, estimated from the deflections themselves.

Fitting a datum takes the longest waves out of the residuals, so their plain products would show too little correlation.
The restricted likelihood (Patterson and Thompson) uses only those contrasts that no fitted parameter changes, and has
no such bias. Many functions are tried, and averaged by how likely each is, as one network seldom singles one out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial import cKDTree
from scipy.special import logsumexp

from ..arrays import Floats, Indices
from ..progress import Progress
from .covariance import Components, Covariance, along, plane

FEWEST_STATIONS = 8
# A likelihood costs the cube of its stations. A larger network is sampled: once as a whole, and in patches.
WHOLE, PATCH, PATCHES, PATCH_RATIO = 100, 40, 3, 8
# A smooth field pins the Gaussian's length closely, and would make up for a missed one by a far larger variance.
LADDER_STEP = 2**0.25
# Matérn's smoothness of the functions tried: the exponential, the second-order Markov, and the Gaussian. With
# each, the steps of the ladder between the lengths that it is tried at and made of.
SMOOTHNESS = ((0.5, 2), (1.5, 2), (np.inf, 1))
# The correlated variance over the white one.
RATIOS = np.geomspace(0.3, 3e4, 26)
# The prior chance of a length falls by this power. The longest are seldom ruled out, and would otherwise inflate a
# mean's variance. Simulated fields, smooth and rough, come out best between 0.5 and 1.
LENGTH_PRIOR = -0.75


@dataclass(frozen=True)
class Sample:
    """Values at components, their own variances, and as columns of `trends` what the fitted parameters can add."""

    components: Components
    values: Floats
    noise: Floats
    trends: Floats

    @property
    def too_few(self) -> bool:
        return len(self.components.stations[0]) < FEWEST_STATIONS


def _contrasts(trends: Floats) -> Floats:
    """Orthonormal columns that no trend changes."""
    sizes = np.linalg.norm(trends, axis=0)
    return linalg.null_space((trends[:, sizes > 0] / sizes[sizes > 0]).T, 1e-6) if sizes.any() else np.eye(len(trends))


def _white_variance(sample: Sample, otherwise: float) -> float:
    fitted, _, rank, _ = np.linalg.lstsq(sample.trends, sample.values, rcond=1e-9)
    spare = len(sample.values) - rank
    return float(np.sum((sample.values - sample.trends @ fitted) ** 2) / spare) if spare > 0 else otherwise


def _spread_out(places: Floats, count: int) -> Indices:
    """Each next one is the farthest from those before."""
    chosen = [int(np.argmin(np.abs(places - places.mean())))]
    distance = np.full(len(places), np.inf)
    while len(chosen) < min(count, len(places)):
        distance = np.minimum(distance, np.abs(places - places[chosen[-1]]))
        chosen.append(int(np.argmax(distance)))
    return np.array(chosen)


def _groups(places: Floats) -> Iterator[Indices]:
    """Stations that show the longest distances, and then ever shorter ones, down to those between neighbours."""
    whole = _spread_out(places, WHOLE)
    yield whole
    size = len(places)
    while size > WHOLE:
        size = size // PATCH_RATIO if size // PATCH_RATIO > WHOLE else PATCH
        for centre in whole[: min(PATCHES, len(places) // WHOLE)]:
            near = np.argsort(np.abs(places - places[centre]), kind="stable")[:size]
            yield near[_spread_out(places[near], PATCH)]


def _mixtures(lengths: Floats, components: Components) -> tuple[Floats, Floats]:
    """For each function tried, the share of every length, and its prior chance.

    Matérn's functions mix the squared lengths by a gamma law.
    """
    mixtures, chances = [], []
    for smoothness, stride in SMOOTHNESS:
        rungs = np.arange(len(lengths)) % stride == 0
        scales = lengths[rungs & (lengths > 0.45 * components.spacing) & (lengths < 1.2 * components.width)]
        squares = (lengths / scales[:, None]) ** 2
        shares = squares == 1 if np.isinf(smoothness) else rungs * (squares * np.exp(-squares)) ** smoothness
        mixtures.append(shares / shares.sum(axis=1, keepdims=True))
        chances.append(scales**LENGTH_PRIOR / np.sum(scales**LENGTH_PRIOR) / len(SMOOTHNESS))
    return np.vstack(mixtures), np.concatenate(chances)


def _white_pattern(sample: Sample) -> Floats:
    """How the white variance is shared out: evenly, unless a value's own error rivals what neighbours differ by."""
    components = sample.components
    apart = components.width * plane(components.directions)  # so that ξ is compared with ξ, and η with η
    where = np.column_stack([plane(components.places), apart])
    nearest = cKDTree(where).query(where, [2])[1][:, 0]
    pattern = sample.noise + np.median((sample.values - sample.values[nearest]) ** 2) / 2
    return pattern / pattern.mean()


def estimate_covariance(
    sample: Sample, of_geoid: float, independent: float, progress: Progress, otherwise: float = 0.0
) -> Covariance:
    """`of_geoid` and `independent` are the prior chances of the two forms. `otherwise` is the white variance where
    nothing is left to estimate it from.
    """
    components, uncorrelated = sample.components, Covariance(_white_variance(sample, otherwise))
    # Values that agree to a thousandth of their own errors hold nothing but rounding.
    if sample.too_few or uncorrelated.white < 1e-6 * sample.noise.mean():
        return uncorrelated
    places, station = components.stations
    steps = np.log(16 * components.width / components.spacing) / np.log(LADDER_STEP)
    lengths = components.spacing / 4 * LADDER_STEP ** np.arange(int(steps) + 1)
    (mixtures, chances), pattern = _mixtures(lengths, components), _white_pattern(sample)
    forms = [(is_geoid, chance) for is_geoid, chance in ((True, of_geoid), (False, independent)) if chance]
    squares, log_determinant = np.zeros((2, len(forms), len(mixtures), len(RATIOS)))
    white_squares, spare = 0.0, 0
    for group in _groups(places):
        rows = np.flatnonzero(np.isin(station, group))
        root, directions = np.sqrt(pattern[rows, None]), components.directions[rows]
        contrasts = _contrasts(sample.trends[rows] / root) / root
        values = contrasts.T @ sample.values[rows]
        white_squares, spare = white_squares + values @ values, spare + len(values)
        lines = (components.places[rows, None] - components.places[rows]) / lengths[:, None, None]
        gaussians = np.exp(-np.minimum(np.abs(lines) ** 2 / 2, 50))
        for form, (is_geoid, _) in enumerate(forms):
            shapes = along(directions[:, None], directions)
            if is_geoid:
                shapes = shapes - along(lines, directions[:, None]) * along(lines, directions)
            terms = contrasts.T @ (gaussians * shapes) @ contrasts
            for tried, mixture in enumerate(mixtures):
                progress.tick()
                eigenvalues, vectors = np.linalg.eigh(np.tensordot(mixture, terms, 1))
                variances = 1 + RATIOS[:, None] * np.maximum(eigenvalues, 0.0)
                squares[form, tried] += ((values @ vectors) ** 2 / variances).sum(axis=1)
                log_determinant[form, tried] += np.log(variances).sum(axis=1)
    if spare <= 2:
        return uncorrelated
    # Against white noise alone, with the common factor of all variances integrated out.
    log_odds = -(log_determinant + spare * np.log(squares / white_squares)) / 2
    log_odds += np.log(np.outer([chance for _, chance in forms], chances) / len(RATIOS))[:, :, None]
    if not logsumexp(log_odds) > 0:
        return uncorrelated
    white = np.exp(log_odds - logsumexp(log_odds)) * squares / (spare - 2)
    variances = np.zeros((2, len(lengths)))
    variances[[int(not is_geoid) for is_geoid, _ in forms]] = (white @ RATIOS) @ mixtures
    return Covariance(float(white.sum()), lengths, *np.where(variances > 1e-6 * variances.sum(), variances, 0.0))
