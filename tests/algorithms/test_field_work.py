"""Simulated surveys as users bring them: faces, sets, columns of other names, and Gama's special cases."""

import numpy as np
import pytest

from laplace_qgis.core.reading import schemas

from ..running import FINLAND, ROOT, read_csv
from ..simulation import Survey

FAULTS = ROOT / "tests" / "data" / "faults"
NET = {"C": (1380, 5390, 144), "D": (970, 5340, 118), "E": (1190, 5170, 126)}
UTM = {"CRS": "EPSG:25832"}


def case(name, observations="observations"):
    return {"POINTS": str(FAULTS / name / "points.csv"), "OBSERVATIONS": str(FAULTS / name / f"{observations}.csv")}


def miss(result, truth):
    found = result.by_id()
    return max(abs(found[name][axis] - value) for name, place in truth.items() for axis, value in zip("xyz", place))


@pytest.mark.parametrize(
    ("name", "truth", "within", "words"),
    [
        ("two-faces-one-set", NET, 0.003, ""),
        ("face2-sideshot", NET, 1e-4, "zenith angle was followed"),
        ("rounds-no-set-id", NET, 0.004, 'begun at the direction from "A" to "B" (observations.csv, row 14)'),
        ("rod-height-column-ignored", NET, 1e-4, ""),
        ("fixed-y-means-yes", {"B": (1420, 5035)}, 1e-9, 'row 3, field `fixed`: "y" was read as yes'),
        ("sixty-seconds", {"B": (87.7146, 48.0223)}, 1e-4, "no redundancy"),
        ("placeholder-starts", {"N": (50, 30)}, 1e-4, "too poor to use"),
        ("steep-distance", {"Q": (-5.48, -0.82, -1.2)}, 1e-4, ""),
    ],
)
def test_case(run, name, truth, within, words):
    result = run("adjust", **case(name))
    assert miss(result, truth) < within
    assert words in result.warnings if words else not result.warnings


def test_the_control_survey_in_two_faces(run):
    truth = {row["id"]: [float(row[axis]) for axis in "xyz"] for row in read_csv(FAULTS / "control-survey/truth.csv")}
    for blunders in (0, 1, 2):
        result = run("adjust", **case("control-survey"), **UTM, BLUNDERS=blunders)
        rows = result.rows("ADJUSTED_OBSERVATIONS")
        assert {(row["type"], *sorted((row["station"], row["target"]))) for row in rows if row["outlier"]} == {
            ("slope_distance", "1007", "1008")
        }
        assert not blunders or miss(result, truth) < 0.012
    second = rows[12]
    assert second["value"].startswith("236 24")
    assert second["adjusted"] == pytest.approx(236.416, abs=0.002)
    assert "236°24′58.90″" in result.report


def test_a_set_for_each_face_gives_what_release_1_0_gave(run):
    result = run("adjust", **case("control-survey", "observations_set_per_face"), **UTM)
    assert result["SIGMA0"] == pytest.approx(0.7519244, abs=1e-6)
    assert "half a circle" not in result.log + result.warnings


def test_faces_pass_through_reduce_to_centre(run):
    inputs = case("face2-sideshot")
    reduced = run("reducetocentre", **inputs)
    assert reduced.column("REDUCED", "value")[9] == pytest.approx(208.1798301)
    assert miss(run("adjust", **inputs | {"OBSERVATIONS": reduced["REDUCED"]}), NET) < 1e-4


def test_heights_on_levelling_are_ignored_aloud_and_applied_to_a_trigonometric_difference(run):
    inputs = case("trig-dh-heights-ignored")
    levelled = run("adjust", **inputs)
    assert levelled.by_id()["P"]["z"] == pytest.approx(102)
    assert "`hi` and `ht` were ignored" in levelled.warnings
    rows = [row | {"type": "trig_height_difference"} for row in read_csv(inputs["OBSERVATIONS"])]
    sighted = run("adjust", **inputs | {"OBSERVATIONS": rows})
    assert (sighted.by_id()["P"]["z"], sighted.warnings) == (pytest.approx(102.25), "")
    by_default = run("adjust", **inputs | {"OBSERVATIONS": [row | {"sd": "", "length": 200} for row in rows]})
    assert by_default.column("ADJUSTED_OBSERVATIONS", "sd_used")[0] == pytest.approx(np.hypot(4.848, 2), abs=0.001)


@pytest.mark.parametrize(
    ("name", "cell", "warned"),
    [
        ("Zielhöhe", "2", True),
        ("rod", "1.8 m", True),
        ("use", "skip", True),
        ("Hz2", "12 30 00", True),
        ("code", "12", False),
        ("crew", "B", False),
    ],
)
def test_the_log_names_the_fields_used_and_not(run, name, cell, warned):
    inputs = case("rod-height-column-ignored")
    rows = [row | {name: cell} for row in read_csv(inputs["OBSERVATIONS"])]
    result = run("adjust", **inputs | {"OBSERVATIONS": rows})
    assert f"`HI` (as `inst_h`), `HR` (as `target_h`). Not used: `{name}`." in result.log
    assert (f'does not know the field "{name}"' in result.warnings) == warned


@pytest.mark.parametrize(
    ("algorithm", "output", "inputs"),
    [
        ("adjust", "ADJUSTED_POINTS", FINLAND),
        ("adjust", "ADJUSTED_OBSERVATIONS", case("antenna-height") | UTM | {"BLUNDERS": 2}),
        ("orient", "ADJUSTED_POINTS", FINLAND),
        ("fitdatum", "ADJUSTED_POINTS", FINLAND),
        ("geoid", "GEOID_POINTS", FINLAND),
        ("reducetocentre", "REDUCED", FINLAND),
    ],
)
def test_our_own_results_are_no_strange_fields(run, algorithm, output, inputs):
    fields = set(run(algorithm, **inputs)[output].fields().names())
    assert fields <= {*schemas.POINTS, *schemas.OBSERVATIONS, *schemas.RESULT_FIELDS, "source", "sight"}


@pytest.mark.parametrize(
    ("table", "row", "change", "words"),
    [
        ("OBSERVATIONS", 4, {"HI": ""}, "row 6, field `HI`: the empty cell counts as 0"),
        ("OBSERVATIONS", 4, {"HR": ""}, "row 6, field `HR`: the empty cell counts as 0"),
        ("OBSERVATIONS", 3, {"face": "north"}, "row 5, field `face`: not understood"),
        ("OBSERVATIONS", 0, {"bs": "A"}, "row 2, field `bs`: ignored, as the row is a direction"),
        ("POINTS", 0, {"prior_xy": 5}, "row 2, field `prior_xy`: ignored"),
        ("POINTS", 2, {"fixed": "N"}, '"n" was read as no'),
        ("POINTS", 2, {"fixed": "F"}, '"f" was read as false'),
    ],
)
def test_a_cell_that_may_not_count_as_it_was_meant(run, table, row, change, words):
    inputs = case("rod-height-column-ignored")
    rows = read_csv(inputs[table])
    rows[row] |= change
    assert words in run("adjust", **inputs | {table: rows}).warnings


@pytest.mark.parametrize("blunders", [0, 1, 2])
def test_a_wrong_antenna_height(run, blunders):
    result = run("adjust", **case("antenna-height"), **UTM, BLUNDERS=blunders)
    (row,) = [row for row in result.rows("ADJUSTED_OBSERVATIONS") if row["outlier"]]
    assert (row["station"], row["target"], result["OUTLIERS"]) == ("G04", "G05", 1)
    assert row["std_resid"] == row["std_u"] < -3
    assert abs(row["res_u"]) > 5 * max(abs(row["res_e"]), abs(row["res_n"]))
    assert blunders or row["vec_test"] == pytest.approx(7.2, abs=0.05)
    assert "Baselines, the worst first" in result.report


def test_a_small_sigma0_passes_in_words_as_in_the_number(run):
    survey = Survey()
    result = run("adjust", POINTS=survey.points(), OBSERVATIONS=survey.directions(1, sd=4) + survey.distances(1, sd=4))
    assert result["PASSED"] == 1
    assert "fails" not in result.log + result.report
    assert "passes, and the sd are pessimistic" in result.log


def through_gama(run, name):
    imported = run("importgama", INPUT=str(FAULTS / "gama" / f"{name}.gkf"))
    return imported, run("adjust", **{key: imported[key] for key in ("POINTS", "OBSERVATIONS", "ANGLE_UNIT")})


def test_a_gama_point_that_is_fixed_in_plan_only(run):
    imported, result = through_gama(run, "fixed-in-plan")
    assert miss(result, {"S": (5, -11, 14), "N": (-3, -6, 12)}) < 1e-4
    assert 'the height of "K2"' in imported.warnings


def test_gama_zenith_angles_to_a_point_adjusted_in_height_only(run):
    result = through_gama(run, "height-only")[1]
    assert (miss(result, {"N": (400, 300, 20.0009)}) < 5e-5, result["DOF"]) == (True, 2)


def test_gama_is_said_to_ignore_antenna_heights(run):
    imported, result = through_gama(run, "antenna-heights")
    assert result.by_id()["N"]["z"] == pytest.approx(20)
    assert "Gama ignores them" in imported.warnings


def test_trigonometric_differences_close_loops(run):
    rows = [
        {
            "type": "trig_height_difference",
            "station": a,
            "target": b,
            "value": value,
            "hi": 1.5,
            "ht": 1.3,
            "length": 80,
        }
        for a, b, value in (("A", "B", 0.8), ("B", "C", 0.8), ("C", "A", -2.17))
    ]
    points = [{"id": "A", "z": 10, "fixed": "z"}, {"id": "B"}, {"id": "C"}]
    (loop,) = run("misclosures", POINTS=points, OBSERVATIONS=rows).rows("CONDITIONS")
    assert (loop["part"], loop["length"], abs(loop["misclosure"])) == ("trigonometric", 240, pytest.approx(30))


def test_outputs_that_would_share_a_style_file(run, tmp_path):
    outputs = {"ADJUSTED_POINTS": str(tmp_path / "r.shp"), "ELLIPSES": str(tmp_path / "r.geojson")}
    assert "share the style file r.qml" in run("adjust", **case("two-faces-one-set"), **outputs).warnings
