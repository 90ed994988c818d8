"""Repeated and skipped astronomic azimuths: they average, but share their station's longitude."""

import math

import numpy as np
import pytest

from laplace_qgis import core

from ..simulation import CRS, Survey, network_of

SECOND = math.radians(1 / 3600)


def skipped(rows):
    return [row | {"value": row["value"] + 60 / 3600, "sd": 30, "status": "skip"} for row in rows]


@pytest.mark.parametrize(("repeats", "sd_longitude"), [(1, 0.5), (9, 0.1), (9, 0.6)])
def test_a_pairs_sd_is_that_of_a_simulation(repeats, sd_longitude):
    survey, scores = Survey(8, 8, 20_000, (10, 55)).deflect(4), []
    sights = survey.one_sight_each()
    for _ in range(15):
        points = [
            point | {"astro_lon": point["astro_lon"] + survey.noise(sd_longitude) / 3600, "sd_lon": sd_longitude}
            for point in survey.points(survey.names, astronomy=True)
        ]
        rows = survey.astro_azimuths(sights * repeats, 1.0) + survey.astro_azimuths(sights[::2], 2.0)
        rows += skipped(survey.astro_azimuths(sights[::3]))
        _, _, misclosure, sd = core.laplace_differences(network_of(points, rows, curved=True)).pairs()
        scores.extend(misclosure / sd)
    assert np.std(scores) == pytest.approx(1, abs=0.07)


def test_a_pairs_sd_and_test_in_the_layer(run):
    survey = Survey(2, 2, 20_000, (10, 30))
    rows = survey.astro_azimuths([("P0", "P1")] * 4 + [("P1", "P0")] * 2)
    for row in rows[4:]:
        row["value"] += 1.1 / 3600
    result = run("laplacedifferences", POINTS=survey.points(survey.names, astronomy=True), OBSERVATIONS=rows, CRS=CRS)
    (pair,) = result.rows("LAPLACE_PAIRS")
    sd = math.sqrt(0.5**2 / 4 + 0.5**2 / 2 + 2 * (0.3 * 0.5) ** 2)
    assert (pair["misclosure"], pair["sd"], pair["signif"]) == pytest.approx((1.1, sd, 1), abs=1e-3)


def test_correlated_azimuths_do_not_average_as_far():
    survey = Survey(2, 2, 20_000, (10, 30))
    rows = survey.astro_azimuths([("P0", "P1"), ("P0", "P1"), ("P1", "P0")])
    network = network_of(
        survey.points(survey.names, astronomy=True),
        [row | {"obs_id": name} for row, name in zip(rows, "abc")],
        curved=True,
        covariances=[{"obs_a": "a", "obs_b": "b", "corr": 0.8}],
    )
    sd = math.sqrt(0.5**2 * 1.8 / 2 + 0.5**2 + 2 * (0.3 * 0.5) ** 2)
    assert core.laplace_differences(network).pairs()[3] / SECOND == pytest.approx([sd], abs=1e-3)


def test_the_geoids_sd_with_eta_from_repeated_azimuths():
    survey, scores = Survey(6, 2, 5000, (10, 35)), []
    sights, points = survey.one_sight_each(), survey.points(survey.names)
    for _ in range(120):
        rows = survey.astro_azimuths(sights * 6, 2.0) + skipped(survey.astro_azimuths(sights))
        network = network_of([point | {"xi": survey.noise(0.3)} for point in points], rows, curved=True)
        geoid = core.astronomic_levelling(network, origin=0)
        scores.append(geoid.heights[1:] / geoid.sd[1:])
    assert np.std(scores) == pytest.approx(1, abs=0.17)


def test_an_arrow_has_the_mean_eta_of_the_azimuths_in_use(run):
    survey = Survey(2, 2, 20_000, (10, 45))
    rows = survey.astro_azimuths([("P0", "P1")] * 3)
    rows[0]["value"] += 4 / 3600
    points = [point | {"xi": 1} for point in survey.points(survey.names)]
    result = run("laplacedifferences", POINTS=points, OBSERVATIONS=rows[:2] + skipped(rows[2:]), CRS=CRS)
    assert result.by_id("DEFLECTIONS")["P0"]["eta"] == pytest.approx(2, abs=0.02)


def test_a_datum_fits_summary_counts_each_station_once_and_no_skipped_azimuth(run):
    survey = Survey(4, 4, 60_000, (15, 50)).deflect(4)
    points, rows = survey.points(survey.names, astronomy=True), survey.astro_azimuths(survey.one_sight_each())
    log = run("fitdatum", POINTS=points, OBSERVATIONS=rows + rows[:1] * 9 + skipped(rows[:3]), CRS=CRS).log
    theta = math.sqrt(2 * np.mean(np.square(list(survey.deflection.values()))))
    assert f"Deflections: {theta:.2f}″ rms before" in log
    assert "Laplace differences: 0.00″ rms before" in log
