"""What the statistics promise, held against seeded simulations."""

import numpy as np
import pyproj
import pytest
from scipy import optimize, stats

from laplace_qgis import core
from laplace_qgis.core.quality.distributions import non_centrality

from ..algorithms.test_field_work import FAULTS
from ..simulation import Survey, network_of, points_of, sight


def flags_in_noise(network, options, sd, planted, random, runs):
    """The outliers of so many adjustments of an error-free network, with fresh noise and the planted errors."""
    values = network.observations.value
    noisy = (
        network.with_observations(value=values + planted + sd @ random.normal(size=len(values))) for _ in range(runs)
    )
    return np.array([core.adjust(one, options).outliers for one in noisy])


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("dof", [2, 3, 8, 50])
def test_the_non_centrality_of_the_tau_test_equals_that_of_students_t(dof):
    limit = stats.t.isf(0.005 / 2, dof - 1) ** 2
    shift = optimize.brentq(lambda delta: stats.ncf.sf(limit, 1, dof - 1, delta**2) - 0.8, 1, 300)
    assert non_centrality(0.005, dof) == pytest.approx(shift, rel=2e-3)


@pytest.mark.parametrize("dof", [3])
def test_the_default_test_finds_an_error_of_mdb_four_times_in_five(dof):
    rows = [sight("height_difference", "A", "B", 1.0, sd=1)] * (dof + 1)
    network = network_of([{"id": "A", "z": 0, "fixed": "z"}, {"id": "B", "z": 1}], rows)
    planted = np.eye(dof + 1)[0] * core.adjust(network).fit.detectable[0]
    found = flags_in_noise(network, None, 1e-3 * np.eye(dof + 1), planted, np.random.default_rng(1), 400)
    assert found[:, 0].mean() == pytest.approx(0.8, abs=0.05)


def test_with_one_degree_of_freedom_the_default_test_promises_nothing():
    network = network_of([{"id": "A", "z": 0, "fixed": "z"}, {"id": "B"}], [sight("dh", "A", "B", 1.0, sd=1)] * 2)
    assert np.isnan(core.adjust(network).fit.detectable).all()


def gnss_network():
    """Heights three times as weak as positions, which correlates the geocentric components."""
    survey = Survey(3, 2, 5000, centre=(40, 45)).raise_to(100, 30)
    axes = survey.axes("P2")
    covariance = axes.T @ np.diag([9.0, 9.0, 81.0]) @ axes
    terms = {f"c{'xyz'[i]}{'xyz'[j]}": covariance[i, j] for i in range(3) for j in range(i, 3)}
    rows = [row | terms for row in survey.baselines()]
    noise = np.kron(np.eye(len(rows)), np.linalg.cholesky(covariance)) / 1000
    return survey, rows, network_of(survey.points(["P0"]), rows, curved=True), noise


@pytest.mark.parametrize("precision", list(core.Precision))
def test_baselines_raise_false_alarms_and_find_mdb_at_the_stated_rates(precision):
    (survey, _, network, noise), options = gnss_network(), core.Options(precision=precision)
    assert flags_in_noise(network, options, noise, 0, survey.random, 300).any(axis=1).mean() == pytest.approx(
        0.05, abs=0.03
    )
    planted = np.zeros(len(noise))
    planted[9:12] = survey.axes("P2")[2] * core.adjust(network, options).fit.detectable[11]
    found = flags_in_noise(network, options, noise, planted, survey.random, 200)
    assert found[:, 9:12].any(axis=1).mean() == pytest.approx(0.82, abs=0.07)


@pytest.mark.parametrize("correlated", [True, False])
def test_the_vector_test_is_what_leaving_the_baseline_out_gains(correlated):
    survey = Survey(3, 3, centre=(140, -35)).raise_to(100, 30)
    rows, points = survey.baselines(error=1), survey.points(["P0"])
    if not correlated:
        rows = [row | {"cxy": 0, "cxz": 0, "cyz": 0} for row in rows]
    whole = core.adjust(network_of(points, rows, curved=True))
    rest = core.adjust(network_of(points, rows[:5] + rows[6:], curved=True))
    test, critical = (column[5] for column in whole.fit.vector_tests)
    assert test == pytest.approx((whole.fit.squares - rest.fit.squares) / 3 / rest.sigma0**2, rel=1e-6)
    assert critical == pytest.approx(stats.f.isf(whole.fit.significance, 3, rest.dof))


@pytest.mark.parametrize("blunders", list(core.Blunders))
def test_an_error_that_no_component_shows_fails_the_whole_vector(blunders):
    survey, rows, network, _ = gnss_network()
    options = core.Options(precision=core.Precision.A_PRIORI, blunders=blunders)
    fit = core.adjust(network, options).fit
    error = survey.axes("P2").T @ (0.95 * fit.critical / fit.non_centrality * fit.detectable[9:12])
    rows[3] |= {name: rows[3][name] + part for name, part in zip(("dx", "dy", "dz"), error)}
    result = core.adjust(network_of(survey.points(["P0"]), rows, curved=True), options)
    assert (result.outlier_count, result.outliers[9:12].any()) == (1, True)


@pytest.mark.parametrize(("control", "runs"), [("prior_xy", 80), ("easting and northing", 1)])
def test_variance_components_leave_weighted_control_alone(control, runs):
    survey, inside = Survey(3, 3), []
    for _ in range(runs):
        points, rows = survey.points([], off=0), survey.directions(2, sd=1) + survey.distances(2, sd=4)
        for point in (points[0], points[2], points[8]):
            point.update(x=point["x"] + survey.noise(0.02), y=point["y"] + survey.noise(0.02))
            if control == "prior_xy":
                point["prior_xy"] = 20
            else:
                rows += [
                    sight(kind, point["id"], "", point[axis], sd=20)
                    for kind, axis in (("easting", "x"), ("northing", "y"))
                ]
        result = core.adjust(network_of(points, rows), core.Options(components=core.Components.BY_TYPE))
        ellipses, off = result.ellipses, np.column_stack(result.coordinates()) - list(survey.truth.values())
        covariance = np.array([[ellipses.east, ellipses.cross], [ellipses.cross, ellipses.north]]).T
        inside.append(np.einsum("ni,nij,nj->n", off, np.linalg.inv(covariance), off) < result.fit.ellipse_factor**2)
    assert runs == 1 or np.mean(inside) == pytest.approx(0.95, abs=0.035)
    assert result.weights.sd[-6:] == pytest.approx(0.02)


def test_a_group_with_little_redundancy_is_never_made_to_look_better():
    survey = Survey(4, 4)
    rows = survey.directions(1) + survey.distances(0.2, sd=5, sides=survey.sides[5:9])
    result = core.adjust(network_of(survey.points(), rows), core.Options(components=core.Components.BY_TYPE))
    assert result.weights.sd[-4:] == pytest.approx(0.005)
    assert '"distance" has too little redundancy' in " ".join(result.notes.warnings)


def test_a_small_sigma0_that_shrinks_the_control_is_warned_of():
    survey = Survey()
    points = [point | {"prior_xy": 10} for point in survey.points([], off=0.01)]
    result = core.adjust(network_of(points, survey.directions(1, sd=5) + survey.distances(1, sd=5)))
    assert "look better than their control" in " ".join(result.notes.warnings)


@pytest.mark.parametrize("blunders", [core.Blunders.REMOVE, core.Blunders.ROBUST])
@pytest.mark.parametrize(("seed", "largest"), [(1, 300), (2, 1000), (3, 100_000)])
def test_two_dozen_blunders_in_a_control_survey(seed, largest, blunders):
    utm = pyproj.Proj("EPSG:25832")
    frame = core.Frame(core.Ellipsoid.named("GRS80"), "UTM", utm, lambda x, y: utm(x, y, inverse=True))
    folder, random = FAULTS / "control-survey", np.random.default_rng(seed)
    network = core.read_survey(folder / "points.csv", folder / "observations.csv", frame=frame).network
    clean, values = core.adjust(network, core.Options(blunders=blunders)), network.observations.value.copy()
    planted = random.choice(len(values), 24, replace=False)
    values[planted] += clean.weights.sd[planted] * random.choice([-1, 1], 24) * np.geomspace(10, largest, 24)
    result = core.adjust(network.with_observations(value=values), core.Options(blunders=blunders))
    assert result.sigma0 == pytest.approx(clean.sigma0, abs=0.03)
    assert result.outliers[planted[clean.fit.redundancy[planted] > 0.7]].all()
    assert result.outlier_count <= clean.outlier_count + 26
    before, after = points_of(clean), points_of(result)
    stations = [name for name in before if name[0] in "1G"]
    assert max(abs(before[name][axis] - after[name][axis]) for name in stations for axis in "xyz") < 0.003


def test_a_relative_ellipse_holds_the_scatter_of_the_difference():
    survey = Survey(3, 2)
    points = survey.points(["P0", "P1"])
    network = network_of(points, survey.directions(sd=1) + survey.distances(sd=30))
    result = core.adjust(network, core.Options(precision=core.Precision.A_PRIORI))
    values, sd = network.observations.value, result.weights.sd
    # The adjustment is linear, so one sd on each observation in turn gives the covariance exactly.
    moves = np.array(
        [core.adjust(network.with_observations(value=values + step)).coordinates() for step in np.diag(sd)]
    ) - np.array(result.coordinates())
    one, other, relative = result.relative_ellipses()
    east, north = (moves[:, axis, one] - moves[:, axis, other] for axis in range(2))
    assert relative.cross == pytest.approx((east * north).sum(axis=0), rel=2e-3, abs=1e-9)
    assert relative.east == pytest.approx((east**2).sum(axis=0), rel=2e-3)


def test_control_that_fits_badly_is_not_rescaled_either():
    survey = Survey(3, 3)
    points = [point | {"prior_xy": 5} for point in survey.points([], off=0.05)]
    options = core.Options(components=core.Components.BY_TYPE)
    result = core.adjust(network_of(points, survey.directions(1) + survey.distances(2)), options)
    assert result.weights.sd[-18:] == pytest.approx(0.005)


def test_baselines_removed_by_updates_are_those_removed_by_adjusting_again():
    survey = Survey(3, 3, centre=(140, -35)).raise_to(100, 30)
    rows, points = survey.baselines(error=1), survey.points(["P0"])
    for row, error in ((4, 0.05), (5, -0.03), (9, 0.018)):
        rows[row]["dz"] += error
    options = {"precision": core.Precision.A_PRIORI}
    quick = core.adjust(network_of(points, rows, True), core.Options(blunders=core.Blunders.REMOVE, **options))
    whole = core.adjust(network_of(points, rows, True), core.Options(**options))
    update = np.zeros(3 * len(rows))
    update[:3] = 100.0
    lost = whole.fit.baselines.strength[0] - whole.fit.baselines.without(update).strength[0]
    assert np.trace(lost) == pytest.approx(3e4)
    while (slow := core.adjust(network_of(points, rows, True), core.Options(**options))).outliers.any():
        rows[slow.worst_observation() // 3]["status"] = "skip"
    assert quick.removed[::3].tolist() == ["status" in row for row in rows]


def test_robust_weights_choose_between_two_faces_and_say_so():
    survey = Survey(3, 3)
    survey.truth["S"] = survey.beside("P0", 200, 50)
    shot = [sight("distance", "P0", "S", 50 + error, sd=2) for error in (0, 0.4)]
    rows = survey.directions(1, sights=[*survey.sights, ("P0", "S")]) + survey.distances(2) + shot
    result = core.adjust(network_of([*survey.points(), {"id": "S"}], rows), core.Options(blunders=core.Blunders.ROBUST))
    assert (result.removed[-2:].sum(), result.sigma0 < 1.3) == (1, True)
    assert "could as well be in" in " ".join(result.notes.warnings)


@pytest.mark.parametrize("angle", [30, 180])
def test_the_centring_error_of_an_angle_equals_its_simulation(angle):
    ends = {"B": 40j, "S": 0j, "T": 70j * np.exp(-1j * np.radians(angle))}
    points = [{"id": name, "x": place.real, "y": place.imag, "fixed": "xy"} for name, place in ends.items()]
    options = core.Options(deviations=core.Deviations(direction=0.0, centring=0.002))
    result = core.adjust(network_of(points, [sight("angle", "S", "T", angle, backsight="B")]), options)
    random = np.random.default_rng(1)
    back, at, ahead = (place + random.normal(0, 0.002, (20_000, 2)) @ [1, 1j] for place in ends.values())
    turns = np.angle((back - at) / (ahead - at) * np.exp(-1j * np.radians(angle)))
    assert result.weights.sd[0] == pytest.approx(turns.std(), rel=0.02)
