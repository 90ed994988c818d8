"""How far an error in what was assumed could move the points.

An error changes the computed observations by b. The points then move by x = −Q·Aᵀ·P·b, and r = b + A·x is left for the
residuals v. If that is much, the data test the assumption: they put the error at −vᵀPr / rᵀPr of its supposed size.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..angles import MILLIMETRE
from ..arrays import Floats, filled
from ..errors import quoted
from ..estimation.normals import Normals
from ..geometry.state import Slot
from ..quality.result import Adjustment

# Nothing smaller is worth a warning, however good the survey.
NEGLIGIBLE = 0.3 * MILLIMETRE
REFUTING_SIGMAS = 3.0
# Data that fit better than their sd test more sharply, given some redundancy, and up to this factor.
ENOUGH_DOF, BEST_FIT = 3, 0.01


class Response(NamedTuple):
    """`moves` are by point and slot. `share` is how much of the error the data show, and `sd` is its precision."""

    moves: Floats
    share: float
    sd: float

    @property
    def refuted(self) -> bool:
        """For an error that is either there in full, or not at all."""
        return self.share < 0.5 and 1 - self.share > REFUTING_SIGMAS * self.sd

    @property
    def possible(self) -> Floats:
        """For an error of any size up to the supposed one: the moves that the data leave room for."""
        return self.moves * min(1.0, abs(self.share) + self.sd)


class Sensitivity:
    def __init__(self, result: Adjustment, normals: Normals) -> None:
        self.result, self._normals = result, normals

    def to(self, bias: Floats) -> Response:
        result, weights = self.result, self._normals.weights
        bias = np.where(weights.active, filled(bias, 0.0), 0.0)
        step = self._normals.step(self._normals.design, bias, np.zeros(result.problem.datum.defect))
        left = np.where(weights.measured, bias + self._normals.design @ step, 0.0)
        weighted = weights.matrix @ left
        information = max(float(left @ weighted), 1e-12)
        share = -float(np.where(weights.measured, result.residuals, 0.0) @ weighted) / information
        sharper = min(max(result.sigma0, BEST_FIT), 1.0) if result.dof >= ENOUGH_DOF else 1.0
        return Response(result.problem.unknowns.by_point(step), share, sharper * information**-0.5)

    def to_state(self, **changes: Any) -> Response:
        """To other values of the geoid, say."""
        result, equations = self.result, self.result.problem.equations
        other = equations.computed(result.geometry, replace(result.state, **changes))
        return self.to(equations.difference(other, result.network.observations.value + result.residuals))

    def beyond_sd(self, *moves: Floats) -> str:
        """Words for the largest move that passes its point's own sd, if any does. Several errors add in squares."""
        squares, ellipses = np.sum(np.square(moves), axis=0), self.result.a_priori_ellipses
        sizes = np.sqrt([squares[:, Slot.EAST] + squares[:, Slot.NORTH], squares[:, Slot.UP]])
        sizes = np.where(sizes > np.fmax([ellipses.semi_major, ellipses.sd_up], NEGLIGIBLE), sizes, 0.0)
        if not sizes.any():
            return ""
        axis, point = np.unravel_index(np.argmax(sizes), sizes.shape)
        size = float(sizes[axis, point])
        amount = (
            f"{size / MILLIMETRE:.0f} mm"
            if 0.002 <= size < 1
            else f"{size / MILLIMETRE:.1f} mm"
            if size < 1
            else f"{size:,.1f} m"
        )
        return f"{quoted(self.result.network.points.ids[point])} by {amount} in {'height' if axis else 'position'}"
