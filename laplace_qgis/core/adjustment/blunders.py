"""Removing blunders one by one, and robust reweighting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, filled, known
from ..errors import ConvergenceError, Notes
from ..kinds import GNSS, Kind
from ..network import Network
from ..options import Blunders, Precision
from ..progress import Progress
from .problem import Problem, Solution
from .rounds import MOST_ROUNDS, Round
from .statistics import UNCHECKED, critical_value
from .weights import Weights

# Removals are followed by rank-one updates for as long as they strain no sight by more than this share.
LINEAR_STRAIN = 1e-3
UPDATES_KEPT = 64
HUBER = 1.5


def row_entries(network: Network, entry: int) -> list[int]:
    """A baseline stands or falls as a whole."""
    kind = Kind(network.observations.kind[entry])
    return [entry - (kind - Kind.GNSS_X) + axis for axis in range(3)] if kind in GNSS else [entry]


def solve_despite_blunders(problem: Problem, weights: Weights, notes: Notes, progress: Progress) -> Solution:
    """A blunder such as a wrong target can stop the iteration before any test is possible. Set it aside by its
    misfit.
    """
    try:
        return problem.solve(problem.start, weights, progress)
    except ConvergenceError:
        if problem.options.blunders is Blunders.FLAG:
            raise
        misfit = filled(problem.relative_misfit(problem.equations.residuals(problem.geometry, problem.start)), 0.0)
        gross = weights.measured & (misfit > misfit.max() / 2)
        if gross.sum() > 0.1 * weights.measured.sum():
            raise
    notes.tell(
        "Observations that were grossly wrong were removed by their misfit at "
        "the start, since they stopped the iteration."
    )
    return problem.solve(problem.start, replace(weights, factor=np.where(gross, 0.0, weights.factor)), progress)


def _snoop(problem: Problem, current: Round, notes: Notes, progress: Progress) -> list[int]:
    """The next outliers in turn. Each removal updates all the tests by one solve with the same factor."""
    network, normals, fit = problem.network, current.solution.normals, current.fit
    weight, design = normals.weights.matrix, normals.design
    floor = UNCHECKED * weight.diagonal()
    updates: list[Floats] = []
    removed: list[int] = []
    while fit.outliers.any() and len(updates) < UPDATES_KEPT:
        worst = int(np.nanargmax(np.abs(fit.standardised)))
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
            twins = twins[twins != entry]
            if entry == worst and len(twins):
                notes.warn(
                    f"A blunder was blamed on {network.describe(entry)}, but could as well be in "
                    f"{'; '.join(network.describe(twin) for twin in twins[:5])}. "
                    "The points there are unchecked: observe again."
                )
            strength[~(strength > floor)] = strength[entry] = np.nan
            gradient = fit.gradient - updates[-1] * test
            fit = replace(fit, squares=fit.squares - test**2, dof=fit.dof - 1, gradient=gradient, strength=strength)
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


def reweight(problem: Problem, current: Round, progress: Progress) -> Round:
    """Huber's weights, which have one minimum, lead to Danish weights, which let a blunder go altogether."""
    first = current.fit
    limit = critical_value(first.significance)
    testable = known(first.strength)
    if not testable.any():
        return current

    def spread(tests: Floats) -> float:
        estimated = problem.options.precision is Precision.A_POSTERIORI
        return max(1.0, 1.4826 * float(np.median(tests[testable]))) if estimated else 1.0

    solution = current.solution
    weights = solution.weights
    for number in range(MOST_ROUNDS):
        tests = filled(np.abs(weights.matrix @ filled(solution.residuals, 0.0)) / np.sqrt(first.strength), 0.0)
        factor = weights.factor * np.minimum(1.0, HUBER * spread(tests) / np.maximum(tests, 1e-9))
        if np.allclose(factor, solution.weights.factor, rtol=0.1, atol=0):
            break
        solution = problem.solve(
            solution.state, replace(weights, factor=factor), progress.part(0, 0.5).round(number, 0.15)
        )
    current = Round.of(problem, solution, progress.part(0.5, 0.5))
    for number in range(MOST_ROUNDS):
        fit, now = current.fit, current.solution.weights
        # The test that each observation would get at its full weight, so that a lost weight can come back.
        variance = 1 / fit.strength - (1 - now.factor) / now.matrix.diagonal()
        tests = filled(np.abs(fit.gradient / fit.strength) / np.sqrt(variance), 0.0)
        ratio = np.maximum(tests / (limit * spread(tests)), 1.0)
        factor = weights.factor * np.maximum(np.exp(1 - ratio**2), 1e-4 / ratio**2)
        if np.allclose(factor, now.factor, rtol=0.01, atol=0):
            break
        current = current.again(problem, progress.part(0.5, 0.9).round(number, 0.3), factor=factor)
    factor = current.solution.weights.factor
    spent = (factor < 0.01) & (current.fit.redundancy > 0.9)
    return (
        current.again(problem, progress.part(0.9, 1), factor=np.where(spent, 0.0, factor)) if spent.any() else current
    )
