"""Removing blunders one by one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, filled, known
from ..errors import ConvergenceError, Notes
from ..geometry.state import State
from ..kinds import GNSS, Kind
from ..network import Network
from ..options import Blunders
from ..progress import Progress
from .baselines import UNCHECKED, baseline_entries
from .problem import Problem, Solution
from .rounds import Round
from .weights import Weights

# Removals are followed by rank-one updates for as long as they strain no sight by more than this share.
LINEAR_STRAIN = 1e-3
UPDATES_KEPT = 64
# A misfit of this share of the sight is gross. If over a quarter are, the start is wrong and not they.
GROSS, MOST_GROSS = 0.01, 0.25


def row_entries(network: Network, entry: int) -> list[int]:
    """A baseline stands or falls as a whole."""
    kind = Kind(network.observations.kind[entry])
    return [entry - (kind - Kind.GNSS_X) + axis for axis in range(3)] if kind in GNSS else [entry]


def _whole_rows(network: Network, entries: Flags) -> Flags:
    parts = baseline_entries(network)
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


def _snoop(problem: Problem, current: Round, notes: Notes, progress: Progress) -> list[int]:
    """The next outliers in turn. Each removal updates all the tests by one solve with the same factor."""
    network, normals, fit = problem.network, current.solution.normals, current.fit
    weight, design = normals.weights.matrix, normals.design
    floor = UNCHECKED * weight.diagonal()
    updates: list[Floats] = []
    removed: list[int] = []
    while fit.outliers.any() and len(updates) < UPDATES_KEPT:
        worst = int(np.nanargmax(fit.excess))
        strain = 0.0
        for entry in sorted(row_entries(network, worst), key=lambda other: other != worst):
            progress.tick(len(updates) / UPDATES_KEPT)
            if not known(fit.strength[entry]):
                continue
            own = weight[entry].toarray().ravel()
            shift = normals.solve(design.T @ own)
            column = own - weight @ (design @ shift) - sum(update * update[entry] for update in updates)
            test = fit.gradient[entry] / np.sqrt(fit.strength[entry])
            strain = max(strain, problem.strain(shift * fit.gradient[entry] / fit.strength[entry]))
            updates.append(column / np.sqrt(fit.strength[entry]))
            strength = fit.strength - updates[-1] ** 2
            twins = np.flatnonzero(strength < 1e-3 * fit.strength)
            twins = np.setdiff1d(twins, row_entries(network, worst))
            if entry == worst and len(twins):
                notes.warn(
                    f"A blunder was blamed on {network.describe(entry)}, but could as well be in "
                    f"{'; '.join(network.describe(twin) for twin in twins[:5])}. "
                    "The points there are unchecked: observe again."
                )
            strength[~(strength > floor)] = strength[entry] = np.nan
            gradient = fit.gradient - updates[-1] * test
            fit = replace(
                fit,
                squares=fit.squares - test**2,
                dof=fit.dof - 1,
                gradient=gradient,
                strength=strength,
                baselines=fit.baselines.without(updates[-1]),
            )
            removed.append(entry)
        # Past a large blunder the equations are no longer linear, or the rest is lost in the subtraction.
        if strain > LINEAR_STRAIN or fit.squares < 1e-4 * current.fit.squares:
            break
    return removed


def remove_blunders(problem: Problem, current: Round, notes: Notes, progress: Progress) -> Round:
    number = 0
    while removed := _snoop(problem, current, notes, progress.round(number).part(0, 0.4)):
        factor = current.solution.weights.factor.copy()
        factor[removed] = 0.0
        current = current.again(problem, progress.round(number).part(0.4, 1), factor=factor)
        number += 1
    return current
