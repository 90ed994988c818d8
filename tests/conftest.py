import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# Debian's pyproj does not find PROJ's database by itself, and the tests use it as a second opinion.
if os.path.exists("/usr/share/proj/proj.db"):
    os.environ.setdefault("PROJ_DATA", "/usr/share/proj")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    import laplace_qgis

    plugin = laplace_qgis.classFactory(None)
    plugin.initProcessing()
    yield plugin
    plugin.unload()
    # PyQGIS never frees the frames of a failed run, and a layer that outlives QGIS crashes the interpreter.
    gc.collect()
    for layer in [item for item in gc.get_objects() if type(item) is QgsVectorLayer]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)


@pytest.fixture
def project(plugin, monkeypatch):
    # With no window, as in a script: pytest-qgis's stand-in for one lacks what QGIS 3.40 asks of it.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def run(plugin, tmp_path):
    from .running import Runner

    return Runner(tmp_path)
