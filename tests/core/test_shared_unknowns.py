"""Unknowns that belong to no point, added through their one extension point and solved as a border."""

import numpy as np
import pytest

from laplace_qgis import core
from laplace_qgis.core.estimation.equations import Equations
from laplace_qgis.core.estimation.first_solution import first_solution
from laplace_qgis.core.estimation.shared import BORDER, SharedUnknowns
from laplace_qgis.core.geometry import FLAT
from laplace_qgis.core.kinds import DISTANCES
from laplace_qgis.core.quality.judged import JudgedSolution

from ..simulation import Survey, network_of


def solved(size, planted, held=False):
    survey, progress = Survey(size, size), core.Progress()
    distances = [row | {"value": row["value"] + planted[k % 2]} for k, row in enumerate(survey.distances(2))]
    distances[3]["status"] = "hold" * held
    network = network_of(survey.points(), distances + survey.directions(1))
    member = np.where(DISTANCES.among(network.observations.kind), np.arange(len(network.observations)) % 2, -1)
    constants = SharedUnknowns(
        "constant", (1e-3, "mm"), member, np.zeros(2), lambda view, rows: np.ones(len(rows)), np.full(2, BORDER), False
    )
    with np.errstate(all="ignore"):
        problem, solution, _ = first_solution(Equations(network, [constants]), FLAT, core.Options(), progress)
        return problem, JudgedSolution.of(problem, solution, progress)


@pytest.mark.parametrize("held", [False, True])
def test_a_border_equals_dense_algebra_and_finds_what_was_planted(held):
    problem, judged = solved(12, (0.03, -0.01), held)
    design, border = judged.solution.normals.design.toarray(), problem.unknowns.border
    weight = judged.solution.weights.matrix.diagonal()
    weight[3] *= 1e7 if held else 1
    covariance = np.linalg.inv(design.T @ (weight[:, None] * design))
    every = np.arange(len(covariance))
    assert judged.cofactors.entries(every, every) == pytest.approx(covariance.diagonal(), rel=1e-4)
    assert judged.fit.redundancy.sum() == pytest.approx(judged.fit.dof)
    miss = judged.solution.state.shared[-2:] - (0.03, -0.01)
    assert (np.abs(miss) < 3 * np.sqrt(covariance.diagonal()[border])).all()


def test_a_border_leaves_the_factor_sparse():
    problem, judged = solved(30, (0, 0))
    plan = judged.solution.normals.factor.plan
    assert plan.order[-2:].tolist() == problem.unknowns.border.tolist()
    assert max(block.front for block in plan.blocks) < len(problem.unknowns) / 10
