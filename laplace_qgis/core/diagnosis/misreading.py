"""Tries what else the numbers could mean, when a network fits badly throughout."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from ..arrays import known
from ..errors import InputError, NetworkError, Notes
from ..estimation.equations import Equations
from ..estimation.first_solution import first_weights, solve_from, start_state
from ..estimation.problem import Solution
from ..geometry import Geometry
from ..network import Network
from ..options import Blunders, Options
from ..progress import Progress
from ..quality.judged import JudgedSolution
from ..setup.circles import settle_circles
from ..setup.point_observations import with_point_observations
from .suspect_input import other_readings

# In standard deviations, for the median residual.
WRONG_THROUGHOUT = 5.0


def typical_residual(solution: Solution) -> float:
    """In standard deviations, among the observations that took any."""
    weights = solution.weights
    sizes = np.abs(solution.residuals / weights.sd)[weights.measured]
    return float(np.median(sizes[sizes > 1e-3])) if (sizes > 1e-3).any() else 0.0


def wrong_throughout(current: JudgedSolution) -> bool:
    """Large residuals everywhere, which no single blunder explains."""
    fit = current.fit
    one_blunder = fit.dof > 10 and np.nanmax(fit.gradient**2 / fit.strength) > fit.squares / 2
    return typical_residual(current.solution) > WRONG_THROUGHOUT and not one_blunder


def likely_misreading(network: Network, geometry: Geometry, options: Options, misfit: float, progress: Progress) -> str:
    options = replace(options, blunders=Blunders.FLAG, max_iterations=10)

    def equations_of(read: Network) -> Equations:
        return Equations(with_point_observations(settle_circles(read, None, Notes(), progress), geometry.model))

    def at_start(equations: Equations) -> float:
        """How badly the given coordinates fit; zero where they must be computed."""
        if not known(network.points.x[network.touched(network.observations.used)]).all():
            return 0.0
        state = equations.oriented(geometry, start_state(equations, geometry, Notes(), progress))
        sizes = (
            np.abs(equations.residuals(geometry, state)) / first_weights(equations.network, options, state, Notes()).sd
        )
        return float(np.nanmean(np.log1p(sizes)))

    own = at_start(equations_of(network))
    for message, other in other_readings(network):
        with contextlib.suppress(NetworkError, InputError):
            equations = equations_of(other)
            if at_start(equations) > own + 0.1:
                continue
            problem, solution, _ = solve_from(equations, geometry, options, progress, distrust=False)
            redundant = solution.weights.active.sum() > len(problem.unknowns) - problem.datum.defect
            if redundant and typical_residual(solution) < min(misfit / 10, 4 * WRONG_THROUGHOUT):
                return message
    return ""
