"""Precision, reliability, blunders and variance components, against dense algebra and seeded simulations."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares

from laplace_qgis import core
from laplace_qgis.core.quality.statistics import critical_value

from ..simulation import Survey, network_of, points_of

A_PRIORI = core.Options(precision=core.Precision.A_PRIORI)


def test_solution_and_covariances_equal_an_independent_dense_adjustment():
    survey = Survey(9, 8)
    rows = survey.directions(1.5) + survey.distances(3)
    result = core.adjust(network_of(survey.points(), rows), A_PRIORI)
    new = [name for name in survey.names if name not in survey.corners]
    station, target = (np.array([survey.names.index(row[end]) for row in rows]) for end in ("station", "target"))
    value, sd, angular = (
        np.array(column) for column in zip(*((row["value"], row["sd"], row["type"] == "direction") for row in rows))
    )
    truth, at = np.array(list(survey.truth.values())), [survey.names.index(name) for name in new]
    zeros = np.zeros(len(truth))
    zeros[station[angular]] = [
        survey.line(row["station"], row["target"])[0] - row["value"] for row in rows if row["type"] == "direction"
    ]

    def whitened(unknowns):
        xy = truth.copy()
        xy[at] += unknowns[: 2 * len(new)].reshape(-1, 2)
        east, north = (xy[target] - xy[station]).T
        turn = np.degrees(np.arctan2(east, north)) - zeros[station] - unknowns[2 * len(new) :][station] / 3600 - value
        return np.where(angular, ((turn + 180) % 360 - 180) * 3600, (np.hypot(east, north) - value) * 1000) / sd

    count = 2 * len(new) + len(truth)

    def jacobian(unknowns):
        return (
            np.array([whitened(unknowns + step) - whitened(unknowns - step) for step in 0.01 * np.eye(count)]).T / 0.02
        )

    dense = least_squares(whitened, np.zeros(count), jacobian, method="lm")
    covariance = np.linalg.inv(dense.jac.T @ dense.jac)
    redundancy = 1 - np.einsum("ij,jk,ik->i", dense.jac, covariance, dense.jac, optimize=True)
    ellipses, size = result.ellipses, 2 * len(new)
    assert np.column_stack(result.coordinates())[at] == pytest.approx(
        truth[at] + dense.x[:size].reshape(-1, 2), abs=1e-7
    )
    assert ellipses.east[at] == pytest.approx(covariance.diagonal()[:size:2], rel=1e-5)
    assert ellipses.cross[at] == pytest.approx(covariance.diagonal(1)[:size:2], abs=1e-11)
    assert result.fit.redundancy == pytest.approx(redundancy, abs=1e-6)
    assert result.standardised == pytest.approx(dense.fun / np.sqrt(redundancy), abs=1e-4)
    assert result.sigma0**2 == pytest.approx(2 * dense.cost / (len(rows) - count))
    values, vectors = np.linalg.eigh(covariance[:2, :2])
    assert [ellipses.semi_minor[at[0]], ellipses.semi_major[at[0]]] == pytest.approx(np.sqrt(values), rel=1e-5)
    assert ellipses.azimuth[at[0]] == pytest.approx(np.arctan2(*vectors[:, 1]) % np.pi, abs=1e-4)
    one, other, relative = result.relative_ellipses()
    pair = next(k for k in range(len(one)) if one[k] in at and other[k] in at)
    difference = np.eye(count)[2 * at.index(one[pair]) + 1] - np.eye(count)[2 * at.index(other[pair]) + 1]
    assert relative.north[pair] == pytest.approx(difference @ covariance @ difference, rel=1e-5)


@pytest.mark.parametrize("precision", list(core.Precision))
def test_95_per_cent_ellipses_hold_the_truth_95_per_cent_of_the_time(precision):
    survey, inside, passed = Survey(3, 2, centre=(10, 50)), [], []
    for _ in range(400):
        rows = survey.directions(2) + survey.distances(3, sides=survey.sides[:3])
        result = core.adjust(
            network_of(survey.points(survey.corners[:2]), rows, curved=True), core.Options(precision=precision)
        )
        assert result.fit.redundancy.sum() == pytest.approx(result.dof)
        passed.append(result.fit.passes)
        ellipses, found = result.ellipses, points_of(result)
        for at in np.flatnonzero(result.moved):
            azimuth, miss = survey.line((found[f"P{at}"]["x"], found[f"P{at}"]["y"]), f"P{at}")
            angle = np.radians(azimuth) - ellipses.azimuth[at]
            inside.append(
                miss * np.hypot(np.cos(angle) / ellipses.semi_major[at], np.sin(angle) / ellipses.semi_minor[at])
                < result.fit.ellipse_factor
            )
    assert np.mean(inside) == pytest.approx(0.95, abs=0.02)
    assert np.mean(passed) == pytest.approx(0.95, abs=0.03)


def test_critical_values_equal_the_distributions():
    assert critical_value(0.001) == pytest.approx(3.29, abs=0.005)
    assert critical_value(0.01, 12) == pytest.approx(np.sqrt(12 * stats.beta.ppf(0.99, 0.5, 5.5)))


def test_an_error_of_the_minimal_detectable_size_is_found_four_times_in_five():
    survey, found = Survey(3, 3), []
    size = core.adjust(
        network_of(survey.points(), survey.directions(1) + survey.distances(2)), A_PRIORI
    ).fit.detectable[7]
    for _ in range(300):
        rows = survey.directions(1) + survey.distances(2)
        rows[7]["value"] += np.degrees(size)
        found.append(core.adjust(network_of(survey.points(), rows), A_PRIORI).outliers[7])
    assert np.mean(found) == pytest.approx(0.8, abs=0.06)


def test_external_reliability_is_what_a_minimal_error_does():
    survey = Survey(3, 3)
    rows = survey.distances() + survey.directions()
    clean = core.adjust(network_of(survey.points(), rows), A_PRIORI)
    rows[4]["value"] += clean.fit.detectable[4]
    spoiled = core.adjust(network_of(survey.points(), rows), A_PRIORI)
    change = (spoiled.problem.equations.difference(spoiled.adjusted, clean.adjusted)) / clean.weights.sd
    ratio, shift = clean.external_reliability
    assert shift[4] == pytest.approx(spoiled.adjusted[4] - clean.adjusted[4], rel=1e-3)
    assert ratio[4] == pytest.approx(np.linalg.norm(change), rel=1e-3)


@pytest.mark.parametrize("precision", list(core.Precision))
@pytest.mark.parametrize("blunders", [core.Blunders.REMOVE, core.Blunders.ROBUST])
@pytest.mark.parametrize("seed", range(4))
def test_planted_blunders_are_found_and_no_others(seed, blunders, precision):
    survey = Survey(8, 8, seed=seed)
    rows, points = survey.directions(1) + survey.distances(2), survey.points()
    clean = core.adjust(network_of(points, rows), A_PRIORI)
    planted = survey.random.choice(np.flatnonzero(clean.fit.redundancy > 0.4), 5, replace=False)
    for row, times in zip(planted, (2, -2, 3, -10, 1000)):
        rows[row]["value"] += (
            times * clean.fit.detectable[row] * (180 / np.pi if rows[row]["type"] == "direction" else 1)
        )
    result = core.adjust(network_of(points, rows), core.Options(precision=precision, blunders=blunders))
    assert set(np.flatnonzero(result.outliers)) - set(np.flatnonzero(clean.outliers)) == set(planted)
    assert result.sigma0 == pytest.approx(clean.sigma0, abs=0.05)
    assert survey.worst_miss(points_of(result)) < 0.008


def test_removal_by_updates_equals_removal_by_adjusting_again():
    survey = Survey(6, 6)
    rows, points = survey.directions(1) + survey.distances(2), survey.points()
    for row in (40, 41, 43, 60, 90):
        rows[row]["value"] += 12 / 3600
    quick = core.adjust(network_of(points, rows), core.Options(blunders=core.Blunders.REMOVE))
    while (slow := core.adjust(network_of(points, rows))).outliers.any():
        rows[slow.worst_observation()]["status"] = "skip"
    assert quick.removed.sum() >= 4
    assert quick.removed.tolist() == ["status" in row for row in rows]
    assert quick.residuals == pytest.approx(slow.residuals, abs=1e-8)


@pytest.mark.parametrize("blunders", [core.Blunders.REMOVE, core.Blunders.ROBUST])
@pytest.mark.parametrize(("row", "error"), [(20, 180), (33, 90), (5, 40), (70, 400), (75, 3000)])
def test_a_gross_blunder_is_removed(blunders, row, error):
    survey = Survey()
    rows = survey.directions(1) + survey.distances(2)
    rows[row]["value"] = (rows[row]["value"] + error) % (360 if row < 66 else 1e9)
    result = core.adjust(network_of(survey.points(), rows), core.Options(blunders=blunders))
    assert np.flatnonzero(result.removed).tolist() == [row]
    assert survey.worst_miss(points_of(result)) < 0.006


def test_a_bad_baseline_goes_as_a_whole():
    survey = Survey(centre=(140, -35)).raise_to(100, 30)
    rows = survey.baselines(error=1)
    rows[9]["dy"] += 0.08
    result = core.adjust(
        network_of(survey.points(["P0"]), rows, curved=True), core.Options(blunders=core.Blunders.REMOVE)
    )
    assert np.flatnonzero(result.removed).tolist() == [27, 28, 29]
    assert result.outlier_count == 1
    assert result.fit.redundancy.sum() == pytest.approx(result.dof)


def test_a_blunder_that_cannot_be_placed_is_said_to_be_so():
    survey = Survey(3, 2).raise_to(0, 10)
    rows = [row for row in survey.levelling() if "P5" not in row.values()] + [
        row for row in survey.levelling() if "P5" in row.values()
    ][:2]
    rows[-1]["value"] += 0.1
    result = core.adjust(
        network_of(survey.points(["P0"]), rows),
        core.Options(precision=core.Precision.A_PRIORI, blunders=core.Blunders.REMOVE),
    )
    assert "could as well be" in " ".join(result.notes.warnings)


@pytest.mark.parametrize("components", [core.Components.BY_TYPE, core.Components.BY_GROUP])
def test_planted_variance_factors_are_recovered(components):
    survey = Survey(20, 20)
    rows, planted = survey.directions(3, sd=1) + survey.distances(1, sd=2), {"direction": 3, "distance": 0.5}
    if components is core.Components.BY_GROUP:
        rows += [row | {"var_group": "tape"} for row in survey.distances(10, sd=2)]
        planted["tape"] = 5
    result = core.adjust(network_of(survey.points(), rows), core.Options(components=components))
    assert {group.name: group.sigma for group in result.groups} == pytest.approx(planted, rel=0.08)
    assert result.sigma0 == pytest.approx(1, abs=0.002)


def test_correlated_angles_equal_the_directions_that_they_came_from():
    survey = Survey(3, 3)
    directions, distances, points = survey.directions(2), survey.distances(3), survey.points()
    angles, covariances = [], []
    for before, row in zip(directions, directions[1:]):
        if before["station"] == row["station"]:
            if angles and angles[-1]["station"] == row["station"]:
                covariances.append({"obs_a": len(angles), "obs_b": len(angles) + 1, "cov": -4})
            angles.append(
                row
                | {
                    "type": "angle",
                    "backsight": before["target"],
                    "value": (row["value"] - before["value"]) % 360,
                    "sd": 8**0.5,
                    "obs_id": len(angles) + 1,
                }
            )
    one, other = (
        core.adjust(network_of(points, directions + distances)),
        core.adjust(network_of(points, angles + distances, covariances=covariances)),
    )
    assert (other.dof, other.sigma0) == (one.dof, pytest.approx(one.sigma0))
    assert np.array(other.coordinates()) == pytest.approx(np.array(one.coordinates()), abs=1e-7)
    assert other.ellipses.semi_major == pytest.approx(one.ellipses.semi_major, rel=1e-5)
    assert other.fit.redundancy.sum() == pytest.approx(other.dof)


@pytest.mark.parametrize("blunders", [core.Blunders.REMOVE, core.Blunders.ROBUST])
@pytest.mark.parametrize("seed", range(4))
def test_a_blunder_does_not_ruin_the_variance_components(seed, blunders):
    survey = Survey(5, 5, seed=seed)
    rows = survey.directions(3, sd=1) + survey.distances(2)
    rows[-20]["value"] += 1
    options = core.Options(blunders=blunders, components=core.Components.BY_TYPE)
    result = core.adjust(network_of(survey.points(), rows), options)
    assert np.flatnonzero(result.removed).tolist() == [len(rows) - 20]
    assert [group.sigma for group in result.groups] == pytest.approx([3, 1], rel=0.4)
