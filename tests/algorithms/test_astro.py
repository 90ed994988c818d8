"""Laplace differences (Rune), orientation (Plössl) and the geoid."""

import math
import re

import numpy as np
import pytest
from pyproj import Geod

from laplace_qgis import core
from laplace_qgis.core.astro.orientation import weighted_mean

from ..running import EXAMPLES, FINLAND, degrees, expected, read_csv
from ..simulation import CRS, Survey, network_of, sight

PRINTED = FINLAND | {"OBSERVATIONS": str(EXAMPLES / "finland/azimuths.csv")}
FINAL, SIDES = str(EXAMPLES / "finland/points_final.csv"), str(EXAMPLES / "finland/sides.csv")
ROUTES = (
    "Hjortö,Nötö,Dragsfjärd,Vestlaks,Tenhola,Bredberg,Falkberg,Helsinki; "
    "Hjortö,Kökar,Degerby,Jomala,Marby,Signilskär,Grisslehamn"
)


def worst_from_final(points):
    chain = Survey(2, 2, centre=(0, 0))
    return max(
        chain.line((degrees(row["x"]), degrees(row["y"])), (points[row["id"]]["x"], points[row["id"]]["y"]))[1]
        for row in read_csv(FINAL)
    )


def test_plossls_deflections(run):
    found = run("laplacedifferences", **PRINTED | {"POINTS": FINAL}).by_id("LAPLACE")
    assert len(found) == 29
    for row in expected("deflections"):
        assert (found[row["id"]]["xi"], found[row["id"]]["eta"]) == pytest.approx(
            (float(row["xi"]), float(row["eta"])), abs=0.015
        )


def test_plossls_first_stage(run):
    found = run("laplacedifferences", **PRINTED).by_id("LAPLACE")
    for row in expected("stages"):
        assert found[row["id"]]["diff"] == (pytest.approx(float(row["diff1"]), abs=0.25) if row["diff1"] else None)


@pytest.mark.parametrize("stage", [2, 3])
def test_plossls_later_stages(run, stage):
    result = run("orient", **PRINTED, SIDES=SIDES, ORIGIN="Hjortö", ROUTES=ROUTES, METHOD=stage - 1)
    found = result.by_id()
    for row in expected("stages"):
        point = found[row["id"]]
        assert (point["y"], point["x"]) == pytest.approx(
            (degrees(row[f"lat{stage}"]), degrees(row[f"lon{stage}"])), abs=0.003 / 3600
        )
        for field in ("diff", "turn"):
            if row[f"{field}{stage}"]:
                assert point[field] == pytest.approx(float(row[f"{field}{stage}"]), abs=0.25)
    assert result.report.count("Laplace differences from Hjortö") == 2
    if stage == 3:
        assert result["MAX_SPREAD"] <= 90
        assert worst_from_final(found) < 0.06


def test_the_worked_example_at_noto(run):
    survey = Survey(2, 2, centre=(0, 0))
    survey.truth["Nötö"] = (degrees("21 45 14.692"), degrees("59 57 53.8"))
    x, y = survey.beside("Nötö", degrees("172 26 31.091"), 16_000)
    points = [
        {"id": "Nötö", "x": "21 45 14.692", "y": "59 57 53.8", "astro_lon": "21 45 10.080"},
        {"id": "Storskär", "x": x, "y": y},
    ]
    inputs = {
        "POINTS": points,
        "OBSERVATIONS": [sight("astro_azimuth", "Nötö", "Storskär", "172 26 25.130")],
        "CRS": CRS,
    }
    (row,) = run("laplacedifferences", **inputs).rows("LAPLACE")
    assert row["laplace_az"] == pytest.approx(degrees("172 26 29.123"), abs=0.0005 / 3600)
    assert row["diff"] == pytest.approx(-1.968, abs=0.0005)
    (row,) = run("orient", **inputs, METHOD=1).rows("LAPLACE")
    assert row["geod_az"] == pytest.approx(degrees("172 26 30.107"), abs=0.0005 / 3600)


def test_the_worked_example_at_dragsfjard():
    ring = np.array([11.844, 11.486, 11.054, 13.494, 13.986, 12.462, 13.564])
    assert (weighted_mean(0, 0, ring), weighted_mean(12.383, 6, ring)) == pytest.approx((12.556, 12.476), abs=0.0005)


@pytest.mark.parametrize("sides", [SIDES, None])
def test_routes_and_rings_are_found(run, sides):
    assert worst_from_final(run("orient", **PRINTED, SIDES=sides, ORIGIN="Hjortö").by_id()) < 0.2


@pytest.mark.parametrize("method", [0, 2])
def test_a_turned_network_is_turned_back(run, method):
    survey = Survey(7, 4, 30_000, (179, 50)).deflect(8)
    points = survey.points(survey.names, astronomy=True)
    for point in points:
        azimuth, length = survey.line("P9", point["id"])
        point["x"], point["y"] = survey.beside("P9", azimuth + 3 / 3600, length)
    result = run(
        "orient",
        POINTS=points,
        OBSERVATIONS=survey.astro_azimuths(survey.one_sight_each()) + survey.directions(),
        CRS=CRS,
        ORIGIN="P9",
        METHOD=method,
    )
    assert survey.worst_miss(result.by_id()) < 1e-3
    assert result.by_id()["P9"]["turn"] == pytest.approx(-3, abs=1e-3)


def test_a_route_must_start_on_the_way(run):
    assert "Start each at the origin" in run.error("orient", **PRINTED, ORIGIN="Hjortö", ROUTES="Nötö,Utö")
    assert 'Did you mean "Nötö"' in run.error("orient", **PRINTED, ROUTES="Hjortö,Nöto")


def test_stations_give_what_they_can(run):
    survey = Survey(2, 2, 20_000, (10, 45)).deflect(6)
    points = survey.points(astronomy=True)
    points[0]["astro_lon"] = points[1]["astro_lat"] = None
    rows = survey.astro_azimuths([("P0", "P1"), ("P1", "P0")])
    rows[1]["value"] += 3 / 3600
    result = run("laplacedifferences", POINTS=points, OBSERVATIONS=rows, CRS=CRS)
    found = result.by_id("LAPLACE")
    assert (found["P0"]["eta"], found["P0"]["diff"], found["P0"]["eta_az"]) == (
        None,
        None,
        pytest.approx(survey.deflection["P0"][1]),
    )
    assert (found["P1"]["xi"], found["P1"]["diff"], found["P1"]["signif"]) == (None, pytest.approx(3), 1)
    assert (found["P2"]["target"], found["P2"]["theta"]) == (None, pytest.approx(math.hypot(*survey.deflection["P2"])))
    arrow = result.by_id("DEFLECTIONS")["P2"]
    azimuth, length = survey.line(*((end.x(), end.y()) for end in arrow["shape"].asPolyline()))
    assert (azimuth, length) == pytest.approx(
        (math.degrees(math.atan2(arrow["eta"], arrow["xi"])), arrow["theta"] * arrow["exagg"]), rel=2e-3
    )


def test_eta_from_azimuth_is_empty_near_the_equator(run):
    survey = Survey(2, 2, 20_000, (10, 1)).deflect(6)
    row = run(
        "laplacedifferences",
        POINTS=survey.points(astronomy=True),
        OBSERVATIONS=survey.astro_azimuths([("P0", "P1")]),
        CRS=CRS,
    ).rows("LAPLACE")[0]
    assert (row["eta_az"], row["diff"]) == (None, pytest.approx(0, abs=1e-6))


def test_misclosures_hardly_change_with_the_ellipsoid_or_origin_while_deflections_do(run):
    before, rows = run("laplacedifferences", **PRINTED), []
    old, new = Survey(2, 2, centre=(0, 0), geod=Geod(ellps="intl")), Survey(2, 2, centre=(0, 0))
    origin = (degrees("21 32 50.5"), degrees("60 05 57.5"))
    new.truth["origin"] = (origin[0] + 9 / 3600, origin[1] - 6 / 3600)
    for row in read_csv(PRINTED["POINTS"]):
        x, y = new.beside("origin", *old.line(origin, (degrees(row["x"]), degrees(row["y"]))))
        rows.append(row | {"x": x, "y": y})
    after = run("laplacedifferences", **PRINTED | {"POINTS": rows, "CRS": CRS})
    assert len(before.rows("LAPLACE_PAIRS")) > 40
    assert after.column("LAPLACE_PAIRS", "misclosure") == pytest.approx(
        before.column("LAPLACE_PAIRS", "misclosure"), abs=0.06
    )
    assert min(np.subtract(after.column("LAPLACE", "xi"), before.column("LAPLACE", "xi"))) > 5
    pair, differences = before.rows("LAPLACE_PAIRS")[0], before.by_id("LAPLACE")
    assert pair["misclosure"] == pytest.approx(
        differences[pair["target"]]["diff"] - differences[pair["station"]]["diff"]
    )


def hilly_geoid(survey):
    def height(place):
        azimuth, length = survey.line(survey.centre, place)
        east, north = length * math.sin(math.radians(azimuth)), length * math.cos(math.radians(azimuth))
        return 0.8 * math.sin(east / 40_000) * math.cos(north / 55_000) + 1e-5 * north

    def slope(name, azimuth):
        return (height(survey.beside(name, azimuth, 50)) - height(survey.beside(name, azimuth, -50))) / 100 * 206_264.8

    survey.deflection = {name: (-slope(name, 0), -slope(name, 90)) for name in survey.names}
    return {name: height(name) - height("P0") for name in survey.names}


@pytest.mark.parametrize("with_observations", [True, False])
def test_a_simulated_geoid_is_recovered(run, with_observations):
    survey = Survey(12, 10, 6000, (10, 50))
    truth, points = hilly_geoid(survey), survey.points(survey.names, astronomy=True)
    points[0]["geoid"] = 40
    found = run("geoid", POINTS=points, OBSERVATIONS=survey.directions() if with_observations else None, CRS=CRS).by_id(
        "GEOID_POINTS"
    )
    assert {name: row["geoid"] - 40 for name, row in found.items()} == pytest.approx(truth, abs=0.006)


def test_the_geoids_standard_deviations_are_those_of_a_simulation():
    survey, scores = Survey(6, 6, 5000, (10, 50)), []
    for _ in range(150):
        points = [
            point | {"xi": survey.noise(0.3), "eta": survey.noise(0.3), "sd_lon": 0.3 / math.cos(math.radians(50))}
            for point in survey.points(survey.names)
        ]
        geoid = core.astronomic_levelling(network_of(points, survey.directions(), curved=True), origin=0)
        scores.append(geoid.heights[1:] / geoid.sd[1:])
    assert np.std(scores) == pytest.approx(1, abs=0.1)


def before_and_after(result):
    return tuple(map(float, re.search(r"([\d.]+)″ rms before, ([\d.]+)″ left", result.log).groups()))


@pytest.mark.parametrize("method", range(3))
def test_no_improvement_is_reported_when_nothing_moved(run, method):
    survey = Survey(4, 4, 20_000, (15, 50))
    rows = survey.astro_azimuths([("P1", "P2"), ("P15", "P14")])
    rows[0]["value"] += 4 / 3600
    # A ring's mean would turn the network by any azimuth in the ring.
    ring = [name for name in survey.names[1:] if method != 2 or name not in ("P1", "P15")]
    sides = [{"station": "P0", "target": name} for name in ring]
    inputs = {"POINTS": survey.points(survey.names, astronomy=True), "OBSERVATIONS": rows, "SIDES": sides, "CRS": CRS}
    result = run("orient", **inputs, ORIGIN="P0", ROUTES="P0,P1", METHOD=method)
    assert before_and_after(result) == (2.83, 2.83)
    assert 'Nothing moved: the origin "P0" has no Laplace azimuth' in result.warnings


@pytest.mark.parametrize("method", range(3))
def test_the_difference_that_is_left_is_that_of_the_output(run, method):
    result = run("orient", **PRINTED, SIDES=SIDES, ORIGIN="Hjortö", ROUTES=ROUTES, METHOD=method)
    given, left = (
        run("laplacedifferences", **PRINTED | {"POINTS": points})["RMS_DIFF"]
        for points in (PRINTED["POINTS"], result["ADJUSTED_POINTS"])
    )
    assert before_and_after(result) == pytest.approx((given, left), abs=0.005)
    assert "Nothing moved" not in result.warnings


def test_given_deflections_follow_an_orientation(run):
    survey = Survey(4, 4, 30_000, (15, 50)).deflect(4)
    rows, points = survey.astro_azimuths(survey.one_sight_each()) + survey.directions(), []
    for name in survey.names:
        azimuth, length = survey.line("P0", name)
        (x, y), (longitude, latitude) = survey.beside("P0", azimuth + 9 / 3600, length), survey.astronomy(name)
        eta = (longitude - x) * 3600 * math.cos(math.radians(y))
        points.append({"id": name, "x": x, "y": y, "xi": (latitude - y) * 3600, "eta": eta})
    result = run("orient", POINTS=points, OBSERVATIONS=rows, CRS=CRS, ORIGIN="P0", METHOD=0)
    for name, row in result.by_id().items():
        assert (row["xi"], row["eta"]) == pytest.approx(survey.deflection[name], abs=1e-3)
    assert result.column("LAPLACE", "diff") == pytest.approx([0] * 16, abs=1e-3)


def test_the_standard_deviations_of_one_station(run):
    survey = Survey(2, 2, 2000, (10, 60))
    points = [point | {"sd_lat": 0.2, "sd_lon": 0.8} for point in survey.points(survey.names, astronomy=True)]
    result = run("laplacedifferences", POINTS=points, OBSERVATIONS=survey.astro_azimuths([("P0", "P1")]), CRS=CRS)
    found = [result.by_id("LAPLACE")["P0"][name] for name in ("sd_xi", "sd_eta", "sd_eta_az", "sd_diff")]
    assert found == pytest.approx([0.2, 0.4, 0.5 / 3**0.5, math.hypot(0.5, 0.4 * 3**0.5)], abs=1e-3)


def test_a_sides_rise_and_residual_give_the_heights(run):
    survey = Survey(3, 3, 10_000, (10, 50)).deflect(3)
    result = run("geoid", POINTS=survey.points(survey.names, astronomy=True), CRS=CRS)
    heights = result.by_id("GEOID_POINTS")
    assert max(result.column("GEOID_SIDES", "residual")) > 10
    for side in result.rows("GEOID_SIDES"):
        rise = heights[side["target"]]["geoid"] - heights[side["station"]]["geoid"]
        assert side["rise"] + side["residual"] / 1000 == pytest.approx(rise)
    assert result["WORST_SD"] == pytest.approx(max(result.column("GEOID_POINTS", "sd_geoid")))
