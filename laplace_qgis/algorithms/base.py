"""What all algorithms share: their entry in the toolbox, and how a run starts, ends and fails."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import (
    QgsMessageLog,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import LaplaceError
from ..layers.locations import text_path
from ..package import RESOURCES, tr

if TYPE_CHECKING:
    from .job import Job

GROUPS = {
    "prepare": tr("1 Prepare"),
    "adjust": tr("2 Check and adjust"),
    "astro": tr("3 Astrogeodesy"),
    "map": tr("4 Map"),
}


class Algorithm(QgsProcessingAlgorithm):
    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]
    HELP: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self._afterwards: list[Callable[[QgsProcessingContext], None]] = []

    def declare(self) -> Iterable[Any]:
        """The parameters, and the outputs that are no destination."""
        raise NotImplementedError

    def run_job(self, job: Job) -> dict[str, Any]:
        """Compute and hand the outputs to the job. Returns the numeric outputs."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return GROUPS[self.GROUP]

    def tags(self) -> list[str]:
        return [tag.strip() for tag in f"{self.TAGS}, {tr('geodesy, survey, network')}".split(",")]

    def shortHelpString(self) -> str:
        return self.HELP

    def shortDescription(self) -> str:
        return self.HELP.partition("\n")[0]

    def svgIconPath(self) -> str:
        return str(RESOURCES / "icons" / f"{self.GROUP}.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for item in self.declare():
            if item.name() == "REPORT":
                # QGIS's batch dialog fails on an HTML output, so it is a plain file, and we list it in the viewer.
                self.addParameter(item, createOutput=False)
                self.addOutput(QgsProcessingOutputFile(item.name(), item.description()))
            elif isinstance(item, QgsProcessingParameterDefinition):
                self.addParameter(item)
            else:
                self.addOutput(item)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """A text file is ours to read, also where QGIS cannot, so an empty layer stands in for it here."""
        sources = [
            item.name() for item in self.parameterDefinitions() if isinstance(item, QgsProcessingParameterFeatureSource)
        ]
        stand_ins = {
            name: QgsVectorLayer("None", name, "memory") for name in sources if text_path(parameters.get(name), context)
        }
        return super().checkParameterValues({**parameters, **stand_ins}, context)

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        """Only the points' CRS counts."""
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        if missing := [name for name in ("numpy", "scipy", "pyproj") if find_spec(name) is None]:
            raise QgsProcessingException(
                tr(
                    "Laplace needs {0}, which this QGIS lacks. On Windows add python3-{0} in the OSGeo4W installer; "
                    "on Debian or Ubuntu install python3-{0}; elsewhere run QGIS's own Python with: -m pip install {0}"
                ).format(missing[0])
            )
        import numpy as np

        from .job import Job

        job = Job(self, parameters, context, feedback or QgsProcessingFeedback())
        try:
            with np.errstate(all="ignore"):
                results = job.run(self.run_job)
            self._afterwards = job.afterwards
            return results
        except (LaplaceError, QgsProcessingException) as error:
            message = str(error)
        except MemoryError:
            message = tr("The memory ran out, and nothing was written. Close other programs, or ask for fewer outputs.")
        except Exception as error:
            QgsMessageLog.logMessage(traceback.format_exc(), "Laplace")
            message = tr(
                "Laplace met a fault of its own ({}), and nothing was written. "
                "The details are in the Log Messages panel."
            ).format(repr(error))
        job.log_notes()
        del job  # PyQGIS never frees the frame that an exception comes from
        raise QgsProcessingException(message)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        for step in self._afterwards:
            step(context)
        self._afterwards = []
        return {}
