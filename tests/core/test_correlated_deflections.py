"""The standard deviations of the datum and the geoid under correlated deflections, against simulated fields."""

import tracemalloc

import numpy as np
import pytest

from laplace_qgis import core
from laplace_qgis.core.astro import datum_precision, geoid_precision
from laplace_qgis.core.astro.covariance import Components, Covariance
from laplace_qgis.core.astro.covariance_fit import Sample, estimate_covariance

from ..gravity import SECOND, Field
from ..simulation import Survey, network_of

EXACT = core.Deviations(astro_position=1e-4 * SECOND)
LENGTH = 50_000


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def simulated(columns, rows, spacing, azimuths=3, more=()):
    survey = Survey(columns, rows, spacing, (15, 50))
    observations = survey.astro_azimuths(survey.one_sight_each()[:azimuths])
    points = survey.points(survey.names, astronomy=True)
    return survey, network_of(points, observations + [row for make in more for row in make(survey)], curved=True)


def alone(points):
    frame = core.Frame.degrees(core.Ellipsoid.named("GRS80"))
    return core.read_survey(core.Table.of_rows("points", points), frame=frame).network


def gaussian(kind, size=4.0):
    """The covariance of the simulated Gaussian fields."""
    variances = np.array([[kind == "gaussian"], [kind != "gaussian"]]) * (size * SECOND) ** 2
    return Covariance(0.0, np.array([LENGTH / 2**0.5]), *variances)


def modes(field, network):
    """Networks, each with its geoid, whose squares add up to the field's covariance."""
    count, points = len(network.points), network.points
    if field.kind == "gaussian":
        height, north, south, east, west = field.root.reshape(5, count, -1)
        whole = np.vstack([south - north, west - east, height / 1000]) / (2 * field.step)
    else:
        whole = np.vstack([np.kron(np.eye(2), field.root), np.zeros((count, 2 * count))])
    vectors, sizes, _ = np.linalg.svd(whole, full_matrices=False)
    for xi, eta, height in (vectors * sizes).T[sizes > 1e-3 * sizes[0]].reshape(-1, 3, count):
        rows = network.observations
        turned = network.with_observations(value=rows.value + (eta * np.tan(points.y))[rows.station])
        astronomy = {"astro_lat": points.astro_lat + xi, "astro_lon": points.astro_lon + eta / np.cos(points.y)}
        yield turned.with_points(**astronomy), height * 2000 * field.step


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("gaussian", {}),
        ("independent gaussian", {"density_weights": True}),
        ("gaussian", {"geoid_heights": True, "density_weights": True}),
        ("independent gaussian", {"geoid_heights": True}),
    ],
)
def test_a_known_covariance_is_propagated_into_the_datum(monkeypatch, kind, options):
    def known(sample, of_geoid, *_):
        return gaussian(kind) if of_geoid else Covariance(0.0)

    monkeypatch.setattr(datum_precision, "estimate_covariance", known)
    survey, network = simulated(4, 3, 25_000)
    options = core.FitOptions(deviations=EXACT, **options)
    fits = [core.fit_datum(mode, 0, options) for mode, _ in modes(Field(survey, kind), network)]
    assert fits[0].sd[:3] == pytest.approx(np.linalg.norm([fit.change[:3] for fit in fits], axis=0), rel=0.03)


@pytest.mark.parametrize("kind", ["gaussian", "independent gaussian"])
@pytest.mark.parametrize("shape", [(4, 4), (8, 2)])
def test_a_known_covariance_is_propagated_into_the_geoid(monkeypatch, kind, shape):
    monkeypatch.setattr(geoid_precision, "estimate_covariance", lambda *_: gaussian(kind))
    survey, network = simulated(*shape, 30_000)
    errors = [
        core.astronomic_levelling(mode, 0, deviations=EXACT).heights - height + height[0]
        for mode, height in modes(Field(survey, kind), network)
    ]
    sd = core.astronomic_levelling(network, 0, deviations=EXACT).sd
    assert sd[1:] == pytest.approx(np.linalg.norm(errors, axis=0)[1:], rel=0.04)


@pytest.mark.parametrize(
    ("kind", "shape", "spacing", "options"),
    [
        ("independent gaussian", (5, 5), 15_000, {}),
        ("independent exponential", (12, 2), 30_000, {"equations": core.FitEquations.DEFLECTIONS}),
        ("markov", (5, 5), 20_000, {"geoid_heights": True}),
        ("white", (5, 5), 30_000, {}),
    ],
)
def test_the_datums_sd_are_those_of_a_simulation(kind, shape, spacing, options):
    survey, network = simulated(*shape, spacing)
    field = Field(survey, kind)
    fits = [core.fit_datum(field.observe(network)[0], 12, core.FitOptions(**options)) for _ in range(30)]
    assert 0.75 < rms([fit.change[:2] / fit.sd[:2] for fit in fits]) < 1.4
    if kind == "white":
        assert rms([fit.sd[0] for fit in fits]) == pytest.approx(4 / 5 * SECOND, rel=0.15)


@pytest.mark.parametrize(
    ("kind", "shape", "spacing"),
    [("gaussian", (5, 5), 40_000), ("rough", (12, 2), 10_000), ("two scales", (5, 5), 5000), ("white", (5, 5), 20_000)],
)
def test_the_geoids_sd_are_those_of_a_simulation(kind, shape, spacing):
    survey, network = simulated(*shape, spacing)
    field, scores = Field(survey, kind), []
    for _ in range(25):
        observed, height = field.observe(network)
        geoid = core.astronomic_levelling(observed, 0)
        scores.append((geoid.heights - height + height[0])[1:] / geoid.sd[1:])
    assert rms(scores) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("method", [core.FitMethod.INDIRECT, core.FitMethod.DIRECT])
def test_every_method_has_the_correlation_in_its_sd(method):
    survey, network = simulated(4, 4, 15_000, more=[Survey.directions, Survey.distances])
    field = Field(survey, "independent gaussian")
    observed = field.observe(network, sd_azimuth=0)[0]
    rigid, adjusted = (core.fit_datum(observed, 5, core.FitOptions(one)) for one in (core.FitMethod.RIGID, method))
    assert adjusted.sd[:2] == pytest.approx(rigid.sd[:2], rel=0.03)
    assert adjusted.sd[0] > 3 * rms(rigid.after.xi) / 4


def test_the_covariance_function_is_found_whatever_was_fitted():
    """In a network too large to be taken whole."""
    survey, network = simulated(15, 14, 20_000)
    every = np.arange(len(network.points))
    components, trends = Components.of(network, every, every), np.kron(np.eye(2), np.ones((len(every), 1)))
    values = np.concatenate(Field(survey, "gaussian").draw()[:2]) + survey.random.normal(0, SECOND, len(trends))
    found, shifted = (
        estimate_covariance(Sample(components, one, np.full(len(one), SECOND**2), trends), 0.5, 0.5, core.Progress())
        for one in (values, values + trends @ [9 * SECOND, -7 * SECOND])
    )
    assert found.correlation_length == pytest.approx(LENGTH * np.log(2) ** 0.5, rel=0.2)
    assert (found.of_geoid.sum() ** 0.5, found.white**0.5) == pytest.approx((4 * SECOND, SECOND), rel=0.25)
    assert shifted.signal == pytest.approx(found.signal, rel=0.01)


def test_the_datums_turn_with_repeated_azimuths():
    survey, scores = Survey(3, 2, 60_000, (15, 50)), []
    sights, options = survey.one_sight_each(), core.FitOptions(deviations=core.Deviations(astro_position=SECOND))
    rows = survey.astro_azimuths(sights + sights[:3] * 12)
    network, field = network_of(survey.points(survey.names, astronomy=True), rows, curved=True), Field(survey, "white")
    sd = core.fit_datum(network, 2, options).laplace_turn[1]
    longitudes = np.sin(np.radians(50)) ** 2 * (3 * 13**2 + 3) / 42**2
    assert sd / SECOND == pytest.approx(np.sqrt(longitudes + 0.5**2 / 42), rel=0.01)
    for _ in range(120):
        scores.append(core.fit_datum(field.observe(network, sd_position=1.0)[0], 2, options).laplace_turn[0] / sd)
    assert rms(scores) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("longitudes", [9, 3])
def test_the_errors_of_the_astronomy_go_through_the_fit(monkeypatch, longitudes):
    """Against the fit's own response to each observation. Where a longitude is missing, an azimuth gives η."""
    monkeypatch.setattr(datum_precision, "estimate_covariance", lambda *_: Covariance(0.0))
    survey = Survey(3, 3, 40_000, (15, 50))
    points = survey.points(survey.names, astronomy=True)
    points = points[:longitudes] + [point | {"astro_lon": None} for point in points[longitudes:]]
    rows = survey.astro_azimuths(survey.one_sight_each())
    for point in points:
        point["astro_lat"] += survey.noise(0.05) / 3600  # so that the Laplace equations prevail
    fit = core.fit_datum(network_of(points, rows, curved=True), 4)
    observed = [(row, "value", 0.5) for row in rows] + [(point, "astro_lon", 0.3) for point in points[:longitudes]]
    responses = []
    for row, name, sd in observed:
        row[name] += 0.01 * sd / 3600
        responses.append(100 * (core.fit_datum(network_of(points, rows, curved=True), 4).change - fit.change)[1:3])
        row[name] -= 0.01 * sd / 3600
    assert fit.sd[1:3] == pytest.approx(np.linalg.norm(responses, axis=0), rel=0.01)


@pytest.mark.parametrize("kind", ["white", "independent gaussian"])
def test_a_networks_twist_is_in_the_sd_of_its_turn(kind):
    survey, network = simulated(12, 2, 25_000, azimuths=24)
    field, scores = Field(survey, kind, size=2.0), []
    for _ in range(25):
        twisted = network.with_observations(
            value=network.observations.value + field.draw()[0][network.observations.station]
        )
        turn, sd = core.fit_datum(twisted, 12, core.FitOptions(equations=core.FitEquations.LAPLACE)).laplace_turn
        scores.append(turn / sd)
    assert 0.7 < rms(scores) < 1.4


def test_the_sd_of_an_adjusted_networks_turn_holds_its_directions():
    survey, scores = Survey(5, 2, 30_000, (15, 50)), []
    points = survey.points(survey.names, astronomy=True)
    for _ in range(30):
        rows = survey.directions(2.0) + survey.astro_azimuths(survey.one_sight_each()[:2], 0.3)
        fit = core.fit_datum(network_of(points, rows, curved=True), 0, core.FitOptions(core.FitMethod.INDIRECT))
        scores.append(fit.laplace_turn[0] / fit.laplace_turn[1])
    assert rms(scores) == pytest.approx(0.95, abs=0.25)


def test_the_geoids_sd_by_dense_algebra_with_its_roughness():
    """With too few stations for a covariance function, what the loops miss is an error of each side."""
    survey = Survey(3, 2, 10_000, (10, 50)).deflect(3)
    geoid = core.astronomic_levelling(alone(survey.points(survey.names, astronomy=True)), 0)
    design, slopes = np.zeros((len(geoid.rises), 6)), np.zeros((len(geoid.rises), 6, 2))
    for side, ends in enumerate(zip(*geoid.sides)):
        for here, there, sign in ((*ends, -1), (*ends[::-1], 1)):
            azimuth, length = survey.line(f"P{here}", f"P{there}")
            design[side, here] = sign / length
            slopes[side, here] = sign * np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))]) / 2
    sd = 0.3 * SECOND * np.array([[1, np.cos(np.radians(survey.truth[name][1]))] for name in survey.names])
    inverse, noise = np.linalg.pinv(design[:, 1:]), (slopes * sd).reshape(-1, 12)
    loops = np.eye(len(design)) - design[:, 1:] @ inverse
    missed = loops @ slopes.reshape(-1, 12) @ np.ravel(list(survey.deflection.values())) * SECOND
    roughness = (missed @ missed - np.sum((loops @ noise) ** 2)) / np.trace(loops)
    assert geoid.roughness == pytest.approx(roughness**0.5, rel=1e-3)
    variances = np.sum((inverse @ noise) ** 2, axis=1) + roughness * np.sum(inverse**2, axis=1)
    assert geoid.sd[1:] == pytest.approx(np.sqrt(variances), rel=1e-3)


def test_no_matrix_of_all_stations_is_formed():
    count = 3600
    east, north = np.indices((60, 60)).reshape(2, -1) + np.random.default_rng(1).uniform(-0.2, 0.2, (2, count))
    points = [
        {"id": f"P{k}", "x": 10 + x / 14, "y": 45 + y / 20, "xi": 4 * np.sin(y / 3), "eta": 4 * np.cos(x / 4)}
        for k, (x, y) in enumerate(zip(east, north))
    ]
    network = alone(points)
    tracemalloc.start()
    found = core.fit_datum(network), core.astronomic_levelling(network)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(result.of_deflections.signal for result in found)
    assert peak < 8 * (2 * count) ** 2 / 2
