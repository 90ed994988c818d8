"""A first solution in spite of errors that are too gross for the iteration."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Flags, filled
from ..errors import ConvergenceError, Notes
from ..geometry.state import State
from ..network import Network
from ..options import Blunders
from ..progress import Progress
from .problem import Problem, Solution
from .weights import Weights

# A misfit of this share of the sight is gross. If over a quarter are, the start is wrong and not they.
GROSS, MOST_GROSS = 0.01, 0.25


def _whole_rows(network: Network, entries: Flags) -> Flags:
    parts = network.observations.vectors
    entries[parts] = entries[parts].any(axis=1, keepdims=True)
    return entries


def solve_despite_blunders(problem: Problem, weights: Weights, notes: Notes, progress: Progress) -> Solution:
    """Blunders such as a wrong target can stop the iteration before any test is possible. They are set aside by their
    misfit at the start, and whatever fits the solution without them comes back.
    """
    try:
        return problem.solve(problem.start, weights, progress)
    except ConvergenceError:
        if problem.options.blunders is Blunders.FLAG:
            raise
        misfit = filled(problem.relative_misfit(problem.equations.residuals(problem.geometry, problem.start)), 0.0)
        usual = float(np.percentile(misfit[weights.measured], 75)) if weights.measured.any() else 0.0
        gross = weights.measured & (misfit > min(max(GROSS, 20 * usual), misfit.max() / 2))
        if gross.sum() > MOST_GROSS * weights.measured.sum():
            raise

    def without(entries: Flags, state: State) -> Solution:
        factor = np.where(_whole_rows(problem.network, entries), 0.0, weights.factor)
        return problem.solve(state, replace(weights, factor=factor), progress)

    solution = without(gross, problem.start)
    still = gross & (problem.relative_misfit(solution.residuals) > GROSS)
    notes.tell("Observations that were grossly wrong were removed by their misfit, since they stopped the iteration.")
    return solution if (_whole_rows(problem.network, still) == gross).all() else without(still, solution.state)
