"""Standard deviations, and the weight matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Indices, Metres, filled, known
from ..errors import InputError, LimitError, Notes, counted
from ..kinds import DISTANCES, GNSS, Kind
from ..network import Network
from ..options import Deviations
from ..solver.plan import sample

MOST_CORRELATED = 5_000


def standard_deviations(network: Network, defaults: Deviations, x: Floats, y: Floats, notes: Notes) -> Floats:
    """Each row's own `sd`, or the default for its type and length."""
    observations = network.observations
    kind, missing = observations.kind, ~known(observations.sd)
    if not missing.any():
        return observations.sd
    sight = filled(network.sight_lengths(x, y), observations.length)
    run = filled(observations.length, sight)
    levelled = missing & (kind == Kind.HEIGHT_DIFFERENCE)
    trigonometric = missing & (kind == Kind.TRIG_HEIGHT_DIFFERENCE)
    unmeasured = (levelled | trigonometric) & observations.used & ~(run > 0)
    if unmeasured.any():
        notes.warn(
            f"{counted(unmeasured.sum(), 'levelled line')} with no `sd`, `length` or positions weighted as 1 km."
        )
    sd = np.select(
        [DISTANCES.among(kind), GNSS.among(kind), levelled, trigonometric],
        [
            defaults.distance + defaults.distance_ppm * 1e-6 * filled(observations.value, filled(sight, 0.0)),
            defaults.gnss + defaults.gnss_ppm * 1e-6 * filled(sight, 0.0),
            defaults.levelling_per_root_km * np.sqrt(np.where(run > 0, run, 1e3) / 1e3),
            np.hypot(defaults.zenith * np.where(run > 0, run, 1e3), defaults.distance),
        ],
        defaults.gnss,
    )
    for one, constant in {
        Kind.DIRECTION: defaults.direction,
        Kind.ANGLE: defaults.direction * np.sqrt(2),
        Kind.AZIMUTH: defaults.azimuth,
        Kind.GRID_BEARING: defaults.azimuth,
        Kind.ASTRO_AZIMUTH: defaults.astro_azimuth,
        Kind.ZENITH: defaults.zenith,
        Kind.ASTRO_LATITUDE: defaults.astro_position,
        Kind.ASTRO_LONGITUDE: defaults.astro_position,
    }.items():
        sd[kind == one] = constant
    if defaults.centring:
        sd = np.hypot(sd, defaults.centring * filled(_centring_effect(network, x, y, sight), 0.0))
    sd = filled(observations.sd, sd)
    if not (sd > 0).all():
        first = network.describe(int(np.argmin(sd > 0)))
        raise InputError(f"The default standard deviation of {first} is zero. Raise it, or give the row an `sd`.")
    return sd


def _centring_effect(network: Network, x: Floats, y: Floats, sight: Metres) -> Floats:
    """The standard deviation that a metre of centring error at every end causes."""
    observations = network.observations
    kind = observations.kind
    back = network.sight_lengths(x, y, observations.backsight)
    ahead, behind = 1 / sight, 1 / back
    angle = np.sqrt(2 * (ahead**2 + behind**2 - ahead * behind * np.cos(filled(observations.value, np.pi))))
    pointing = np.isin(kind, (Kind.DIRECTION, Kind.AZIMUTH, Kind.ASTRO_AZIMUTH, Kind.GRID_BEARING))
    lengths = DISTANCES.among(kind) | GNSS.among(kind)
    return np.select([kind == Kind.ANGLE, pointing, lengths], [angle, np.sqrt(2) * ahead, np.sqrt(2)], 0.0)


@dataclass(frozen=True)
class Weights:
    """`factor` multiplies each weight; zero leaves the observation out."""

    network: Network
    sd: Floats
    factor: Floats

    @property
    def active(self) -> Flags:
        return self.factor > 0

    @property
    def measured(self) -> Flags:
        """In the adjustment, and free to take a residual."""
        return self.active & ~self.network.observations.held

    @cached_property
    def correlation(self) -> sparse.csr_matrix:
        pairs, count = self.network.correlations, len(self.sd)
        live = self.measured[pairs.first] & self.measured[pairs.second] & (pairs.coefficient != 0)
        half = sparse.csr_matrix((pairs.coefficient[live], (pairs.first[live], pairs.second[live])), (count, count))
        return half + half.T + sparse.identity(count, format="csr")

    @property
    def covariance(self) -> sparse.csr_matrix:
        sd = sparse.diags(self.sd * self.measured)
        return (sd @ self.correlation @ sd).tocsr()

    def blocks(self, entries: Indices) -> Floats:
        """The covariances, as given, within each row of `entries`, whether or not those are in use."""
        pairs, size = self.network.correlations, entries.shape[1]
        half = sparse.csr_matrix((pairs.coefficient, (pairs.first, pairs.second)), (len(self.sd),) * 2)
        rows, columns = np.repeat(entries, size, axis=1).ravel(), np.tile(entries, size).ravel()
        correlation = sample((half + half.T).tocsr(), rows, columns) + (rows == columns)
        return (correlation * self.sd[rows] * self.sd[columns]).reshape(-1, size, size)

    @cached_property
    def matrix(self) -> sparse.csr_matrix:
        """P. A held row keeps a weight, which steadies the normal equations; its constraint makes it exact."""
        root = np.sqrt(self.factor) / self.sd
        inverse = self.inverse_correlation.copy()
        inverse.data *= np.repeat(root, np.diff(inverse.indptr)) * root[inverse.indices]
        return inverse

    @cached_property
    def inverse_correlation(self) -> sparse.csr_matrix:
        """Inverted cluster by cluster, all clusters of one size at once. A baseline is tested as a whole, so its
        components are in one cluster even where they are not correlated."""
        count, later = len(self.sd), np.flatnonzero(np.isin(self.network.observations.kind, (Kind.GNSS_Y, Kind.GNSS_Z)))
        if self.correlation.nnz == count and len(later) == 0:
            return self.correlation
        chained = sparse.csr_matrix((np.full(len(later), 2.0), (later - 1, later)), (count, count))
        _, cluster = csgraph.connected_components(self.correlation + chained, directed=False)
        sizes = np.bincount(cluster)[cluster]
        order = np.lexsort((cluster, sizes))
        values, rows, columns = [], [], []
        for size in np.unique(sizes).tolist():
            members = order[sizes[order] == size].reshape(-1, size)
            if size > MOST_CORRELATED:
                raise LimitError(
                    f"{size:,} observations are correlated with one another, and the limit is {MOST_CORRELATED:,}. "
                    f"Leave out the weakest covariances around {self.network.describe(members[0, 0])}."
                )
            rows.append(np.repeat(members, size, axis=1).ravel())
            columns.append(np.tile(members, size).ravel())
            blocks = sample(self.correlation, rows[-1], columns[-1]).reshape(-1, size, size)
            invalid = members[np.linalg.eigvalsh(blocks)[:, 0] < 1e-12, 0]
            if len(invalid):
                remedy = "are not positive definite. Check their signs, order and units."
                named = [f"The covariances of {self.network.describe(entry)} {remedy}" for entry in invalid[:50]]
                raise InputError(named, len(invalid))
            values.append(np.linalg.inv(blocks).ravel())
        return sparse.csr_matrix(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (count,) * 2
        )
