"""Finds the named conditions of a network, and tests each misclosure before any adjustment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..adjustment.equations import Equations
from ..adjustment.flat import FlatNetwork
from ..adjustment.starting import first_solution, first_weights, prepare, start_state
from ..adjustment.statistics import critical_value
from ..adjustment.weights import Weights
from ..angles import MILLIMETRE
from ..arrays import Flags, Floats, marked
from ..errors import NetworkError, Notes, counted
from ..geometry import Geometry, Model
from ..geometry.state import State
from ..kinds import HORIZONTAL_DISTANCES, OF_POINT_LAYER, Kind
from ..network import Network
from ..options import Options
from ..progress import Progress
from .formulas import CONSTANT, Condition, Form, Formulas, Function, Measure, Term
from .quantities import Quantities
from .stations import Stations
from .traverses import Leg, difference_loops, traverses
from .triangles import Side, Triangles, side


class NamedConditions:
    """In the order in which an adjustment prefers them."""

    def __init__(self, equations: Equations, geometry: Geometry, state: State, progress: Progress) -> None:
        self.quantities, self._flat = Quantities(equations, geometry), FlatNetwork(equations, state)
        network, places, quantities = equations.network, self._flat.places, self.quantities
        points, observations = network.points, network.observations
        values = [*quantities.plane_values(state, self._flat, observations.value)[0].tolist(), 1.0]
        stations = Stations(equations, places, state.y, progress.part(0, 0.2))
        triangles = Triangles(stations, values, places, self._flat.chart.radius, progress.part(0.2, 1))

        def legs(entries: Floats, own: Floats | None = None) -> list[Leg]:
            return list(
                zip(
                    observations.station[entries].tolist(),
                    observations.target[entries].tolist(),
                    (entries if own is None else own).tolist(),
                )
            )

        def of_kind(chosen: Flags) -> list[Leg]:
            return legs(np.flatnonzero(observations.used & chosen))

        fixed = points.fixed_xy.tolist()
        lengths: dict[Side, Form] = {
            (a, b): {CONSTANT: abs(places[b] - places[a])} for a, b in stations.lines if fixed[a] and fixed[b]
        }
        level, sighted = quantities.has_level, quantities.zeniths >= 0
        firsts, repeats = [], []
        for a, b, quantity in of_kind(HORIZONTAL_DISTANCES.among(observations.kind)) + legs(
            quantities.slopes[level], quantities.levels[level]
        ):
            if side(a, b) in lengths:
                repeats.append(
                    Condition(
                        "distance",
                        (a, b),
                        Measure.LENGTH,
                        [Term(1.0, Function.SELF, {quantity: 1.0}), Term(-1.0, Function.SELF, lengths[side(a, b)])],
                    )
                )
            else:
                lengths[side(a, b)] = {quantity: 1.0}
                firsts.append((a, b, quantity))
        braced = triangles.sides()
        rises = of_kind(observations.kind == Kind.HEIGHT_DIFFERENCE) + legs(
            quantities.slopes[sighted], quantities.rises[sighted]
        )
        conditions = list(triangles.conditions)
        for finder in (
            triangles.pole_conditions(),
            triangles.base_conditions(lengths),
            stations.local_conditions(triangles.fixed_sights),
            stations.azimuth_conditions(),
            traverses([leg for leg in firsts if side(*leg[:2]) not in braced], stations, values, places),
            repeats,
            difference_loops("levelling", rises, points.fixed_z, ("",)),
            difference_loops(
                "gnss", of_kind(observations.kind == Kind.GNSS_X), points.fixed_xy & points.fixed_z, ("x", "y", "z")
            ),
        ):
            for condition in finder:
                progress.tick()
                conditions.append(condition)
        self.conditions = conditions
        self._formulas = Formulas(conditions, len(values) - 1, progress)

    def evaluate(self, state: State, values: Floats) -> tuple[Floats, sparse.csr_matrix]:
        """The misclosures for the given values of the observations, and their derivatives by those."""
        quantities, by_observations = self.quantities.plane_values(state, self._flat, values)
        misclosures, by_quantities = self._formulas.evaluate(quantities)
        return misclosures, (by_quantities @ by_observations).tocsr()


@dataclass(frozen=True)
class Misclosures:
    """By condition, in radians, metres or as a ratio. `state` holds the coordinates to draw them by."""

    network: Network
    geometry: Geometry
    state: State
    conditions: list[Condition]
    misclosure: Floats
    sd: Floats
    confidence: float
    notes: Notes

    def stations(self, condition: Condition) -> str:
        return ", ".join(self.network.points.ids[point] for point in condition.stations)

    @property
    def tolerance(self) -> Floats:
        return critical_value(1 - self.confidence) * self.sd

    @property
    def exceeded(self) -> Flags:
        return np.abs(self.misclosure) > self.tolerance

    @property
    def units(self) -> tuple[Floats, list[str]]:
        """The size and the symbol of the unit in which each is reported."""
        angle = self.network.angle_unit
        table = {
            Measure.ANGLE: (angle.second, angle.second_symbol),
            Measure.RATIO: (1e-6, "ppm"),
            Measure.LENGTH: (MILLIMETRE, "mm"),
        }
        chosen = [table[condition.measure] for condition in self.conditions]
        return np.array([size for size, _ in chosen]), [symbol for _, symbol in chosen]

    @property
    def ferrero(self) -> float:
        """The mean error of an angle, √([ww] / 3n), from the triangles that were measured in full."""
        closing = self.misclosure[[condition.complete for condition in self.conditions]]
        return float(np.sqrt(np.mean(closing**2) / 3)) if len(closing) else np.nan


def deviations_of(coefficients: sparse.csr_matrix, weights: Weights) -> Floats:
    return np.sqrt(np.asarray((coefficients @ weights.covariance).multiply(coefficients).sum(axis=1)).ravel())


@np.errstate(all="ignore")
def find_misclosures(network: Network, options: Options | None = None, progress: Progress | None = None) -> Misclosures:
    options, progress, notes = options or Options(), progress or Progress(), Notes()
    equations, geometry = prepare(network, options, notes)
    network, state = equations.network, start_state(equations, geometry, notes, progress.part(0, 0.1))
    state = equations.oriented(geometry, state)
    if len(network.eccentricities) or geometry.model is Model.SPATIAL:
        # Reductions for offsets, heights and plumb lines are large, and need better than rough coordinates.
        try:
            state = first_solution(equations, geometry, options, progress.part(0, 0.1))[1].state
        except NetworkError:
            notes.warn(
                "The reductions rest on the start coordinates, as the network cannot be solved. "
                "If those are rough, so are the misclosures."
            )
    weights = first_weights(network, options, state, notes)
    named = NamedConditions(equations, geometry, state, progress.part(0.1, 0.9))
    misclosure, coefficients = named.evaluate(state, network.observations.value)
    progress.tick(0.95)
    sd = deviations_of(coefficients, weights)
    testable = np.flatnonzero(sd > 0)
    if len(testable) < len(sd):
        notes.tell(
            f"{counted(len(sd) - len(testable), 'condition')} among held or coincident "
            "sights cannot be tested, and left out."
        )
    checked = marked(len(weights.sd), coefficients.indices[coefficients.data != 0])
    unchecked = weights.measured & ~checked & ~OF_POINT_LAYER.among(network.observations.kind)
    if unchecked.any():
        first = network.describe(int(np.argmax(unchecked)))
        notes.warn(
            f"No named condition checks {counted(unchecked.sum(), 'observation')}, "
            f"the first being {first}. An adjustment may."
        )
    conditions = [named.conditions[row] for row in testable.tolist()]
    return Misclosures(
        network, geometry, state, conditions, misclosure[testable], sd[testable], options.confidence, notes
    )
