"""Check misclosures on surveys as users bring them: its layer, log, report and map."""

from collections import Counter

import pytest
from pyproj import Proj
from qgis.core import (
    QgsExpressionContextUtils,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage, QPainter

from ..running import ROOT, read_csv
from ..simulation import Survey, sight

FAULTS = ROOT / "tests" / "data" / "faults"
RING = [str(number) for number in range(1001, 1017)]
STATIONS = [*RING, *(str(number) for number in range(2001, 2006)), "GPS1", "GPS2", "GPS3", "GPS4"]


@pytest.fixture
def control_survey():
    """With the blunder, whose rows that file skips."""
    rows = read_csv(FAULTS / "control-survey" / "observations_set_per_face.csv")
    return {
        "POINTS": str(FAULTS / "control-survey" / "points.csv"),
        "OBSERVATIONS": [row | {"status": ""} for row in rows],
        "CRS": "EPSG:25832",
    }


def labels_of(*layers):
    settings = QgsMapSettings()
    settings.setLayers(list(layers))
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(2000, 1500))
    settings.setExtent(layers[0].extent().buffered(layers[0].extent().width() / 10))
    context = settings.expressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    # On this thread: waiting for another would keep Python's lock, which that one may need for a log message.
    image = QImage(settings.outputSize(), QImage.Format.Format_ARGB32)
    painter = QPainter(image)
    job = QgsMapRendererCustomPainterJob(settings, painter)
    job.renderSynchronously()
    painter.end()
    results = job.takeLabelingResults()
    return [(label.labelText, label.labelRect.center()) for label in results.allLabels()]


def test_weighted_bench_marks_that_disagree_by_a_metre(run):
    folder = FAULTS / "weighted-bench-marks"
    result = run("misclosures", POINTS=str(folder / "points.csv"), OBSERVATIONS=str(folder / "observations.csv"))
    *sections, line = result.rows("CONDITIONS")
    assert [row["stations"] for row in sections] == ["A, T1, A", "T1, T2, T1", "T2, T3, T2", "T3, T4, T3", "T4, B, T4"]
    assert (sections[1]["misclosure"], sections[1]["rows"]) == (pytest.approx(1.62, abs=0.01), "4, 5")
    assert (line["stations"], line["length"], line["exceeded"]) == ("A, T1, T2, T3, T4, B", 900, 1)
    assert (line["misclosure"], line["closure"]) == pytest.approx((1000, 900), abs=0.5)
    assert line["tolerance"] == pytest.approx(1.96 * (2 * 2**2 + 0.9 / 2) ** 0.5, abs=0.001)
    assert "Levelling line A, T1, T2, T3, T4, B: 900 m; +1000.1 mm; closure 1:900; over its tolerance." in result.log
    assert "1:900" in result.report
    assert all(row["shape"].isNull() for row in result.rows("CONDITIONS"))


def test_the_control_survey_lists_its_ring_and_its_levelling_loop_and_the_blunder_stands_out(run, control_survey):
    result = run("misclosures", **control_survey)
    rows = result.rows("CONDITIONS")
    ring = {
        row["part"]: row for row in rows if (row["kind"], row["stations"]) == ("traverse", ", ".join([*RING, "1001"]))
    }
    assert ring.keys() == {"angle", "east", "north"}
    truth = {
        row["id"]: complex(float(row["x"]), float(row["y"])) for row in read_csv(FAULTS / "control-survey/truth.csv")
    }
    length = sum(abs(truth[a] - truth[b]) for a, b in zip(RING, [*RING[1:], "1001"])) / 0.9996
    gap = abs(complex(ring["east"]["misclosure"], ring["north"]["misclosure"])) / 1000
    assert (ring["east"]["length"], ring["east"]["closure"]) == pytest.approx((length, length / gap), rel=1e-4)
    (loop,) = (row for row in rows if row["kind"] == "levelling" and not row["part"])
    levelled = [row for row in control_survey["OBSERVATIONS"] if row["type"] == "height_difference"]
    assert loop["stations"] == ", ".join(["GPS1", *RING, "GPS1"])
    assert loop["misclosure"] == pytest.approx(1000 * sum(float(row["value"]) for row in levelled))
    assert loop["length"] == sum(float(row["length"]) for row in levelled)
    for text in (result.log, result.report):
        assert all(f"1:{row['closure']:,.0f}" in text for row in (ring["east"], loop))
    first, second, *_ = sorted(rows, key=lambda row: -row["ratio"])
    assert (first["kind"], first["stations"]) == ("distance", "1007, 1008")
    assert abs(first["misclosure"]) == pytest.approx(34, abs=4)
    assert first["ratio"] > 3 * second["ratio"]
    assert all({"1007", "1008"} <= set(row["stations"].split(", ")) for row in rows if row["ratio"] > 1.5)
    assert "checks 120 observations" in result.warnings  # the forty side shots
    assert all(len(name) <= 10 for name in rows[0])


@pytest.mark.parametrize("destination", ["memory:", "conditions.gpkg"])
def test_the_map_names_each_point_once_at_its_place(run, control_survey, tmp_path, destination):
    layer = run("misclosures", **control_survey, CONDITIONS=destination.replace("con", f"{tmp_path}/con"))["CONDITIONS"]
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    names = [(text, at) for text, at in labels_of(layer) if " " not in text]
    assert "distance -34.6 mm" in dict(labels_of(layer))
    assert Counter(text for text, _ in names) == Counter(STATIONS)
    truth = {row["id"]: row for row in read_csv(FAULTS / "control-survey/truth.csv")}
    assert all(at.distance(float(truth[text]["x"]), float(truth[text]["y"])) < 30 for text, at in names)


def test_the_names_give_way_to_those_of_adjusted_points(run, control_survey):
    layers = [run("misclosures", **control_survey)["CONDITIONS"], run("adjust", **control_survey)["ADJUSTED_POINTS"]]
    QgsProject.instance().addMapLayers(layers)
    try:
        assert Counter(text for text, _ in labels_of(*layers))["1007"] == 1
    finally:
        QgsProject.instance().removeMapLayers([layer.id() for layer in layers])


def test_one_long_line_names_all_its_points_whatever_they_are_called(run):
    names = ["a, b", "12:30", "x|y", "it's", "Ç", *(f"T{number}" for number in range(15))]
    points = [{"id": name, "x": 100 * place, "y": 90 * (place % 3)} for place, name in enumerate(names)]
    points[0] |= {"z": 0, "fixed": "z"}
    points[-1] |= {"z": 19, "fixed": "z"}
    rows = [sight("height_difference", a, b, 1.0) for a, b in zip(names, names[1:])]
    layer = run("misclosures", POINTS=points, OBSERVATIONS=rows)["CONDITIONS"]
    assert sorted(text for text, _ in labels_of(layer)) == sorted(name.replace("|", "¦") for name in names)


def test_a_traverse_closes_on_observed_grid_coordinates_in_a_turned_grid(run):
    """Far from the central meridian, so that the grid's north and scale are not the ground's."""
    survey, route = Survey(4, 4, 300, (24, 62)), ["P0", "P1", "P5", "P6", "P10"]
    project = Proj("+proj=utm +zone=32 +ellps=GRS80")
    grid = {name: project(*survey.truth[name]) for name in route}
    points = [{"id": name, "x": x + 3, "y": y - 2 * place} for place, (name, (x, y)) in enumerate(grid.items())]
    kinds = ("easting", "northing")
    rows = [sight(kind, name, None, at, sd=5) for name in ("P0", "P10") for kind, at in zip(kinds, grid[name])]
    result = run("misclosures", POINTS=points, OBSERVATIONS=rows + survey.traverse(route), CRS="EPSG:25832")
    (row,) = result.rows("CONDITIONS")
    assert (row["part"], row["misclosure"]) == ("length", pytest.approx(0, abs=0.1))


def test_both_faces_in_one_set_close_as_a_set_for_each_face_does(run, control_survey):
    def runs(inputs):
        rows = run("misclosures", **inputs).rows("CONDITIONS")
        assert max(rows, key=lambda row: row["ratio"])["stations"] == "1007, 1008"
        return {(row["kind"], row["part"], row["stations"]): row["misclosure"] for row in rows if row["length"]}

    together = control_survey | {"OBSERVATIONS": str(FAULTS / "control-survey" / "observations.csv")}
    assert runs(together) == pytest.approx(runs(control_survey), abs=0.01)
