"""The network laid flat and stripped of its weights, where its rank can be judged.

On the ellipsoid a missing datum is not quite singular: spherical excess gives a trace of scale, and
flattening a trace of position. Instrument heights do the same. In the plane, between the marks, the
freedoms are exact.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Floats, filled
from ..geometry import FLAT
from ..geometry.chart import Chart
from ..geometry.state import Slot, State
from ..progress import Progress
from .equations import Equations
from .unknowns import Unknowns


class FlatNetwork:
    def __init__(self, equations: Equations, state: State) -> None:
        self.equations = equations
        self.chart = Chart.around(equations.network.frame, state.x, state.y)
        self.places: Floats = self.chart.places(state.x, state.y)
        self.state = replace(state, x=self.places.imag, y=self.places.real)

    def design(self, unknowns: Unknowns, progress: Progress) -> sparse.csr_matrix:
        """Each row scaled so that a metre's move changes it by about one. The border is left out."""
        design = self.equations.between_marks().linearise(FLAT, self.state, unknowns, progress)[1]
        if len(unknowns.border):
            design.data[np.isin(design.indices, unknowns.border)] = 0.0
        metric = np.zeros(len(unknowns))
        metric[unknowns.column[:, : Slot.XI][unknowns.free[:, : Slot.XI]]] = 1.0
        size = np.sqrt(design.multiply(design) @ metric)
        # A direction between fixed points has no such move, and counts as a sight of typical length.
        typical = 1 / max(float(np.abs(filled(self.places, 0.0)).mean()), 1.0)
        design.data /= np.repeat(
            np.where(size > 1e-12, size, np.where(self.equations.sets >= 0, typical, 1.0)), np.diff(design.indptr)
        )
        return design
