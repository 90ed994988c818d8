"""Removing blunders one by one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, known
from ..errors import Notes
from ..estimation.problem import Problem
from ..kinds import FIRST_PARTS, LATER_PARTS, PARTS
from ..network import Network
from ..progress import Progress
from .baselines import UNCHECKED
from .judged import JudgedSolution

# Removals are followed by rank-one updates for as long as they strain no sight by more than this share.
LINEAR_STRAIN = 1e-3
UPDATES_KEPT = 64


def row_entries(network: Network, entry: int) -> list[int]:
    """A baseline stands or falls as a whole."""
    kind = network.observations.kind[entry]
    return (
        [entry - int(PARTS[kind]) + axis for axis in range(3)] if (FIRST_PARTS | LATER_PARTS).among(kind) else [entry]
    )


def _snoop(problem: Problem, current: JudgedSolution, notes: Notes, progress: Progress) -> list[int]:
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


def remove_blunders(problem: Problem, current: JudgedSolution, notes: Notes, progress: Progress) -> JudgedSolution:
    number = 0
    while removed := _snoop(problem, current, notes, progress.round(number).part(0, 0.4)):
        factor = current.solution.weights.factor.copy()
        factor[removed] = 0.0
        current = current.again(problem, progress.round(number).part(0.4, 1), factor=factor)
        number += 1
    return current
