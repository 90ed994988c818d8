"""Wolf's datum fit, on simulated networks and by the properties that he states."""

import math

import numpy as np
import pytest
from pyproj import Geod

from laplace_qgis import core

from ..running import FINLAND
from ..simulation import CRS, GRS80, Survey, network_of

SHIFT = {"D_LAT": 3.0, "D_LON": -5.0, "D_AZIMUTH": 2.0}


def misplaced(survey, origin, shift=SHIFT):
    """The points on a datum to which `shift` must be added."""
    x, y = survey.truth[origin]
    points = survey.points([], off=0, astronomy=True)
    for point in points:
        azimuth, length = survey.line(origin, point["id"])
        point["x"], point["y"], _ = GRS80.fwd(
            x - shift["D_LON"] / 3600, y - shift["D_LAT"] / 3600, azimuth - shift["D_AZIMUTH"] / 3600, length
        )
    return points


def observations(survey, error=0.0):
    return (
        survey.directions(error)
        + survey.distances(30 * error, sd=30)
        + survey.astro_azimuths(survey.one_sight_each()[::2], error)
    )


def fit(run, survey, points=None, rows=None, **options):
    return run(
        "fitdatum",
        POINTS=points or misplaced(survey, "P12"),
        OBSERVATIONS=rows or observations(survey),
        CRS=CRS,
        ORIGIN="P12",
        **options,
    )


def shift_of(result):
    return {name: result[name] for name in SHIFT}


@pytest.mark.parametrize("method", range(3))
@pytest.mark.parametrize("centre", [(15, 50), (180, -35)])
def test_a_datum_shift_is_recovered(run, centre, method):
    survey = Survey(5, 5, 60_000, centre)
    result = fit(run, survey, METHOD=method)
    assert shift_of(result) == pytest.approx(SHIFT, abs=1e-3)
    assert survey.worst_miss(result.by_id()) < 0.005
    assert (result["D_A"], result["D_F"]) == (None, None)


@pytest.mark.parametrize("method", range(3))
def test_axis_and_flattening_are_recovered_on_a_continent(run, method):
    truth = Geod(a=GRS80.a + 150, f=GRS80.f + 2e-5)
    survey = Survey(5, 5, 600_000, (20, 45), geod=truth)
    result = fit(run, survey, METHOD=method, FIT_ELLIPSOID=True)
    assert shift_of(result) == pytest.approx(SHIFT, abs=2e-3)
    assert (result["D_A"], result["D_F"]) == (pytest.approx(150, abs=0.2), pytest.approx(2e-5, abs=2e-8))


def test_direct_and_indirect_agree_and_the_indirect_converges_in_two_rounds():
    survey = Survey(5, 5, 60_000, (15, 50)).deflect(4)
    network = network_of(misplaced(survey, "P12"), observations(survey, 0.7), curved=True)
    indirect, direct = (
        core.fit_datum(network, 12, core.FitOptions(method))
        for method in (core.FitMethod.INDIRECT, core.FitMethod.DIRECT)
    )
    second = math.radians(1 / 3600)
    assert indirect.change[:3] / second == pytest.approx(direct.change[:3] / second, abs=0.005)
    assert np.abs(indirect.rounds[1][:3]).max() < 0.005 * second
    assert indirect.eliminated


def test_standard_deviations_are_those_of_a_simulation():
    survey, scores = Survey(5, 5, 60_000, (15, 50)), []
    for _ in range(80):
        survey.deflect(4)
        result = core.fit_datum(
            network_of(misplaced(survey, "P12"), survey.astro_azimuths(survey.one_sight_each(), 1), curved=True), 12
        )
        scores.append((result.change[:3] - np.radians(list(SHIFT.values())) / 3600) / result.sd[:3])
    assert np.std(scores, axis=0) == pytest.approx([1, 1, 1], abs=0.2)
    assert result.correlation[1, 2] > 0.9


@pytest.mark.parametrize("method", range(3))
def test_laplace_differences_alone_give_one_combination_in_a_narrow_belt(run, method):
    survey = Survey(13, 2, 25_000, (22, 60)).deflect(4)
    result = fit(run, survey, EQUATIONS=2, METHOD=method, points=misplaced(survey, "P12", SHIFT | {"D_LAT": 0}))
    assert shift_of(result) == dict.fromkeys(SHIFT)
    assert result["D_LAPLACE"] == pytest.approx(2 + 5 * math.sin(math.radians(60)), abs=0.02)
    assert "cannot tell dL₀ from dA₀" in result.warnings
    assert "Corrections to add" not in result.report


def test_laplace_differences_alone_give_all_three_over_a_continent(run):
    assert shift_of(fit(run, Survey(5, 5, 600_000, (20, 45)).deflect(4), EQUATIONS=2)) == pytest.approx(SHIFT, abs=0.01)


@pytest.mark.parametrize("method", range(3))
def test_deflections_alone(run, method):
    assert shift_of(fit(run, Survey(5, 5, 100_000, (20, 45)), EQUATIONS=1, METHOD=method)) == pytest.approx(
        SHIFT, abs=0.01
    )


def test_a_small_network_does_not_pretend_to_an_ellipsoid(run):
    result = run("fitdatum", **FINLAND, FIT_ELLIPSOID=True)
    assert (result["D_A"], result["D_F"]) == (None, None)
    assert "do not determine da, df" in result.warnings


def test_the_finnish_chain_runs_through_all_three(run):
    results = [run("fitdatum", **FINLAND, ORIGIN="Hjortö", METHOD=method) for method in range(3)]
    assert shift_of(results[1]) == pytest.approx(shift_of(results[2]), abs=0.005)
    assert shift_of(results[0]) == pytest.approx(shift_of(results[1]), abs=0.2)
    assert np.mean(results[2].column("LAPLACE", "xi")) == pytest.approx(0, abs=0.05)


def test_plumb_line_curvature(run):
    survey = Survey(5, 5, 60_000, (15, 45))
    points = [point | {"z": 2000, "astro_lat": point["astro_lat"] + 0.342 / 3600} for point in misplaced(survey, "P12")]
    assert fit(run, survey, points)["D_LAT"] == pytest.approx(3.342, abs=0.002)
    assert fit(run, survey, points, CURVATURE=True)["D_LAT"] == pytest.approx(3, abs=0.002)


def test_topographic_corrections(run):
    survey = Survey(5, 5, 60_000, (15, 45)).deflect(6)
    points = [
        point | dict(zip(("topo_xi", "topo_eta"), survey.deflection[point["id"]])) for point in misplaced(survey, "P12")
    ]
    assert shift_of(fit(run, survey, points, TOPOGRAPHIC=True)) == pytest.approx(SHIFT, abs=0.002)
    assert "topo_xi" in run.error("fitdatum", **FINLAND, TOPOGRAPHIC=True)


def test_density_weights_keep_a_cluster_from_ruling(run):
    survey = Survey(5, 5, 60_000, (15, 45))
    for number in range(25):
        name = f"C{number}"
        survey.names.append(name)
        survey.truth[name], survey.deflection[name] = survey.beside("P6", 14 * number, 2000), (6.0, 0.0)
    assert fit(run, survey)["D_LAT"] == pytest.approx(6, abs=0.05)
    assert fit(run, survey, DENSITY_WEIGHTS=True)["D_LAT"] == pytest.approx(3, abs=0.4)


def test_least_geoid_heights_are_less_than_those_of_least_deflections(run):
    survey = Survey(5, 5, 60_000, (15, 45))
    assert shift_of(fit(run, survey, GEOID_HEIGHTS=True)) == pytest.approx(SHIFT, abs=0.002)
    rows = observations(survey.deflect(5))
    spreads = [
        np.std(
            run(
                "geoid", POINTS=fit(run, survey, rows=rows, GEOID_HEIGHTS=flag)["ADJUSTED_POINTS"], OBSERVATIONS=rows
            ).column("GEOID_POINTS", "geoid")
        )
        for flag in (True, False)
    ]
    assert spreads[0] < spreads[1]


@pytest.mark.parametrize("method", [1, 2])
def test_a_point_that_no_observation_reaches_turns_with_the_rest(run, method):
    survey = Survey(5, 5, 20_000, (15, 50))
    survey.names.append("X")
    survey.truth["X"], survey.deflection["X"] = survey.beside("P0", 200, 30_000), (0.0, 0.0)
    result = fit(run, survey, METHOD=method)
    assert shift_of(result) == pytest.approx(SHIFT, abs=1e-3)
    assert survey.worst_miss(result.by_id()) < 0.005


def test_with_no_latitudes_there_is_no_latitude_correction(run):
    survey = Survey(5, 5, 5000, (15, 50)).deflect(3)
    result = fit(run, survey, [point | {"astro_lat": None} for point in misplaced(survey, "P12")])
    assert result["D_LAT"] is None
    assert "do not determine dB₀" in result.warnings


def test_laplace_equations_have_wolfs_weight():
    """On a continent nothing is eliminated, so [ξ² + η²] + P·[w²] must be least."""
    survey = Survey(5, 5, 600_000, (20, 45)).deflect(4)
    rows = survey.astro_azimuths(survey.one_sight_each(), 0.7)
    points = misplaced(survey, "P12")
    result = core.fit_datum(network_of(points, rows, curved=True), 12)
    after, weight = result.after, result.laplace_weight
    assert not result.eliminated
    assert weight == pytest.approx(np.mean([after.xi**2, after.eta**2]) / np.mean(after.difference**2), rel=1e-3)

    def squares(step):
        left = np.array(list(SHIFT.values())) - np.degrees(result.change[:3]) * 3600 + step
        moved = misplaced(survey, "P12", dict(zip(SHIFT, left)))
        found = core.laplace_differences(network_of(moved, rows, curved=True))
        return np.sum(found.xi**2 + found.eta**2 + weight * found.difference**2)

    for step in 0.02 * np.vstack([np.eye(3), -np.eye(3)]):
        assert squares(step) > squares(0)
