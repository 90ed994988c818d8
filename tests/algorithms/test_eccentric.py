"""Reduction to centre, on its own and inside the adjustment, against the paper and exact geometry."""

import itertools
import math

import numpy as np
import pytest

from laplace_qgis import core

from ..running import SCHROEDER, degrees, expected
from ..simulation import Survey, network_of, sight


def test_schroeder(run):
    result = run("reducetocentre", **SCHROEDER)
    for row, printed in zip(result.rows("REDUCED"), expected("schroeder")):
        assert row["correction"] == pytest.approx(float(printed["correction"]), abs=1.5)
        assert (row["value"] - degrees("226 28 47")) % 360 == pytest.approx(
            degrees(printed["from_centre_line"]), abs=1.5 / 3600
        )
        assert abs(row["check"]) < 1e-6
    assert "[E] = 165.537 and [S]/e = 165.537" in result.report


def test_packed_values_stay_packed(run):
    eccentricity = [{"point": "A", "offset": 1, "angle": "90.0000"}]
    result = run(
        "reducetocentre",
        OBSERVATIONS=[sight("direction", "A", "B", "0.0000", length=2)],
        ECCENTRICITIES=eccentricity,
        ANGLE_UNIT=2,
    )
    assert result.column("REDUCED", "value") == pytest.approx([330.0])


def off_centre(survey, point, role, measured_at, reference, azimuth, offset):
    """Where the instrument or signal stood, and the row that says so."""
    place = survey.beside(point, azimuth, offset)
    here, there = (point, place) if measured_at == "centre" else (place, point)
    angle = (survey.line(here, there)[0] - survey.line(here, reference)[0]) % 360
    return place, {
        "point": point,
        "role": role,
        "offset": offset,
        "angle": angle,
        "reference": reference,
        "measured_at": measured_at,
    }


def observe(survey, stations, targets):
    rows = []
    for a, b in survey.sights:
        azimuth, length = survey.line(stations.get(a, a), targets.get(b, b))
        rows += [
            sight("direction", a, b, (azimuth - 77) % 360),
            sight("azimuth", a, b, azimuth % 360),
            sight("distance", a, b, length),
        ]
    ahead, behind = (survey.line(stations.get("P4", "P4"), targets.get(end, end))[0] for end in ("P5", "P3"))
    return [*rows, sight("angle", "P4", "P5", (ahead - behind) % 360, backsight="P3")]


CASES = [
    case
    for case in itertools.product([None, "eccentric", "centre", "reading"], [None, "eccentric", "centre"])
    if any(case)
]


@pytest.mark.parametrize("centre", [None, (25, 61)])
@pytest.mark.parametrize(("station", "target"), CASES)
def test_every_case_is_exact(run, station, target, centre):
    survey = Survey(3, 3, 2000, centre)
    stations, targets, rows = {}, {}, []
    if station:
        stations["P4"], row = off_centre(
            survey, "P4", "station", station.replace("reading", "eccentric"), "P1", 200, 90
        )
        rows.append(
            row | {"reference": "", "angle": (survey.line(stations["P4"], "P4")[0] - 77) % 360}
            if station == "reading"
            else row
        )
    if target:
        targets["P5"], row = off_centre(survey, "P5", "target", target, "P4", 110, 60)
        rows.append(row)
    inputs = {"OBSERVATIONS": observe(survey, stations, targets), "ECCENTRICITIES": rows, "CRS": survey.crs}
    adjusted = run("adjust", POINTS=survey.points(off=20), **inputs)
    assert survey.worst_miss(adjusted.by_id()) < 1e-5
    assert adjusted["SIGMA0"] < 1e-3
    reduced = run("reducetocentre", POINTS=survey.points(off=0), **inputs)
    carried = 0.0  # a circle that is carried to the centre turns with the meridians
    for row, true in zip(reduced.rows("REDUCED"), observe(survey, {}, {})):
        miss = (
            (row["value"] - true["value"]) * 1000
            if row["type"] == "distance"
            else ((row["value"] - true["value"] + 180) % 360 - 180) * 3600
        )
        if centre and station and (row["type"], row["station"]) == ("direction", "P4"):
            carried = carried or miss
            miss -= carried
        assert abs(miss) < 0.002, row
        assert abs(row["check"] or 0) < 1e-5
    assert (
        survey.worst_miss(
            run("adjust", POINTS=survey.points(), OBSERVATIONS=reduced["REDUCED"], CRS=survey.crs).by_id()
        )
        < 1e-4
    )


def test_both_ends_with_no_coordinates_at_all(run):
    survey = Survey(3, 3, 300)
    stations, targets = {}, {}
    stations["P4"], one = off_centre(survey, "P4", "station", "eccentric", "P1", 20, 9)
    targets["P5"], other = off_centre(survey, "P5", "target", "eccentric", "P4", 300, 7)
    reduced = run("reducetocentre", OBSERVATIONS=observe(survey, stations, targets), ECCENTRICITIES=[one, other])
    assert reduced.column("REDUCED", "value") == pytest.approx(
        [row["value"] for row in observe(survey, {}, {})], abs=1e-8
    )


@pytest.mark.parametrize("centre", [None, (8, 46)])
def test_slope_distances_zenith_angles_and_baselines(run, centre):
    survey = Survey(3, 3, 600, centre).raise_to(0, 150)
    survey.geoid = dict.fromkeys(survey.names, 0.0)
    place, row = off_centre(survey, "P4", "station", "eccentric", "P1", 130, 5)
    own = [pair for pair in survey.sights if pair[0] == "P4"]
    others, true, points = (
        survey.total_station([pair for pair in survey.sights if pair not in own]),
        survey.total_station(own) + survey.baselines(own),
        survey.points(off=0),
    )
    home, survey.truth["P4"] = survey.truth["P4"], place
    rows = survey.total_station(own) + survey.baselines(own)
    survey.truth["P4"] = home
    assert (
        survey.worst_miss(
            run(
                "adjust", POINTS=survey.points(off=1), OBSERVATIONS=rows + others, ECCENTRICITIES=[row], CRS=survey.crs
            ).by_id()
        )
        < 1e-4
    )
    for found, wanted in zip(
        run("reducetocentre", POINTS=points, OBSERVATIONS=rows, ECCENTRICITIES=[row], CRS=survey.crs).rows("REDUCED"),
        true,
    ):
        if found["type"] == "gnss":
            assert math.dist(*([side[axis] for axis in ("dx", "dy", "dz")] for side in (found, wanted))) < 2e-4
        elif found["type"] != "direction":
            assert found["value"] == pytest.approx(
                wanted["value"], abs=2e-4 if found["type"] == "slope_distance" else 0.05 / 3600
            )


def test_a_row_can_be_limited_to_one_set(run):
    rows = [sight("direction", "A", "B", 10, length=1000, set_id=name) for name in "12"]
    result = run(
        "reducetocentre", OBSERVATIONS=rows, ECCENTRICITIES=[{"point": "A", "offset": 1, "angle": 280, "set_id": "2"}]
    )
    assert result.column("REDUCED", "correction") == pytest.approx([0, np.degrees(np.arcsin(0.001)) * 3600])


@pytest.mark.parametrize(
    ("change", "row", "words"),
    [
        ({"length": None}, {}, "length is not known"),
        ({"length": 0.5}, {}, "as long as the sight"),
        ({}, {"point": "B"}, 'no observation has "B"'),
        ({}, {"role": "target"}, "reference"),
    ],
)
def test_what_cannot_be_reduced_is_named(run, change, row, words):
    observations, eccentricities = (
        [sight("direction", "A", "B", 10, length=1000) | change],
        [{"point": "A", "offset": 1, "angle": 280} | row],
    )
    assert words in run.error("reducetocentre", OBSERVATIONS=observations, ECCENTRICITIES=eccentricities)


def eccentric_station():
    survey = Survey(3, 3)
    place, row = off_centre(survey, "P4", "station", "eccentric", "P1", 200, 5)
    return survey, observe(survey, {"P4": place}, {}), row


@pytest.mark.parametrize(("status", "blunders"), [("skip", 0), ("", 1)])
def test_a_wrong_sight_to_the_reference_does_not_turn_the_offset(run, status, blunders):
    survey, rows, row = eccentric_station()
    wrong = next(one for one in rows if (one["station"], one["target"]) == ("P4", "P1"))
    wrong |= {"value": (wrong["value"] + 10) % 360, "status": status}
    result = run("adjust", POINTS=survey.points(), OBSERVATIONS=rows, ECCENTRICITIES=[row], BLUNDERS=blunders)
    assert survey.worst_miss(result.by_id()) < 1e-5


def test_misclosures_with_eccentricities_and_no_start_coordinates(run):
    survey, rows, row = eccentric_station()
    result = run("misclosures", POINTS=survey.points(off=None), OBSERVATIONS=rows, ECCENTRICITIES=[row])
    assert max(result.column("CONDITIONS", "ratio")) < 0.01


@pytest.mark.parametrize("algorithm", ["adjust", "adjustconditions", "misclosures"])
def test_a_reference_with_no_position(run, algorithm):
    survey, rows, row = eccentric_station()
    inputs = {
        "POINTS": [*survey.points(), {"id": "R"}],
        "OBSERVATIONS": rows,
        "ECCENTRICITIES": [row | {"reference": "R"}],
    }
    assert "row 2, field `reference`" in run.error(algorithm, **inputs)


@pytest.mark.parametrize("refraction", [0.13, 0.8, -0.6])
def test_refraction_over_the_offset(run, refraction):
    survey = Survey(2, 2, 6000, (8, 46)).raise_to(0, 20)
    survey.geoid = dict.fromkeys(survey.names, 0.0)
    place, row = off_centre(survey, "P0", "station", "eccentric", "P2", 10, 60)
    points, true = survey.points(off=0), survey.total_station([("P0", "P1")], refraction=refraction)[1]
    survey.truth["P0"] = place
    rows = survey.total_station([("P0", "P1"), ("P0", "P2")], refraction=refraction)
    result = run(
        "reducetocentre", POINTS=points, OBSERVATIONS=rows, ECCENTRICITIES=[row], CRS=survey.crs, REFRACTION=refraction
    )
    assert result.column("REDUCED", "value")[1] == pytest.approx(true["value"], abs=0.02 / 3600)


def test_a_zenith_angle_in_the_second_face():
    rows = [sight("zenith", "A", "B", value, length=200) for value in (70, 290)] + [sight("direction", "A", "B", 10)]
    points = [{"id": "A"}, {"id": "B"}]
    network = network_of(points, rows, eccentricities=[{"point": "A", "offset": 5, "angle": 190}])
    network = network.with_observations(value=np.radians([70, 290, 10]))
    centred = math.degrees(math.atan2(200, 195 / math.tan(math.radians(70))))
    assert np.degrees(core.reduce_to_centre(network).reduced[:2]) == pytest.approx([centred, 360 - centred])


def test_an_eccentric_instrument_stands_on_the_sloping_geoid(run):
    survey = Survey(3, 3, 600, (8, 46)).raise_to(500, 50)
    survey.deflection = dict.fromkeys(survey.names, (40.0, -30.0))
    points = survey.points(off=0, astronomy=True)
    place, row = off_centre(survey, "P4", "station", "eccentric", "P1", 30, 20)
    own, home = [pair for pair in survey.sights if pair[0] == "P4"], survey.truth["P4"]
    rows = survey.total_station([pair for pair in survey.sights if pair not in own])
    survey.truth["P4"] = place
    survey.geoid["P4"] -= math.radians((40 * math.cos(math.radians(30)) - 30 * math.sin(math.radians(30))) / 3600) * 20
    rows += survey.total_station(own)
    survey.truth["P4"] = home
    result = run("adjust", POINTS=points, OBSERVATIONS=rows, ECCENTRICITIES=[row], CRS=survey.crs)
    assert survey.worst_miss(result.by_id()) < 1e-4
