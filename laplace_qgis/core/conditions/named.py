"""All the named conditions of a network, with their values and derivatives."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import sparse

from ..arrays import Floats, filled
from ..estimation.equations import Equations
from ..estimation.weights import Weights
from ..geometry import Geometry
from ..geometry.state import State
from ..progress import Progress
from .control import Control
from .differences import TRIGONOMETRIC, gnss_conditions, levelling_conditions, mixed_conditions
from .formulas import Condition, Form, Formulas, Measure, Run, difference, linear
from .graphs import Side
from .legs import Differences, Lengths
from .quantities import Quantities
from .stations import Stations
from .traverses import Traverses
from .triangles import Triangles

# A closure finer than this is rounding, as in simulated data without errors.
FINEST_CLOSURE = 1e12


def _bases(lengths: Lengths, control: Control, stations: Stations, triangles: Triangles) -> dict[Side, Form]:
    """The known sides: between fixed points, else as measured, else between other control points."""
    fixed, frames = stations.network.points.fixed_xy.tolist(), control.plan.frames
    tied = [(a, b) for a, b in stations.lines if a in frames and control.plan.ties(a, b)]
    bases = {(a, b): control.line(a, b).length for a, b in tied if fixed[a] and fixed[b]}
    bases |= {line: form for line, form in lengths.means.items() if line not in bases}
    unmeasured = [line for line in tied if line not in bases]
    in_triangles = set(chain.from_iterable(triangles.sides)) if unmeasured else set()
    return bases | {line: control.line(*line).length for line in unmeasured if line in in_triangles}


def _control_distances(lengths: Lengths, control: Control) -> Iterator[Condition]:
    for line, form in lengths.means.items():
        if control.plan.ties(*line):
            yield Condition("distance", line, Measure.LENGTH, linear(difference(form, control.line(*line).length)))


class NamedConditions:
    """In the order in which an adjustment prefers them."""

    def __init__(
        self, equations: Equations, geometry: Geometry, state: State, weights: Weights, progress: Progress
    ) -> None:
        self.quantities = quantities = Quantities(equations, geometry, state, weights)
        ids, baselines = equations.network.points.ids, Differences.baselines(quantities)
        self._control = control = Control(quantities, state, baselines)
        stations = Stations(quantities, control, state.y, progress.part(0, 0.2))
        triangles = Triangles(
            stations, quantities.observed, quantities.places, quantities.chart.radius, progress.part(0.2, 1)
        )
        lengths = Lengths(quantities)
        traverses = Traverses(lengths.means, stations, control, quantities).conditions(triangles, progress)
        levelled, trigonometric = Differences.levelled(quantities), Differences.trigonometric(quantities)
        self.conditions = list(triangles.conditions)
        for condition in chain(
            triangles.pole_conditions(),
            triangles.base_conditions(_bases(lengths, control, stations, triangles)),
            stations.local_conditions(triangles.fixed_sights),
            stations.azimuth_conditions(traverses),
            traverses,
            lengths.conditions,
            _control_distances(lengths, control),
            levelling_conditions(levelled, control.height, "", ids, progress),
            levelling_conditions(trigonometric, control.height, TRIGONOMETRIC, ids, progress),
            mixed_conditions(levelled, trigonometric, control.height),
            gnss_conditions(baselines, control, ids, progress),
            control.conditions,
        ):
            progress.tick()
            self.conditions.append(condition)
        self._formulas = Formulas(self.conditions, len(quantities.observed) - 1, progress)

    def evaluate(self, state: State, values: Floats) -> tuple[Floats, sparse.csr_matrix, sparse.csr_matrix]:
        """The misclosures for the given values of the observations; their derivatives by those, with the reductions
        held; and their derivatives by the quantities.
        """
        quantities, by_observations = self.quantities.plane_values(state, values)
        extended, by_quantities = self._control.with_lines(quantities)
        misclosures, by_extended = self._formulas.evaluate(extended)
        rates = (by_extended @ by_quantities).tocsr()
        return misclosures, (rates @ by_observations).tocsr(), rates

    def closures(self, misclosures: Floats) -> Floats:
        """For each condition of a run, N of its 1:N: its length over the whole gap that its parts leave."""
        squares: dict[Run | None, float] = defaultdict(float)
        for condition, misclosure in zip(self.conditions, filled(misclosures, 0.0).tolist()):
            if condition.run is not None and condition.measure is Measure.LENGTH:
                squares[condition.run] += misclosure**2
        lengths = np.array([condition.run.length if condition.run else np.nan for condition in self.conditions])
        closures = lengths / np.sqrt([squares[condition.run] for condition in self.conditions])
        return np.where(closures < FINEST_CLOSURE, closures, np.nan)
