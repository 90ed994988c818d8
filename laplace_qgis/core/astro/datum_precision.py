"""The covariance of a datum fit's parameters, with the correlation between stations propagated into it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Radians, filled
from ..network import Network
from ..progress import Progress
from .covariance import Components, Covariance
from .covariance_fit import FEWEST_STATIONS, Sample, estimate_covariance
from .datum_equations import DatumEquations
from .datum_solution import TYPICAL_DEFLECTION, LinearFit, differenced
from .deflections import LaplaceStations, laplace_differences
from .placement import AZIMUTH, placed

# A network shows a correlation's full size only if it spans several of its lengths.
LENGTHS_NEEDED = 4
# Real deflections are alike over tens of kilometres, so a smaller network cannot see what all its stations share.
NARROWEST = 50_000.0


@dataclass(frozen=True)
class DatumPrecision:
    """`covariance` is in steps. `caveat` says why the standard deviations may still be too small, if they may."""

    covariance: Floats
    of_deflections: Covariance | None
    caveat: str


def _caveat(sample: Sample, covariance: Covariance, what: str, narrowest: float) -> str:
    width, length = sample.components.width, covariance.correlation_length
    if sample.too_few:
        return f"with fewer than {FEWEST_STATIONS} stations, the correlation of the {what} cannot be estimated"
    if width < LENGTHS_NEEDED * length:
        return (
            f"the {what} are correlated over {length / 1e3:.3g} km or more, and a network {width / 1e3:,.0f} km wide "
            "cannot show all of that correlation"
        )
    if width < narrowest:
        return f"a network only {width / 1e3:.3g} km wide cannot show the correlated deflection that all of it shares"
    return ""


def _azimuth_covariance(stations: LaplaceStations, lines: Floats) -> sparse.csr_matrix:
    """As given, or as much larger as the azimuths of one station scatter."""
    at, covariance = stations.point[lines], stations.azimuth_covariance
    repeats = np.bincount(at)[at]
    expected = np.sum(covariance.diagonal()[lines] * (1 - 1 / repeats))
    found = np.sum((stations.difference[lines] - stations.station_differences[at]) ** 2)
    return covariance * max(found / expected, 1.0) if expected else covariance


def datum_precision(
    equations: DatumEquations,
    network: Network,
    origin: int,
    free: list[int],
    linear: LinearFit,
    sd_of_turn: Radians | None,
    progress: Progress,
) -> DatumPrecision:
    """The estimates are sums of deflections and Laplace differences, and each source of error goes through those sums.

    `network` is in its fitted place. `sd_of_turn`, in steps, is from a network adjustment that the azimuths oriented.
    """
    stations, count = laplace_differences(network, equations.options.deviations), len(network.points)
    with_xi, with_eta, lines = equations.with_xi, equations.with_eta, equations.laplace_lines
    on_deflections = equations.gains_on_deflections(linear.gains[: equations.deflection_count])
    on_lines, on_eta = np.zeros((len(stations.point), len(linear.change))), np.zeros((count, len(linear.change)))
    on_lines[lines] = linear.gains[equations.deflection_count :] * (sd_of_turn is None)
    on_eta[with_eta] = on_deflections[len(with_xi) :]
    on_stations = (stations.averaging > 0) @ on_lines

    def squared(gains: Floats, variances: Floats | float) -> Floats:
        return gains.T * variances @ gains

    # The errors of the astronomy. A longitude is in η and in the Laplace differences; an azimuth may stand for it.
    sd_xi, sd_eta = stations.by_point(stations.sd_xi), stations.by_point(stations.sd_eta)
    tangent, azimuths = np.tan(network.points.y)[:, None], _azimuth_covariance(stations, lines)
    on_azimuths = on_lines + stations.averaging.T @ filled(on_eta * np.isnan(sd_eta)[:, None] / tangent, 0.0)
    total = squared(on_deflections[: len(with_xi)], sd_xi[with_xi] ** 2) + on_azimuths.T @ (azimuths @ on_azimuths)
    total += squared(filled(on_eta - on_stations * tangent, 0.0), filled(sd_eta, 0.0) ** 2)

    of_deflections, caveat = None, ""
    if len(on_deflections):
        values, trends = differenced(lambda change: equations.deflections(placed(network, origin, change)), free)
        noise = np.concatenate([sd_xi[with_xi], stations.sd_station_eta[with_eta]]) ** 2
        sample = Sample(Components.of(network, with_xi, with_eta), values, noise, trends[:, free])
        of_deflections = estimate_covariance(sample, 0.5, 0.5, progress, TYPICAL_DEFLECTION**2)
        total += squared(on_deflections, of_deflections.beyond(noise))
        total += of_deflections.propagated(sample.components, on_deflections, progress)
        caveat = _caveat(sample, of_deflections, "deflections", NARROWEST)
    if sd_of_turn is not None:
        total[AZIMUTH, AZIMUTH] += sd_of_turn**2
    elif len(lines):
        # Deflections cancel in a Laplace difference. What it holds beyond the astronomy is the network's own twist.
        at = np.unique(stations.point[lines])
        values, trends = differenced(
            lambda change: laplace_differences(placed(network, origin, change)).station_differences[at], free
        )
        means = stations.averaging[at]
        noise = (means @ azimuths @ means.T).diagonal() + stations.sd_longitude_term[at] ** 2
        components = Components(Components.of(network, at, at[:0]).places, np.ones(len(at), complex))
        sample = Sample(components, values, noise, np.ones((len(at), 1)) if linear.eliminated else trends[:, free])
        twist = estimate_covariance(sample, 0.0, 1.0, progress)
        total += squared(on_stations, twist.beyond(noise)) + twist.propagated(components, on_stations[at], progress)
        if not caveat and (twist.signal or of_deflections is None):
            caveat = _caveat(sample, twist, "Laplace differences", 0.0)
    return DatumPrecision(total, of_deflections, caveat)
