"""Faults that users of comparable tools have reported, each as its whole kind.

Longitude wrap, feet, and the signs of deflections are in test_adjust.py, and angle text in core/test_notation.py.
"""

import math

import numpy as np
import pyproj
import pytest

from laplace_qgis import core

from ..running import BASARAN
from ..simulation import CRS, Survey, network_of, sight
from .test_adjust import projected
from .test_input import memory_layer


@pytest.mark.parametrize(("xi", "eta"), [(20, -15), (-20, 15), (20, 0), (0, -15)])
def test_the_sign_of_a_deflection_correction(run, xi, eta):
    survey = Survey(2, 2, 500, (150, -33)).raise_to(800, 400)
    survey.deflection["P0"] = (xi, eta)
    points = [point | {"xi": xi, "eta": eta} if point["id"] == "P0" else point for point in survey.points(survey.names)]
    result = run("adjust", POINTS=points, OBSERVATIONS=survey.total_station(), CRS=CRS)
    assert np.abs(result.column("ADJUSTED_OBSERVATIONS", "residual")).max() < 0.005


@pytest.mark.parametrize("zero", [0, 180])
def test_an_orientation_near_the_wrap(zero):
    points = [{"id": name, "x": x, "y": y, "fixed": 1} for name, x, y in (("A", 0, 0), ("N", 0, 100), ("E", 100, 0))]
    rows = [
        sight("direction", "A", "N", (2 / 3600 - zero) % 360),
        sight("direction", "A", "E", (90 - 3 / 3600 - zero) % 360),
    ]
    assert math.degrees(core.adjust(network_of(points, rows)).state.shared[0]) % 360 == pytest.approx(zero + 0.5 / 3600)


def test_packed_and_negative_angles(run):
    points = [{"id": "A", "x": 0, "y": 0, "fixed": 1}, {"id": "N", "x": 0, "y": 100, "fixed": 1}]
    rows = [sight("azimuth", "A", "N", text) for text in ("47.3", "47.0559999", "-0 07 30", "0°07'30\"W")]
    residuals = run("adjust", POINTS=points, OBSERVATIONS=rows, ANGLE_UNIT=2).column(
        "ADJUSTED_OBSERVATIONS", "residual"
    )
    assert residuals == pytest.approx([-171000, -169559.999, 450, 450], abs=1e-6)
    assert 'row 3, field `value`: "47.6100"' in run.error(
        "adjust", POINTS=points, OBSERVATIONS=[rows[0], rows[0] | {"value": "47.6100"}], ANGLE_UNIT=2
    )
    assert (
        "13°00′00.00″"
        in run("adjust", POINTS=points, OBSERVATIONS=[sight("azimuth", "A", "N", "12 59 59.9996")]).report
    )


def within(rows, *groups):
    return [row for row in rows if any({row["station"], row["target"]} <= set(group) for group in groups)]


WEST, EAST = [f"P{k}" for k in range(8)], [f"P{k}" for k in range(8, 16)]


@pytest.mark.parametrize("off", [0.05, None])
@pytest.mark.parametrize("centre", [None, (20, 60)])
class TestSingularNetworks:
    def fails(self, run, survey, off, rows):
        return run.error("adjust", POINTS=survey.points(["P0", "P3"], off), OBSERVATIONS=rows, CRS=survey.crs)

    def test_one_direction(self, run, centre, off):
        survey = Survey(spacing=20_000, centre=centre)
        rows = [row for row in survey.directions() if "P15" not in row.values() or row["station"] == "P14"]
        assert 'Point "P15" cannot be located: its only observation is the direction from "P14"' in self.fails(
            run, survey, off, rows
        )

    def test_an_island(self, run, centre, off):
        survey = Survey(spacing=20_000, centre=centre)
        message = self.fails(run, survey, off, within(survey.directions() + survey.distances(), WEST, EAST))
        assert '"P8"' in message
        assert 'Point "P7"' not in message
        assert off is None or "island with no control" in message

    def test_a_hinge(self, run, centre, off):
        survey = Survey(spacing=20_000, centre=centre)
        survey.sights += [("P5", "P8"), ("P8", "P5"), ("P5", "P10"), ("P10", "P5")]
        rows = within(survey.directions() + survey.distances(), WEST, [*EAST, "P5"])
        message = self.fails(run, survey, off, [row | {"set_id": row["target"] in EAST} for row in rows])
        assert '"P9"' in message
        assert off is None or 'turn (rotation) about "P5"' in message

    def test_a_part_with_no_scale(self, run, centre, off):
        survey = Survey(spacing=20_000, centre=centre)
        survey.sights += [("P5", "P8"), ("P8", "P5"), ("P5", "P10"), ("P10", "P5")]
        message = self.fails(run, survey, off, within(survey.directions(), WEST, [*EAST, "P5"]))
        assert '"P9"' in message
        assert off is None or 'shrink (scale) about "P5"' in message


def test_heights_with_no_bench_mark(run):
    survey = Survey().raise_to(5, 2)
    assert 'No fixed height is tied to "P8"' in run.error(
        "adjust", POINTS=survey.points(["P0"]), OBSERVATIONS=within(survey.levelling(), WEST, EAST)
    )


def test_control_that_nothing_reaches_is_no_excuse_for_a_free_network(run):
    survey = Survey()
    assert "island" in run.error(
        "adjust", POINTS=survey.points(["P0", "P1"]), OBSERVATIONS=within(survey.directions(), EAST)
    )


@pytest.mark.parametrize("sd", [0, -1])
def test_a_zero_or_negative_sd(run, sd):
    message = run.error("adjust", POINTS=Survey().points(), OBSERVATIONS=[sight("distance", "P0", "P1", 500, sd=sd)])
    assert "row 2, field `sd`" in message
    assert "hold" in message


def test_coincident_start_positions_are_recomputed_or_named(run):
    survey = Survey()
    points = survey.points()
    points[5] |= {"x": points[6]["x"], "y": points[6]["y"]}
    assert (
        survey.worst_miss(run("adjust", POINTS=points, OBSERVATIONS=survey.directions() + survey.distances()).by_id())
        < 1e-6
    )
    points[5]["fixed"] = points[6]["fixed"] = "xy"
    assert '"P5" and "P6" lie on one spot' in run.error("adjust", POINTS=points, OBSERVATIONS=survey.distances())


@pytest.mark.parametrize("share", [1 / 3, 1.5])
@pytest.mark.parametrize("seed", range(5))
def test_poor_start_positions(run, seed, share):
    survey = Survey(5, 5, seed=seed)
    rows = survey.directions() + (survey.distances() if seed % 2 else [])
    assert survey.worst_miss(run("adjust", POINTS=survey.points(off=500 * share), OBSERVATIONS=rows).by_id()) < 1e-6


def test_arcs_that_do_not_meet_name_the_moving_point(run):
    points = [
        {"id": "A", "x": 0, "y": 0, "fixed": 1},
        {"id": "B", "x": 100, "y": 0, "fixed": 1},
        {"id": "K", "x": 50, "y": 10},
    ]
    assert '"K"' in run.error("adjust", POINTS=points, OBSERVATIONS=[sight("distance", end, "K", 45) for end in "AB"])


def test_convergence_on_the_last_iteration_allowed():
    survey = Survey()
    network = network_of(survey.points(off=20), survey.directions(1) + survey.distances(2))
    needed = core.adjust(network).iterations
    last = core.adjust(network, core.Options(max_iterations=needed))
    assert (last.iterations, last.notes.warnings) == (needed, [])
    with pytest.raises(core.ConvergenceError, match="still moved"):
        core.adjust(network, core.Options(max_iterations=1))


def test_duplicate_ids(run):
    survey = Survey()
    points, rows = survey.points(), survey.directions()
    assert 'row 18, field `id`: "P5" is also in row 7' in run.error(
        "adjust", POINTS=[*points, points[5] | {"x": 3}], OBSERVATIONS=rows
    )
    assert "read once" in run("adjust", POINTS=[*points, points[5]], OBSERVATIONS=rows).warnings


@pytest.mark.parametrize(("fixed", "off"), [(2, 0.05), (4, 0.05), (4, None)])
def test_swapped_axes(run, fixed, off):
    survey = Survey()
    points = [
        point | {"x": point.get("y"), "y": point.get("x")} for point in survey.points(survey.corners[:fixed], off)
    ]
    inputs = {"POINTS": points, "OBSERVATIONS": survey.directions() + survey.distances()}
    try:
        message = run("adjust", **inputs).warnings
    except Exception as error:
        message = str(error)
    assert "mirror image" in message


def test_swapped_axes_leave_the_area_of_the_crs(run):
    survey = Survey(centre=(27, 39))
    points = [
        point | {"x": point["y"], "y": point["x"]}
        for point in projected(survey, survey.points(survey.names), "EPSG:32635")[0]
    ]
    assert (
        "outside the area" in run("adjust", POINTS=points, OBSERVATIONS=survey.distances(), CRS="EPSG:32635").warnings
    )


def test_grid_and_ground(run):
    survey = Survey(spacing=3000, centre=(27, 60))
    points, rows, found = survey.points(), survey.directions(1) + survey.distances(2), []
    for crs in ("EPSG:4326", "EPSG:32635", "EPSG:3857"):
        adjusted = run("adjust", POINTS=projected(survey, points, crs)[0], OBSERVATIONS=rows, CRS=crs).rows(
            "ADJUSTED_POINTS"
        )
        back = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        found.append([(*np.multiply(back(row["x"], row["y"]), 1e5), row["semi_major"]) for row in adjusted])
    assert np.ptp(found, axis=0).max() < 1e-5


@pytest.mark.parametrize("kind", ["integer", "double"])
def test_numeric_looking_ids(run, kind):
    def rows(*ends):
        return memory_layer(
            f"None?field=type:string&field=from:{kind}&field=to:{kind}&field=value:double",
            [("height_difference", *ends, 1.0)],
        )

    points = [{"id": "007", "z": 0, "fixed": "z"}, {"id": "08"}]
    assert run("adjust", POINTS=points, OBSERVATIONS=rows(7, 8)).by_id()["08"]["z"] == pytest.approx(1)
    both = [*points, {"id": "7"}]
    assert 'could be any of "007", "7"' in run.error("adjust", POINTS=both, OBSERVATIONS=rows(7, 8))
    found = run(
        "adjust",
        POINTS=both,
        OBSERVATIONS=[sight("height_difference", "007", "7", 2), sight("height_difference", "7", "08", 3)],
    ).by_id()
    assert [found[name]["z"] for name in ("007", "7", "08")] == pytest.approx([0, 2, 5])


def packed(degrees):
    minutes, seconds = divmod(round(degrees * 3600, 3), 60)
    return f"{int(minutes // 60)}.{int(minutes % 60):02d}{round(seconds * 1000):05d}"


@pytest.mark.parametrize("off", [1.0, None])
@pytest.mark.parametrize(
    ("kind", "typed", "unit", "words"),
    [
        ("direction", lambda v: v / 0.9, 0, "gon"),
        ("direction", packed, 0, "packed"),
        ("direction", lambda v: v, 1, "degrees"),
        ("distance", lambda v: v / 0.3048, 0, "feet"),
    ],
)
def test_a_wrong_unit_is_named(run, kind, typed, unit, words, off):
    survey = Survey()
    rows = [
        row | {"value": typed(row["value"])} if row["type"] == kind else row
        for row in survey.directions(1) + survey.distances(2)
    ]
    assert words in run.error("adjust", POINTS=survey.points(off=off), OBSERVATIONS=rows, ANGLE_UNIT=unit)


def test_gon_that_all_stay_under_360(run):
    assert "Set the angle unit to gon" in run.error("adjust", **BASARAN | {"ANGLE_UNIT": 0})


def test_an_sd_typed_in_metres(run):
    survey = Survey()
    assert (
        "typed in metres"
        in run(
            "adjust", POINTS=survey.points(), OBSERVATIONS=survey.directions(1) + survey.distances(2, sd=0.002)
        ).warnings
    )
