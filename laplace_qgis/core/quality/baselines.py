"""The tests of a GNSS baseline or position: east, north and up, and as a whole.

A wrong antenna height spreads over all three geocentric components, and hides in each.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, filled, known
from ..frame import horizon
from ..geometry.state import State
from ..network import Network
from ..solver.plan import sample

# Below this redundancy an observation is unchecked, and its test is rounding error over rounding error.
UNCHECKED = 1e-6


def horizons_of(network: Network, state: State, entries: Indices) -> Floats:
    """East, north and up at each baseline's target, or at a position's point, as rows."""
    if network.frame.ellipsoid is None:
        return np.broadcast_to(np.eye(3), (len(entries), 3, 3))
    station, target = network.observations.station[entries[:, 0]], network.observations.target[entries[:, 0]]
    end = np.where(target >= 0, target, station)
    return horizon(state.x[end], state.y[end])


@dataclass(frozen=True)
class BaselineTests:
    """By baseline, its 3 × 3 blocks of P and of P·Qvv·P, in the `axes` east, north and up."""

    entries: Indices
    axes: Floats
    weight: Floats
    strength: Floats

    @classmethod
    def of(cls, network: Network, state: State, weight: sparse.csr_matrix, taken: sparse.csr_matrix) -> BaselineTests:
        """`taken` is A·Q·Aᵀ·P, and `weight` is P of the observations that are free to take a residual."""
        entries = network.observations.vectors
        axes = filled(horizons_of(network, state, entries), 0.0)
        rows, columns = np.repeat(entries, 3, axis=1).ravel(), np.tile(entries, 3).ravel()
        own = sample(weight, rows, columns)
        absorbed = np.asarray(weight[rows].multiply(taken.T.tocsr()[columns]).sum(axis=1)).ravel() if len(rows) else own
        turned = (axes @ block.reshape(-1, 3, 3) @ axes.transpose(0, 2, 1) for block in (own, own - absorbed))
        return cls(entries, axes, *turned)

    def in_horizon(self, values: Floats) -> Floats:
        """By baseline, a vector that is given by entry."""
        return np.einsum("nij,nj->ni", self.axes, values[self.entries])

    def without(self, update: Floats) -> BaselineTests:
        """After P·Qvv·P has lost the square of `update`."""
        local = self.in_horizon(update)
        return replace(self, strength=self.strength - local[:, :, None] * local[:, None, :])

    def at_full_weight(self, factor: Floats, gradient: Floats) -> tuple[BaselineTests, Floats]:
        """The tests and Pv that each baseline would have if it alone had not been weighted down by `factor`."""
        share = factor[self.entries[:, :1, None]]
        relief = np.linalg.pinv(np.eye(3) - (1 - share) * filled(self.strength, 0.0) @ np.linalg.pinv(self.weight))
        gradient = gradient.copy()
        gradient[self.entries] = np.einsum("nji,njk,nk->ni", self.axes, relief, self.in_horizon(gradient))
        weight = self.weight / np.where(share > 0, share, 1.0)
        return replace(self, weight=weight, strength=relief @ self.strength), gradient

    @property
    def component_weight(self) -> Floats:
        return np.einsum("nii->ni", self.weight)

    @property
    def component_strength(self) -> Floats:
        strength, weight = np.einsum("nii->ni", self.strength), self.component_weight
        return np.where((weight > 0) & (strength > UNCHECKED * weight), strength, np.nan)

    @cached_property
    def _checked_axes(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(filled(self.strength, 0.0))
        least = UNCHECKED * self.component_weight.max(axis=1, keepdims=True, initial=0.0)
        return np.where((least > 0) & (values > least), values, np.nan), vectors

    @property
    def rank(self) -> Indices:
        """In how many directions the other observations check each baseline."""
        return known(self._checked_axes[0]).sum(axis=1)

    def explained(self, gradient: Floats) -> Floats:
        """By how much vᵀPv would fall without each baseline."""
        values, vectors = self._checked_axes
        along = np.einsum("nji,nj->ni", vectors, self.in_horizon(gradient))
        return np.where(self.rank > 0, np.nansum(along**2 / values, axis=1), np.nan)
