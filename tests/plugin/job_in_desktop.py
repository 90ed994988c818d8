"""Works a survey three times through the real dialogs. test_desktop.py runs this inside QGIS, and judges its record."""

import json
import os
import time
import traceback
from pathlib import Path

import processing
from qgis.core import QgsApplication, QgsLayoutItemMap, QgsProcessingOutputLayerDefinition, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QThreadPool, QTimer, QVariant
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface

FOLDER = Path(os.environ["LAPLACE_JOB"])
ROUNDS = 3
# QGIS's worker threads end after 30 idle seconds.
PAUSE = 35


def wait(seconds):
    end, loop = time.monotonic() + seconds, QEventLoop()
    while time.monotonic() < end or QgsApplication.taskManager().countActiveTasks():
        QTimer.singleShot(50, loop.quit)
        loop.exec()


def run_dialog(algorithm, parameters):
    dialog = processing.createAlgorithmDialog(f"laplace:{algorithm}", parameters)
    dialog.show()
    wait(0.2)
    dialog.runButton().click()
    wait(0.5)
    results, log = dialog.results(), dialog.findChild(QTextEdit, "txtLog").toPlainText()
    if not results or "Traceback" in log:
        raise RuntimeError(f"{algorithm} failed:\n{log}")
    dialog.close()
    return {name: value for name, value in results.items() if isinstance(value, (int, float))}


def with_role(role):
    layers = QgsProject.instance().mapLayers().values()
    (layer,) = (layer for layer in layers if layer.customProperty("laplace/role") == role)
    return layer


def rows(role, fields):
    cells = ([feature[name] for name in fields] for feature in with_role(role).getFeatures())
    return [[None if isinstance(cell, QVariant) else cell for cell in row] for row in cells]


def work_job(inputs, number):
    """The points go to the same file each time, with their layer still open. The other layers are temporary."""
    project = QgsProject.instance()
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if layer.providerType() == "memory"])
    record = {"misclosures": run_dialog("misclosures", inputs)}
    project.layerTreeRoot().findLayer(with_role("conditions").id()).setItemVisibilityChecked(False)
    output = QgsProcessingOutputLayerDefinition(str(FOLDER / "job.gpkg"), None if number else project)
    record["adjust"] = run_dialog("adjust", inputs | {"BLUNDERS": 1, "ADJUSTED_POINTS": output})
    record["points"] = rows("points", ["id", "x", "y", "z"])
    record["removed"] = [row[1:] for row in rows("sights", ["removed", "station", "target"]) if row[0]]
    run_dialog("mapsheet", {"TITLE": "Simulated control survey", "DPI": 100, "OUTPUT": str(FOLDER / f"{number}.png")})
    layouts = project.layoutManager().printLayouts()
    item = sip.cast(layouts[-1].itemById("map"), QgsLayoutItemMap)
    box = item.extent()
    record["sheet"] = {
        "crs": item.crs().authid(),
        "box": [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()],
    }
    iface.mapCanvas().zoomToFullExtent()
    return record


def main():
    try:
        inputs, records = {"CRS": "EPSG:25832"}, []
        for name in ("points", "observations"):
            layer = QgsVectorLayer(f"{(FOLDER / name).as_uri()}.csv?type=csv&geomType=none", name, "delimitedtext")
            inputs[name.upper()] = QgsProject.instance().addMapLayer(layer).id()
        for number in range(ROUNDS):
            wait(PAUSE if number else 0)
            records.append(work_job(inputs, number))
        wait(1)
        iface.mainWindow().grab().save(str(FOLDER / "desktop.png"))
        (FOLDER / "record.json").write_text(json.dumps(records))
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    QgsProject.instance().clear()
    # QGIS 3.40 crashes on exit, with any algorithm, if a worker that was started anew is still idling.
    for pool in QgsApplication.taskManager().findChildren(QThreadPool):
        pool.waitForDone()
    iface.actionExit().trigger()


QTimer.singleShot(1000, main)
