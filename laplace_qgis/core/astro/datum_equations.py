"""Wolf's deflection adjustment: the equations in dB₀, dL₀, dA₀, da and df, for a network that is held rigid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..angles import ARC_SECOND
from ..arrays import Flags, Floats, filled, known
from ..errors import InputError, Notes
from ..geometry.chart import Chart
from ..network import Network
from ..options import FitEquations, FitOptions
from .deflections import LaplaceStations, laplace_differences
from .geoid import central_point
from .levelling import Levelling
from .placement import AXIS, AZIMUTH, FLATTENING, LATITUDE, LONGITUDE

# One step of each parameter, for differences and for scaling the equations.
STEPS = np.array([ARC_SECOND, ARC_SECOND, ARC_SECOND, 100.0, 1e-5])
# In steps, the standard deviation past which a parameter says nothing new: about what deflections and the
# classical ellipsoids differ by anyway.
USELESS = np.array([5.0, 5.0, 5.0, 10.0, 10.0])
TYPICAL_DEFLECTION = 5 * ARC_SECOND
NORMAL_CURVATURE = 0.171 * ARC_SECOND / 1000  # a metre of height, times sin 2φ
# A row so much heavier than the others holds as a condition, and double precision still resolves them.
AS_CONDITION = 1e5


def density_weights(places: Floats) -> Floats:
    """One over the number of stations around, so that a cluster counts about as one station."""
    if len(places) < 3:
        return np.ones(len(places))
    xy = np.column_stack([places.real, places.imag])
    reach = np.sqrt(np.mean(np.abs(places - places.mean()) ** 2) * 4 / len(places))
    weights = 1 / cKDTree(xy).query_ball_point(xy, reach, return_length=True)
    return weights / weights.mean()


class DatumEquations:
    """Gives, for a network in any placement, its deflections (or geoid heights as slopes) and Laplace differences."""

    def __init__(self, network: Network, options: FitOptions, notes: Notes) -> None:
        self.options, points = options, network.points
        stations = laplace_differences(network, options.deviations)
        self._xi_less, self._eta_less = np.zeros((2, len(points)))
        has_xi, has_eta = known(stations.by_point(stations.xi)), known(stations.by_point(stations.best_eta))
        if options.plumb_line_curvature:
            _require(network, has_xi, known(points.height), "`z`", "The plumb-line curvature", notes)
            self._xi_less += NORMAL_CURVATURE * filled(points.height * np.sin(2 * points.y), 0.0)
        if options.topographic:
            _require(
                network,
                has_xi | has_eta,
                known(points.topo_xi) | known(points.topo_eta),
                "`topo_xi` and `topo_eta`",
                "The topographic-isostatic correction",
                notes,
            )
            self._xi_less += filled(points.topo_xi, 0.0)
            self._eta_less += filled(points.topo_eta, 0.0)
        if options.equations is FitEquations.LAPLACE:
            has_xi = has_eta = np.zeros(len(points), bool)
        self._levelling = None
        if options.geoid_heights and options.equations is not FitEquations.LAPLACE:
            has_xi = has_eta = has_xi & has_eta
            at = np.flatnonzero(has_xi)
            if len(at) < 3:
                raise InputError(
                    "Least geoid heights need both ξ and η at three stations or more. "
                    "Add astronomy, or fit the deflections."
                )
            self._levelling = Levelling(network, at, central_point(network, at), None, notes)
        self.with_xi, self.with_eta = np.flatnonzero(has_xi), np.flatnonzero(has_eta)
        self.components_seen = [has_xi.any(), (has_eta & known(points.astro_lon)).any()]
        places = Chart.around(network.frame, points.x, points.y).places(points.x, points.y)
        self._size = float(np.sqrt(np.nanmean(np.abs(places) ** 2)))
        weights = np.ones(len(points))
        if options.density_weights:
            weights[has_xi | has_eta] = density_weights(places[has_xi | has_eta])
        self._weights = np.concatenate([weights[has_xi], weights[has_eta & (self._levelling is None)]])
        self.laplace_lines = np.flatnonzero(
            known(stations.used_differences) & (options.equations is not FitEquations.DEFLECTIONS)
        )
        self.deflection_count = len(self._weights)
        self.laplace_count = len(self.laplace_lines)
        if not self.deflection_count + self.laplace_count:
            raise InputError(
                "None of the chosen equations can be formed. A Laplace equation needs an astro_azimuth and `astro_lon`."
            )
        #: The least scatter that either kind can honestly have.
        self.floors = options.deviations.astro_position, rms(stations.sd_difference[self.laplace_lines])

    def _deflections(self, stations: LaplaceStations) -> Floats:
        xi = (stations.by_point(stations.xi) - self._xi_less)[self.with_xi]
        eta = (stations.by_point(stations.best_eta) - self._eta_less)[self.with_eta]
        return np.concatenate([xi, eta])

    def deflections(self, network: Network) -> Floats:
        """All ξ followed by all η, with the chosen corrections."""
        return self._deflections(laplace_differences(network))

    def __call__(self, network: Network) -> Floats:
        stations = laplace_differences(network)
        values = self._deflections(stations)
        if self._levelling is not None:
            heights = self._levelling.heights(values)
            values = (heights - np.average(heights, weights=self._weights)) / self._size
        return np.concatenate([values * np.sqrt(self._weights), stations.difference[self.laplace_lines]])

    def gains_on_deflections(self, gains: Floats) -> Floats:
        """For sums of the first `deflection_count` equations, one a column, the weights that they give to ξ and η."""
        gains = gains * np.sqrt(self._weights)[:, None]
        if self._levelling is None:
            return gains
        about_mean = gains - np.outer(self._weights / self._weights.sum(), gains.sum(axis=0))
        return self._levelling.gains(about_mean / self._size)


def _require(network: Network, wanted: Flags, given: Flags, fields: str, what: str, notes: Notes) -> None:
    if not (wanted & given).any():
        raise InputError(
            f"{what} needs {fields} in {network.points.source.layer}. Fill them in, or turn that option off."
        )
    if (wanted & ~given).any():
        notes.warn(f"{what} is left out where there is no {fields}: {network.points.names(wanted & ~given)}.")


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0


def differenced(function: Callable[[Floats], Floats], free: list[int]) -> tuple[Floats, Floats]:
    """A function's value at no change, and its rate for one step of each free parameter."""
    value = function(np.zeros(len(STEPS)))
    rates = np.zeros((len(value), len(STEPS)))
    for parameter in free:
        rates[:, parameter] = function(STEPS * np.eye(len(STEPS))[parameter]) - value
    return value, rates


@dataclass(frozen=True)
class LinearFit:
    """In steps. `gains` has a row for each equation: what a unit of it takes off each parameter."""

    change: Floats
    gains: Floats
    #: As if no two equations were correlated. It judges which parameters the equations can tell apart.
    covariance: Floats
    laplace_weight: float
    eliminated: bool


def _inverse(rows: Floats) -> Floats:
    """Of the normal matrix; huge, not zero, where the rows say nothing."""
    _, values, vectors = np.linalg.svd(np.vstack([rows, np.zeros((rows.shape[1],) * 2)]), full_matrices=False)
    return (vectors.T / np.maximum(values, 1e-9) ** 2) @ vectors


def solve_linear(
    equations: DatumEquations, values: Floats, rates: Floats, free: list[int], eliminate: bool = False
) -> LinearFit:
    """Deflections have the weight 1, and Laplace equations Wolf's P = m²(θ) / m²(u), from their residuals.

    Where the Laplace equations prevail but cannot tell dL₀ from dA₀, their mean eliminates dA₀.
    """
    split, rates = equations.deflection_count, rates[:, free]
    theta, u, by_theta, by_u = values[:split], values[split:], rates[:split], rates[split:]
    turnable = len(u) > 0 and split > 0 and AZIMUTH in free
    narrow = turnable and (
        LONGITUDE not in free
        or np.sqrt(_inverse(by_u / equations.floors[1]).diagonal()[free.index(LONGITUDE)]) > USELESS[LONGITUDE]
    )
    change, weight, eliminated = np.zeros(len(free)), 1.0, False
    for _ in range(8):
        m_theta, m_u = (max(rms(part), 1e-3 * ARC_SECOND) for part in (theta + by_theta @ change, u + by_u @ change))
        weight = (m_theta / m_u) ** 2 if split else 1.0
        eliminated = turnable and (eliminate or (narrow and (eliminated or weight * len(u) > split)))
        root = np.sqrt(weight)
        rows, right = root * by_u, root * u
        if eliminated:
            rows, right = AS_CONDITION * by_u.mean(axis=0)[None], AS_CONDITION * u.mean()[None]
        change = -np.linalg.lstsq(np.vstack([by_theta, rows]), np.concatenate([theta, right]), rcond=1e-13)[0]
    inverse, gains = np.linalg.pinv(np.vstack([by_theta, rows]), rcond=1e-13).T, np.zeros((len(values), len(STEPS)))
    gains[:split, free] = inverse[:split]
    gains[split:, free] = inverse[split:] * (AS_CONDITION / len(u) if eliminated else root)
    spare = split - len(free) + turnable
    m_theta = max(m_theta * np.sqrt(split / spare), equations.floors[0]) if spare > 0 else TYPICAL_DEFLECTION
    rows = by_u.mean(axis=0)[None] * np.sqrt(len(u)) if eliminated else by_u
    full_change, covariance = np.zeros(len(STEPS)), np.zeros((len(STEPS),) * 2)
    full_change[free] = change
    covariance[np.ix_(free, free)] = _inverse(np.vstack([by_theta / m_theta, rows / max(m_u, equations.floors[1])]))
    return LinearFit(full_change, gains, covariance, weight if split and len(u) else np.nan, bool(eliminated))


def determinable(equations: DatumEquations, values: Floats, rates: Floats, free: list[int]) -> list[int]:
    """Drop, one at a time, the parameters that the equations cannot give. The ellipsoid goes first, and the azimuth
    last.
    """
    limits = USELESS.copy()
    # A mean of deflections or of Laplace differences is a result however much they scatter.
    limits[[LATITUDE, LONGITUDE]] = np.where(equations.components_seen, 1e3, limits[[LATITUDE, LONGITUDE]])
    if equations.laplace_count:
        limits[AZIMUTH] = np.inf
    free = list(free)
    while free:
        sd = np.sqrt(solve_linear(equations, values, rates, free).covariance.diagonal())
        useless = [p for p in (FLATTENING, AXIS, LONGITUDE, LATITUDE, AZIMUTH) if p in free and sd[p] > limits[p]]
        if not useless:
            break
        # With no Laplace equation, a turn that nothing fixes drags the position along.
        free.remove(AZIMUTH if AZIMUTH in useless and useless[0] < AXIS else useless[0])
    return free
