"""A solution with its statistics, and the same again under other weights."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..arrays import Floats
from ..estimation.normals import Cofactors
from ..estimation.problem import Problem, Solution
from ..progress import Progress
from .statistics import Fit

MOST_ROUNDS = 40


@dataclass(frozen=True)
class JudgedSolution:
    """A solution with its statistics."""

    solution: Solution
    cofactors: Cofactors
    fit: Fit

    @classmethod
    def of(cls, problem: Problem, solution: Solution, progress: Progress) -> JudgedSolution:
        normals, weights = solution.normals, solution.weights
        dof = int(weights.measured.sum()) + normals.constraint_count - len(problem.unknowns) + problem.datum.defect
        with progress.stage("selected inverse", 0, 0.6) as share:
            cofactors = normals.cofactors(share)
        with progress.stage("statistics", 0.6, 1) as share:
            fit = Fit.of(
                solution.residuals, normals.design, weights, cofactors, dof, problem.options, share, solution.state
            )
        return cls(solution, cofactors, fit)

    def again(self, problem: Problem, progress: Progress, **changes: Floats) -> JudgedSolution:
        weights = replace(self.solution.weights, **changes)  # type: ignore[arg-type]
        solution = problem.solve(self.solution.state, weights, progress.part(0, 0.6))
        return JudgedSolution.of(problem, solution, progress.part(0.6, 1))
