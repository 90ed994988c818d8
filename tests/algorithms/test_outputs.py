"""Nothing is lost, styles last, and users' text stays text."""

import re
import resource
import signal
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from qgis.core import QgsVectorLayer

from laplace_qgis import core
from laplace_qgis.core import limits

from ..running import BASARAN, FINLAND, Log, read_csv, rows_of
from ..simulation import Survey, network_of

LAYERS = ("ADJUSTED_POINTS", "ADJUSTED_OBSERVATIONS", "ELLIPSES")


def tables(path):
    return {name: f"ogr:dbname='{path}' table=\"{name.lower()}\" (geom)" for name in LAYERS}


def contents(folder):
    """QGIS 3.22 counts a change in a GeoPackage's header whenever it opens one."""
    return {
        path.name: path.is_file() and path.read_bytes()[100 * (path.suffix == ".gpkg") :] for path in folder.iterdir()
    }


def test_a_second_run_into_the_same_geopackage_replaces_its_tables_and_styles(run, tmp_path):
    path = tmp_path / "all.gpkg"
    run("example", POINTS=f"{path}|layername=given")
    first = run("adjust", **BASARAN, **tables(path))
    shown = QgsVectorLayer(first["ADJUSTED_POINTS"])
    assert shown.featureCount() == 5
    second = run("adjust", **FINLAND | {"POINTS": f"{path}|layername=given"}, **tables(path))
    assert len(second.rows("ADJUSTED_POINTS")) == len(rows_of(f"{path}|layername=given")) == 30
    for name in LAYERS:
        assert QgsVectorLayer(second[name]).renderer().type() == "RuleRenderer"
    assert QgsVectorLayer(second["ADJUSTED_POINTS"]).labelsEnabled()
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM layer_styles").fetchone() == (4,)


def test_a_plain_path_keeps_the_files_other_tables(run, tmp_path):
    path = tmp_path / "all.gpkg"
    run("example", POINTS=f"{path}|layername=given")
    assert len(run("adjust", **BASARAN, ADJUSTED_POINTS=str(path)).rows("ADJUSTED_POINTS")) == 5
    assert len(rows_of(f"{path}|layername=given")) == 30


def test_other_formats_get_a_style_file(run, tmp_path):
    assert (
        QgsVectorLayer(run("adjust", **BASARAN, ELLIPSES=str(tmp_path / "e.shp"))["ELLIPSES"]).renderer().type()
        == "RuleRenderer"
    )


def test_only_what_is_asked_for_is_made(run):
    result = run("adjust", **BASARAN, ELLIPSES=None, REPORT=None)
    assert not {"ELLIPSES", "REPORT"} & result.keys()


def test_no_output_overwrites_an_input_or_another_output(run, tmp_path):
    given = run("example", EXAMPLE=1, POINTS=str(tmp_path / "p.gpkg"), OBSERVATIONS=str(tmp_path / "o.csv"))
    (tmp_path / "link.csv").symlink_to(tmp_path / "o.csv")
    inputs, before = (
        {"POINTS": given["POINTS"], "OBSERVATIONS": given["OBSERVATIONS"], "ANGLE_UNIT": 1},
        contents(tmp_path),
    )
    for outputs in (
        {"ADJUSTED_POINTS": given["POINTS"]},
        {"SHIFTS": f"{given['POINTS']}|layername=P"},
        {"REPORT": str(tmp_path / "link.csv")},
        {"SHIFTS": str(tmp_path / "x.gpkg"), "ELLIPSES": str(tmp_path / "x.gpkg")},
    ):
        assert "would overwrite" in run.error("adjust", **inputs, **outputs)
    run("adjust", **inputs, REPORT=None)
    assert contents(tmp_path) == before


@pytest.fixture
def earlier(run, tmp_path):
    """Outputs of a small run in a folder of their own, and the bytes of that folder."""
    folder = tmp_path / "results"
    folder.mkdir()
    outputs = tables(folder / "all.gpkg") | {
        "SHIFTS": str(folder / "s.shp"),
        "LAPLACE": str(folder / "l.csv"),
        "REPORT": str(folder / "r.html"),
    }
    run("adjust", **BASARAN, **outputs)
    return outputs, folder, contents(folder)


@pytest.mark.parametrize("percent", [0, 10, 30, 60, 90])
def test_a_cancelled_run_leaves_earlier_results(run, earlier, percent):
    outputs, folder, before = earlier
    feedback = Log()
    feedback.progressChanged.connect(lambda done: done > percent and feedback.cancel())
    assert "Cancelled" in run.error("adjust", **FINLAND, **outputs, feedback=feedback)
    assert contents(folder) == before


@pytest.mark.parametrize("output", ["ADJUSTED_OBSERVATIONS", "SHIFTS", "LAPLACE", "REPORT"])
@pytest.mark.parametrize("room", [0.5, 0.999])
def test_a_full_disk_leaves_earlier_results(run, earlier, tmp_path, output, room):
    outputs, folder, before = earlier
    trial = tmp_path / "trial"
    trial.mkdir()
    run("adjust", **FINLAND, **{"REPORT": None, output: outputs[output].replace(str(folder), str(trial))})
    limit, old = max(path.stat().st_size for path in trial.iterdir()), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit * room), old[1]))
    try:
        message = run.error("adjust", **FINLAND, **{"REPORT": None, output: outputs[output]})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, old)
        signal.signal(signal.SIGXFSZ, handler)
    assert "could not be written" in message
    assert contents(folder) == before


def test_a_locked_geopackage_undoes_the_files_already_replaced(run, earlier, monkeypatch):
    outputs, folder, before = earlier
    monkeypatch.setattr("laplace_qgis.layers.writing.LOCK_PATIENCE", 0.0)
    other = sqlite3.connect(folder / "all.gpkg", isolation_level=None)
    other.execute("BEGIN IMMEDIATE")
    assert "locked" in run.error("adjust", **FINLAND, **outputs)
    other.close()
    assert contents(folder) == before


def test_users_text_stays_text(run, tmp_path):
    survey, names = Survey(2, 2), ["<script>alert(1)</script>", "=1+1", "x'); DROP TABLE t;--", "of:=[% 6*7 %]"]
    new = dict(zip(survey.names, names))
    points = [point | {"id": new[point["id"]], "fid": "a", "geom": "b"} for point in survey.points(["P0", "P1"])]
    inputs = {
        "POINTS": points,
        "OBSERVATIONS": [row | {end: new[row[end]] for end in ("station", "target")} for row in survey.directions(1)],
    }
    results = {
        suffix: run("adjust", **inputs, ADJUSTED_POINTS=str(tmp_path / f"it's.{suffix}"))
        for suffix in ("gpkg", "csv", "ods", "xlsx")
    }
    assert results["gpkg"].column("ADJUSTED_POINTS", "id") == names
    assert results["gpkg"].column("ADJUSTED_POINTS", "fid") == ["a"] * 4
    assert read_csv(tmp_path / "it's.csv")[1]["id"] == "'=1+1"
    assert b"table:formula" not in zipfile.ZipFile(tmp_path / "it's.ods").read("content.xml")
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "it's.xlsx").read("xl/worksheets/sheet1.xml")
    for result in results.values():
        assert list(run("adjust", **inputs | {"POINTS": result["ADJUSTED_POINTS"]}).by_id()) == names
    report = results["csv"].report
    assert "<script" not in report
    assert "&lt;script&gt;" in report
    assert not re.search(r"https?:|src=|href=|@import|url\(", report)


def test_a_large_report_stays_small_with_the_worst_first(run):
    survey = Survey(30, 30)
    rows = survey.directions(1) + survey.distances(2)
    rows[-500]["value"] += 0.1
    result = run("adjust", POINTS=survey.points(), OBSERVATIONS=rows)
    assert Path(result["REPORT"]).stat().st_size < 600_000
    assert re.search(r"worst first.*?<tbody><tr[^>]*><td>(\d+)", result.report, re.S)[1] == str(len(rows) - 498)


def test_progress_only_rises_and_ends_at_100(run):
    feedback, seen = Log(), []
    feedback.progressChanged.connect(seen.append)
    run("adjust", feedback, **FINLAND)
    assert seen == sorted(seen)
    assert (len(seen) > 15, seen[-1]) == (True, 100)


def test_a_job_too_large_for_memory_is_refused_with_the_estimate():
    survey = Survey(20, 20)
    with pytest.raises(core.LimitError, match=r"needs about 0\.00\d+ GB"):
        core.adjust(network_of(survey.points(), survey.directions()), core.Options(memory_limit=100_000))


def test_files_past_the_limits_are_refused_at_once(run, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    assert "the limit is 2,000,000,000" in run.error("adjust", **BASARAN | {"POINTS": str(tmp_path / "huge.csv")})
    assert "the limit is 500,000,000" in run.error("importgama", INPUT=str(tmp_path / "huge.csv"))
    (tmp_path / "long.csv").write_bytes(b"id,x,y" + b"\n" * (limits.ROWS + 1))
    assert "the limit is 20,000,000" in run.error("adjust", **BASARAN | {"POINTS": str(tmp_path / "long.csv")})
