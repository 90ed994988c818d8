"""The plugin inside QGIS: its interface, background runs, loading, models and the map sheet."""

import json
import time

import pytest
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsLayoutItemLabel,
    QgsLayoutItemScaleBar,
    QgsProcessingAlgorithm,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRuleBasedRenderer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QImage

from ..algorithms.test_gama import POINTS, document
from ..running import BASARAN, FINLAND, ROOT, SCHROEDER, Log, rows_of

IDS = [
    "adjust",
    "adjustconditions",
    "createlayers",
    "example",
    "fitdatum",
    "geoid",
    "importgama",
    "laplacedifferences",
    "mapsheet",
    "misclosures",
    "orient",
    "preanalysis",
    "reducetocentre",
]
MODEL = ROOT / "resources/models/field_book_to_map_sheet.model3"


@pytest.fixture
def project(plugin, monkeypatch):
    # With no window, as in a script: pytest-qgis's stand-in for one lacks what QGIS 3.40 asks of it.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    yield QgsProject.instance()
    QgsProject.instance().clear()


def algorithm_of(name):
    return QgsApplication.processingRegistry().algorithmById(f"laplace:{name}")


def inputs_for(name, run):
    (run.folder / "net.gkf").write_text(document(POINTS))
    run.count += 1
    if name == "mapsheet":
        return {
            "LAYERS": [run("adjust", **BASARAN, ELLIPSES=str(run.folder / f"e{run.count}.gpkg"))["ELLIPSES"]],
            "OUTPUT": str(run.folder / "sheet.png"),
            "DPI": 40,
        }
    own = {
        "reducetocentre": SCHROEDER,
        "importgama": {"INPUT": str(run.folder / "net.gkf")},
        "createlayers": {"OUTPUT": str(run.folder / f"new{run.count}.gpkg")},
        "example": {},
    }
    outputs = {item.name(): "TEMPORARY_OUTPUT" for item in algorithm_of(name).destinationParameterDefinitions()}
    return outputs | own.get(name, FINLAND)


def interface():
    def described(item):
        return [item.type(), len(item.options())] if item.type() == "enum" else [item.type()]

    return {
        name: {
            "in": {item.name(): described(item) for item in algorithm.parameterDefinitions()},
            "out": sorted(item.name() for item in algorithm.outputDefinitions()),
        }
        for name, algorithm in ((name, algorithm_of(name)) for name in IDS)
    }


def test_the_released_interface_is_still_there(plugin):
    now = interface()
    assert sorted(algorithm.name() for algorithm in plugin.provider.algorithms()) == IDS
    for name, released in json.loads((ROOT / "tests/data/released_interface.json").read_text()).items():
        assert set(released["out"]) <= set(now[name]["out"])
        for parameter, (kind, *options) in released["in"].items():
            assert now[name]["in"][parameter][0] == kind
            assert now[name]["in"][parameter][1:] >= options


@pytest.mark.parametrize("name", IDS)
def test_help_icons_and_a_short_first_view(plugin, name):
    algorithm = algorithm_of(name)
    assert algorithm.shortHelpString()
    assert not algorithm.icon().pixmap(24).isNull()
    assert all(item.help() for item in algorithm.parameterDefinitions())
    assert (
        sum(
            not item.isDestination() and not item.flags() & item.Flag.FlagAdvanced
            for item in algorithm.parameterDefinitions()
        )
        <= 8
    )


@pytest.mark.parametrize("name", IDS)
def test_two_background_runs_in_a_row(run, project, name):
    for _ in range(2):
        context, feedback, outcome, parameters = QgsProcessingContext(), Log(), [], inputs_for(name, run)
        context.setProject(project)
        if algorithm_of(name).flags() & QgsProcessingAlgorithm.Flag.FlagNoThreading:
            outcome.append(algorithm_of(name).run(parameters, context, feedback)[1])
        else:
            task = QgsProcessingAlgRunnerTask(algorithm_of(name), parameters, context, feedback)
            task.executed.connect(lambda ok, results, outcome=outcome: outcome.append(ok and bool(results)))
            QgsApplication.taskManager().addTask(task)
        while not outcome:
            QgsApplication.processEvents()
            time.sleep(0.01)
        assert outcome == [True], feedback.lines


def child(model, name, algorithm, sources):
    step = QgsProcessingModelChildAlgorithm(algorithm)
    step.setChildId(name)
    for key, value in sources.items():
        step.addParameterSources(key, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    model.addChildAlgorithm(step)
    return model.childAlgorithm(name)


@pytest.mark.parametrize("name", IDS)
def test_every_algorithm_runs_in_a_model(run, project, name):
    model = QgsProcessingModelAlgorithm("one step")
    child(model, "step", f"laplace:{name}", inputs_for(name, run))
    assert processing.run(model, {}, feedback=Log())["CHILD_RESULTS"]["step"]


@pytest.mark.parametrize(("inputs", "taken"), [(FINLAND, True), (BASARAN, False)])
def test_a_number_drives_a_conditional_branch(plugin, inputs, taken):
    model = QgsProcessingModelAlgorithm("branch")
    child(model, "adjust", "laplace:adjust", inputs)
    branch = child(model, "branch", "native:condition", {})
    branch.setConfiguration(
        {"conditions": [{"name": "good", "expression": "@adjust_PASSED = 1 AND @adjust_SIGMA0 < 2"}]}
    )
    model.childAlgorithm("adjust").setDescription("adjust")
    branch.setDependencies([QgsProcessingModelChildDependency("adjust")])
    child(model, "then", "laplace:example", {}).setDependencies([QgsProcessingModelChildDependency("branch", "good")])
    assert ("then" in processing.run(model, {}, feedback=Log())["CHILD_RESULTS"]) == taken


def test_the_bundled_model(run, project, tmp_path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(MODEL))
    assert model.validate() == (True, [])
    eccentric = run.file([{"point": "Utö", "offset": 0.01, "angle": 30, "reference": "Nötö"}])
    outputs = {item.name(): "TEMPORARY_OUTPUT" for item in model.destinationParameterDefinitions()}
    sheet, points = (next(name for name in outputs if name.lower().endswith(end)) for end in ("sheet", "points"))
    outputs |= {sheet: str(tmp_path / "sheet.pdf"), points: str(tmp_path / "points.gpkg")}
    for eccentricities in (eccentric, None):
        project.clear()
        result = processing.runAndLoadResults(
            model, FINLAND | outputs | {"ANGLE_UNIT": 0, "ECCENTRICITIES": eccentricities}, feedback=Log()
        )
        assert (tmp_path / "sheet.pdf").read_bytes().startswith(b"%PDF")
        assert len(rows_of(result[points])) == 30
    shown = [node.layer() for node in project.layerTreeRoot().findLayers()]
    assert len(shown) == 4
    assert all(isinstance(layer.renderer(), QgsRuleBasedRenderer) for layer in shown)


@pytest.mark.parametrize("name", [name for name in IDS if name not in ("mapsheet", "createlayers", "importgama")])
@pytest.mark.parametrize("suffix", ["", "gpkg"])
def test_layers_load_styled_and_every_rule_and_label_can_be_evaluated(run, project, name, suffix):
    parameters = inputs_for(name, run)
    if suffix:
        parameters |= {
            item.name(): str(run.folder / f"{item.name()}.gpkg")
            for item in algorithm_of(name).parameterDefinitions()
            if item.type() == "sink"
        }
    processing.runAndLoadResults(f"laplace:{name}", parameters, feedback=Log())
    layers = [layer for layer in project.mapLayers().values() if layer.isSpatial()]
    assert layers
    for layer in layers:
        expressions = [rule.filterExpression() for rule in layer.renderer().rootRule().children()]
        expressions += (
            [rule.settings().fieldName for rule in layer.labeling().rootRule().children()] if layer.labeling() else []
        )
        for text in set(expressions) - {"", "ELSE"}:
            expression = QgsExpression(text)
            assert not expression.hasParserError(), text
            assert expression.referencedColumns() <= set(layer.fields().names()), text


@pytest.mark.parametrize("page", range(3))
def test_the_map_sheet(run, project, tmp_path, page):
    processing.runAndLoadResults("laplace:adjust", inputs_for("adjust", run) | {"EXAGGERATION": 10_000}, feedback=Log())
    run("mapsheet", TITLE="Chain [% 6*7 %]", PAGE=page, DPI=60, OUTPUT=str(tmp_path / "sheet.png"))
    image, (layout,) = QImage(str(tmp_path / "sheet.png")), project.layoutManager().printLayouts()
    assert image.width() == pytest.approx((297, 210, 420)[page] / 25.4 * 60, abs=1)
    assert len({image.pixel(x, y) for x in range(0, image.width(), 3) for y in range(0, image.height(), 3)}) > 100
    texts = " ".join(item.currentText() for item in layout.items() if isinstance(item, QgsLayoutItemLabel))
    assert all(words in texts for words in ("6*7", "Variance factor", "EPSG:4022"))
    bars = {item.id(): item for item in layout.items() if isinstance(item, QgsLayoutItemScaleBar)}
    ellipses = bars["scale bar: Error ellipses"]
    assert ellipses.mapUnitsPerScaleBarUnit() == {"mm": 10, "m": 10_000}[ellipses.unitLabel()]
    assert len(bars) == 5
    paper = layout.pageCollection().page(0).rect()
    assert all(
        paper.contains(item.sceneBoundingRect())
        for item in (layout.itemById("map"), layout.itemById("legend"), *bars.values())
    )


def test_loaded_layers_are_stacked_for_reading_and_empty_ones_left_out(run, project):
    processing.runAndLoadResults("laplace:adjust", inputs_for("adjust", run) | BASARAN, feedback=Log())
    roles = [node.layer().customProperty("laplace/role") for node in project.layerTreeRoot().findLayers()]
    assert roles == ["points", "shifts", "residuals", "ellipses", "ellipses", "sights"]


def test_the_batch_dialog(run, project, tmp_path):
    from processing.core.ProcessingResults import resultsList
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog, context = BatchAlgorithmDialog(algorithm_of("adjust").create()), QgsProcessingContext()
    panel = dialog.mainWidget()
    panel.addRow()
    example = run("example", POINTS=str(tmp_path / "p.gpkg"), OBSERVATIONS=str(tmp_path / "o.gpkg"))
    for row in range(2):
        for name in ("POINTS", "OBSERVATIONS"):
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(example[name], context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["REPORT"]).setValue(
            str(tmp_path / f"{row}.html")
        )
    wrappers = [wrapper for row in panel.wrappers for wrapper in row if wrapper is not None]
    dialog.runAlgorithm()
    while not (tmp_path / "1.html").exists() or QgsApplication.taskManager().countActiveTasks():
        QgsApplication.processEvents()
    QgsApplication.processEvents()
    assert {str(tmp_path / f"{row}.html") for row in range(2)} <= {
        result.filename for result in resultsList.getResults()
    }
    # The widgets' wrappers own layers, which must not outlive QGIS.
    for item in (*wrappers, dialog):
        if not sip.isdeleted(item):
            sip.delete(item)


def test_a_sheet_with_nothing_to_draw(run, project):
    assert "nothing to draw" in run.error("mapsheet")


def test_unloading_and_loading_again(plugin, run):
    for _ in range(2):
        plugin.unload()
        assert algorithm_of("adjust") is None
        plugin.initGui()
        assert run("adjust", **BASARAN)["DOF"] == 5
