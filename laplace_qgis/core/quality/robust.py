"""Robust reweighting: Huber's weights, which have one minimum, lead to Danish weights, which let a blunder go."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, filled, known
from ..errors import Notes
from ..estimation.problem import Problem, Solution
from ..options import Precision
from ..progress import Progress
from .blunders import remove_blunders
from .distributions import critical_squares, critical_value
from .judged import MOST_ROUNDS, JudgedSolution

HUBER = 1.5  # in σ: 95 % efficient on normal errors, to one decimal
MEDIAN_TO_SD = 1.4826
# Under this share of its weight a row is removed, if the others then check at least `SPARE` of it.
SPENT, SPARE = 0.01, 0.9
# A weight that has swung back and forth by more than this factor is one of several rows that blame each other.
SWING = 1.5


def _spread(problem: Problem, tests: Floats) -> float:
    """A σ₀ that blunders do not swell, and that is never taken under 1."""
    if problem.options.precision is not Precision.A_POSTERIORI or not known(tests).any():
        return 1.0
    return max(1.0, MEDIAN_TO_SD * float(np.nanmedian(tests)))


def _huber(problem: Problem, current: JudgedSolution, progress: Progress) -> Solution:
    solution, weights, baselines = current.solution, current.solution.weights, current.fit.baselines.entries
    for number in range(MOST_ROUNDS):
        tests = np.abs(weights.matrix @ filled(solution.residuals, 0.0)) / np.sqrt(current.fit.strength)
        share = np.minimum(1.0, HUBER * _spread(problem, tests) / np.maximum(filled(tests, 0.0), 1e-9))
        share[baselines] = share[baselines].min(axis=1, keepdims=True)
        if np.allclose(weights.factor * share, solution.weights.factor, rtol=0.1, atol=0):
            break
        lowered = replace(weights, factor=weights.factor * share)
        solution = problem.solve(solution.state, lowered, progress.round(number, 0.15))
    return solution


def _overshoot(problem: Problem, current: JudgedSolution, significance: float) -> Floats:
    """Each row's test over its limit, as it would be at its full weight, so that a lost weight can come back."""
    fit, weights, baselines = current.fit, current.solution.weights, current.fit.baselines
    variance = 1 / fit.strength - (1 - weights.factor) / weights.matrix.diagonal()
    tests = np.abs(fit.gradient / fit.strength) / np.sqrt(variance)
    whole, gradient = baselines.at_full_weight(weights.factor, fit.gradient)
    tests[baselines.entries] = np.abs(whole.in_horizon(gradient)) / np.sqrt(whole.component_strength)
    spread = _spread(problem, tests)
    ratio = filled(tests, 0.0) / (critical_value(significance) * spread)
    limits = np.array([np.inf, *(critical_squares(significance, rank) for rank in (1, 2, 3))])[whole.rank]
    as_vector = filled(np.sqrt(whole.explained(gradient) / limits) / spread, 0.0)
    ratio[baselines.entries] = np.maximum(ratio[baselines.entries].max(axis=1), as_vector)[:, None]
    return np.maximum(ratio, 1.0)


def reweight(problem: Problem, current: JudgedSolution, notes: Notes, progress: Progress) -> JudgedSolution:
    """Rows that only check each other, such as the two faces of a side shot, would lose and regain their weights
    together for ever. They are left to removal one by one, which takes one of them and says so."""
    given, significance = current.solution.weights.factor, current.fit.significance
    if not known(current.fit.strength).any():
        return current
    current = JudgedSolution.of(problem, _huber(problem, current, progress.part(0, 0.4)), progress.part(0.4, 0.4))
    swings, heading = np.zeros((2, len(given)))
    for number in range(MOST_ROUNDS):
        now, ratio = current.solution.weights.factor, _overshoot(problem, current, significance)
        wanted = given * np.maximum(np.exp(1 - ratio**2), 1e-4 / ratio**2)
        change = (wanted > SWING * now) * 1.0 - (now > SWING * wanted)
        swings, heading = swings + (change * heading < 0), np.where(change != 0, change, heading)
        factor = np.where(swings > 2, np.minimum(wanted, now), wanted)
        settled = np.isclose(factor, now, rtol=0.01, atol=0) | (np.maximum(factor, now) < SPENT / 10)
        if settled.all():
            break
        current = current.again(problem, progress.part(0.4, 0.8).round(number, 0.3), factor=factor)
    factor, redundancy, baselines = (
        current.solution.weights.factor,
        current.fit.redundancy.copy(),
        current.fit.baselines,
    )
    redundancy[baselines.entries] = redundancy[baselines.entries].mean(axis=1, keepdims=True)
    low = (factor < SPENT) & (given > 0)
    undecided = (swings > 2) | ~settled | (low & (redundancy <= SPARE))
    if not (low | undecided).any():
        return current
    factor = np.where(undecided, given, np.where(low, 0.0, factor))
    current = current.again(problem, progress.part(0.8, 0.9), factor=factor)
    return remove_blunders(problem, current, notes, progress.part(0.9, 1)) if undecided.any() else current
