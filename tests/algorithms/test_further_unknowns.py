"""Scales, the addition constant, refraction and rotations, planted in seeded simulations."""

import math

import numpy as np
import pytest

from laplace_qgis import core

from ..simulation import Survey, network_of, sight

EVERYTHING = ~core.Estimate.NOTHING
# Distance scale, addition constant, refraction, GNSS scale, and rotations about east, north and up.
PLANTED = np.array([25, -12, -0.4, 8, 3, -5, 7])


def spoiled(seed, error=1.0):
    survey = Survey(3, 3, spacing=1200, centre=(9, 47), seed=seed).raise_to(900, 150)
    survey.geoid = dict.fromkeys(survey.names, 45.0)
    rows = survey.total_station(error=error, refraction=PLANTED[2])
    for row in rows:
        if row["type"] == "slope_distance":
            row["value"] = (row["value"] - PLANTED[1] / 1000) / (1 + PLANTED[0] * 1e-6)
    turn = np.radians(PLANTED[4:] / 3600) @ survey.axes("P4")
    for row in survey.baselines(error=error):
        true = np.array([row[name] for name in ("dx", "dy", "dz")])
        rows.append(
            row | dict(zip(("dx", "dy", "dz"), (true * (1 - PLANTED[3] * 1e-6) - np.cross(turn, true)).tolist()))
        )
    return survey, rows


def test_planted_values_are_recovered_within_their_sd():
    misses = []
    for seed in range(40):
        survey, rows = spoiled(seed)
        found = core.adjust(network_of(survey.points(), rows, curved=True), core.Options(estimate=EVERYTHING)).estimates
        misses.append([(item.value - planted) / item.sd for item, planted in zip(found, PLANTED)])
        assert all(item.significant for item in found)
    # Of 40 standard normal values, the mean has an sd of 0.16 and the rms one of 0.11.
    assert np.abs(np.mean(misses, axis=0)).max() < 0.48
    assert np.sqrt(np.mean(np.square(misses), axis=0)) == pytest.approx(np.ones(7), abs=0.33)


def test_through_processing_with_a_blunder(run):
    survey, rows = spoiled(1, error=0.0)
    rows[5]["value"] += 0.3
    result = run(
        "adjust",
        POINTS=survey.points(),
        OBSERVATIONS=rows,
        CRS=survey.crs,
        ESTIMATE=[0, 1, 2, 3, 4],
        BLUNDERS=1,
        PRECISION=1,
    )
    assert survey.worst_miss(result.by_id()) < 1e-4
    assert result.column("ESTIMATES", "value") == pytest.approx(PLANTED, abs=0.005)
    assert (result["DISTANCE_SCALE"], result["REFRACTION_K"], result["OUTLIERS"]) == pytest.approx(
        (25, -0.4, 1), abs=0.005
    )
    assert "Distance scale: +25.00 ± " in result.log
    assert "<h2>Further unknowns</h2>" in result.report
    planned = run("preanalysis", POINTS=survey.points(), OBSERVATIONS=rows, CRS=survey.crs, ESTIMATE=[0, 1, 2, 3, 4])
    assert planned["DOF"] == result["DOF"] + 1
    assert f"GNSS scale: ± {result.rows('ESTIMATES')[3]['sd']:.2f} ppm." in planned.log


def test_a_scale_that_is_not_there_is_found_significant_at_the_stated_rate():
    options, survey, alarms = core.Options(estimate=core.Estimate.DISTANCE_SCALE, confidence=0.8), Survey(2, 2), []
    for _ in range(200):
        network = network_of(survey.points(survey.corners[:2]), survey.distances(error=2) + survey.directions(error=2))
        alarms.append(core.adjust(network, options).estimates[0].significant)
    assert np.mean(alarms) == pytest.approx(0.2, abs=3 * math.sqrt(0.2 * 0.8 / 200))


def test_by_group(run):
    survey = Survey(3, 3)
    rows = [
        row | {"value": row["value"] / (1 + ppm * 1e-6), "instrument": name}
        for name, ppm in (("old", 40), ("new", -10))
        for row in survey.distances()
    ]
    rows.append(sight("distance", "P0", "Q", 100, instrument="tape"))
    rows.append(sight("azimuth", "P0", "Q", 10))
    job = {"POINTS": [*survey.points(), {"id": "Q"}], "OBSERVATIONS": rows, "ESTIMATE": [0], "ESTIMATE_BY_GROUP": True}
    result = run("adjust", **job, GROUP_FIELD="instrument")
    assert {row["var_group"]: row["value"] for row in result.rows("ESTIMATES")} == pytest.approx(
        {"old": 40, "new": -10}, abs=1e-3
    )
    assert 'cannot determine the distance scale of group "tape"' in result.warnings
    assert (
        "No observation has a group"
        in run("adjust", **job | {"OBSERVATIONS": [row | {"instrument": ""} for row in rows]}).warnings
    )


@pytest.mark.parametrize("centre", [None, (9, 47)])
@pytest.mark.parametrize("fixed", [[], ["P0"]])
def test_what_the_data_cannot_determine_is_said_and_left(run, centre, fixed):
    """With no second fixed point, one scale is tied only to the other, and nothing but the baselines gives north."""
    survey = Survey(3, 3, centre=centre).raise_to(900, 100)
    survey.geoid = dict.fromkeys(survey.names, 45.0 * bool(centre))
    job = {
        "POINTS": survey.points(fixed, off=0.0),
        "OBSERVATIONS": survey.total_station() + survey.baselines(),
        "CRS": survey.crs,
    }
    result = run("adjust", **job, ESTIMATE=[0, 1, 2, 3, 4])
    determined = {"distance scale", "addition constant", "GNSS rotation about east", "GNSS rotation about north"}
    assert set(result.column("ESTIMATES", "name")) == determined | ({"refraction"} if centre else set())
    assert all(f"cannot determine the {name}" in result.warnings for name in ("GNSS scale", "GNSS rotation about up"))
    assert survey.worst_miss(result.by_id()) < 1e-4


def test_two_fixed_points_give_the_rotation_about_up_and_no_tilt(run):
    survey, rows = spoiled(2, error=0.0)
    rows = [row for row in rows if row["type"] == "gnss"]
    result = run("adjust", POINTS=survey.points(["P0", "P7"]), OBSERVATIONS=rows, CRS=survey.crs, ESTIMATE=[3, 4])
    assert result.column("ESTIMATES", "name") == ["GNSS scale", "GNSS rotation about up"]
    assert result["ROTATION_UP"] == pytest.approx(PLANTED[6], abs=1)
    assert "cannot determine the GNSS rotation about east" in result.warnings
