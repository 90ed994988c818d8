"""Astronomic levelling: geoid heights from deflections, adjusted over the network's sides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..arrays import Floats, Indices, Metres, Radians, distinct_pairs, filled, known, scattered
from ..errors import InputError, NetworkError, Notes, counted
from ..geometry.chart import Chart
from ..network import Network
from ..options import Deviations
from ..progress import Progress
from ..solver.ordering import graph_of
from .deflections import LaplaceStations, laplace_differences, require_astronomy
from .neighbours import natural_neighbours

Sides = tuple[Indices, Indices]


def central_point(network: Network, among: Indices) -> int:
    x, y = network.points.x[among], network.points.y[among]
    return int(among[np.argmin(np.abs(Chart.around(network.frame, x, y).places(x, y)))])


class Levelling:
    """The linear map from the deflections at `points` to their geoid heights, with zero at `origin`."""

    def __init__(self, network: Network, points: Indices, origin: int, sides: Sides | None, notes: Notes) -> None:
        self.points, count = points, len(points)
        x, y = network.points.x[points], network.points.y[points]
        local = np.full(len(network.points), -1)
        local[points] = np.arange(count)
        one, other = (local[end] for end in sides or network.observations.lines(network.observations.used))
        both = (one >= 0) & (other >= 0)
        one, other, _ = distinct_pairs(one[both], other[both])
        part = csgraph.connected_components(graph_of(one, other, count), directed=False)[1]
        cut_off = part != part[local[origin]]
        if cut_off.any():
            if sides is not None:
                raise NetworkError(
                    f"No sides lead from the origin to {network.points.names(points[cut_off])}. "
                    "Add some between stations with deflections."
                )
            notes.tell(
                "The observed lines do not join all stations with deflections, so their "
                "natural neighbours were taken as sides."
            )
            one, other = natural_neighbours(network.frame, x, y, widest=2 * np.pi / 3)
        self.sides: Sides = points[one], points[other]
        forth, back, self.lengths = network.frame.line(x[one], y[one], x[other], y[other])
        if not (self.lengths > 0).all() or len(np.union1d(one, other)) < count:
            raise NetworkError("Two stations with deflections lie on one spot. Delete one, or correct its position.")
        rows = np.tile(np.arange(len(one)), 4)
        # ΔN = −s·(ε₁ + ε₂)/2, where ε = ξ·cos α + η·sin α. Each row is divided by s, for weights of 1/s².
        along = np.concatenate([-np.cos(forth), np.cos(back), -np.sin(forth), np.sin(back)]) / 2
        self.slopes = sparse.csr_matrix(
            (along, (rows, np.concatenate([one, other, count + one, count + other]))), (len(one), 2 * count)
        )
        rates = np.concatenate([-1 / self.lengths, 1 / self.lengths])
        self.free = np.arange(count) != local[origin]
        self.design = sparse.csc_matrix(
            (rates, (rows[: 2 * len(one)], np.concatenate([one, other]))), (len(one), count)
        )[:, self.free]
        self.factor = splu((self.design.T @ self.design).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)

    def _with_origin(self, values: Floats) -> Floats:
        return filled(scattered(len(self.points), self.free, values), 0.0)

    def heights(self, deflections: Radians) -> Metres:
        """From all ξ followed by all η."""
        return self._with_origin(self.factor.solve(self.design.T @ (self.slopes @ deflections)))

    def residuals(self, deflections: Radians) -> Radians:
        return self.design @ self.heights(deflections)[self.free] - self.slopes @ deflections

    def deviations(self, deflections: Radians, sd: Radians, progress: Progress) -> tuple[Metres, float]:
        """The heights' standard deviations, and the part of a side's slope error that the stations do not explain.

        Sides that meet share their station's error, so it is propagated from the stations. What the loops
        miss beyond that is the geoid's roughness between stations, taken as independent from side to side.
        """
        noise = self.slopes @ sparse.diags(sd)
        loaded = (self.design.T @ noise).tocsc()
        spread = (loaded @ loaded.T).tocsc()
        count = loaded.shape[0]
        measured, unit, absorbed = np.zeros(count), np.zeros(count), 0.0
        for start in range(0, count, 64):
            progress.tick(start / count)
            part = np.arange(start, min(start + 64, count))
            columns = self.factor.solve(np.eye(count, len(part), -start))
            pushed = spread @ columns
            measured[part], unit[part] = (columns * pushed).sum(axis=0), columns[part, part - start]
            absorbed += pushed[part, part - start].sum()
        loops = len(self.lengths) - count
        excess = np.sum(self.residuals(deflections) ** 2) - (noise.multiply(noise).sum() - absorbed)
        roughness = max(float(excess), 0.0) / loops if loops else 0.0
        return self._with_origin(np.sqrt(measured + roughness * unit)), roughness**0.5


@dataclass(frozen=True)
class Geoid:
    """`heights` and `sd` are by point; `rises` and `residuals` by side."""

    stations: LaplaceStations
    origin: int
    heights: Metres
    sd: Metres
    sides: Sides
    rises: Metres
    residuals: Metres
    roughness: float
    notes: Notes


@np.errstate(all="ignore")
def astronomic_levelling(
    network: Network,
    origin: int | None = None,
    sides: Sides | None = None,
    deviations: Deviations | None = None,
    progress: Progress | None = None,
) -> Geoid:
    """The origin keeps its `geoid`, or zero. By default it is the first station that has one, else the central one."""
    points, notes, stations = network.points, Notes(), laplace_differences(network, deviations)
    require_astronomy(stations, Notes())
    xi, eta = stations.by_point(stations.xi), stations.by_point(stations.best_eta)
    complete = known(xi) & known(eta)
    at = np.flatnonzero(complete)
    if len(at) < 2 or (origin is not None and not complete[origin]):
        raise InputError(
            "Astronomic levelling needs both ξ and η at the origin and at least one more station. "
            "Give them `astro_lat` and `astro_lon`, or `xi` and `eta`."
        )
    if not complete.all():
        notes.warn(
            f"No geoid height for {counted((~complete).sum(), 'point')} without both ξ and η: "
            f"{points.names(~complete)}."
        )
    given = at[known(points.geoid[at])]
    if origin is None:
        origin = int(given[0]) if len(given) else central_point(network, at)
    levelling = Levelling(network, at, origin, sides, notes)
    deflections = np.concatenate([xi[at], eta[at]])
    sd, roughness = levelling.deviations(
        deflections,
        np.concatenate([stations.by_point(stations.sd_xi)[at], stations.sd_station_eta[at]]),
        progress or Progress(),
    )
    heights = levelling.heights(deflections) + filled(points.geoid[origin], 0.0)
    rises, residuals = (
        levelling.slopes @ deflections * levelling.lengths,
        levelling.residuals(deflections) * levelling.lengths,
    )
    count = len(points)
    return Geoid(
        stations,
        origin,
        scattered(count, at, heights),
        scattered(count, at, sd),
        levelling.sides,
        rises,
        residuals,
        roughness,
        notes,
    )
