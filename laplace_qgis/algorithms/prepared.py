"""All that a run takes from the project, read on the project's own thread before the run leaves it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ..core.errors import InputError
from ..layers.editing import EditWatch
from ..layers.locations import Location, is_whole, text_path, unwrapped
from ..layers.snapshot import Snapshot


def is_given(value: Any, context: QgsProcessingContext) -> bool:
    value = unwrapped(value, context)
    return isinstance(value, QgsVectorLayer) or bool(value)


class Prepared:
    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        #: Each input table: a layer, or a text file that QGIS need not open.
        self.sources: dict[str, Snapshot | Path] = {}
        #: What no output may overwrite.
        self.inputs: list[tuple[str, Location]] = []
        for definition in algorithm.parameterDefinitions():
            name, value = definition.name(), parameters.get(definition.name())
            if definition.type() not in ("source", "file") or not is_given(value, context):
                continue
            if definition.type() == "file":
                self.inputs.append((name, Location(Path(algorithm.parameterAsString(parameters, name, context)))))
            elif path := text_path(value, context):
                self.sources[name] = path
                self.inputs.append((name, Location(path)))
            else:
                layer = _layer(name, unwrapped(value, context), context)
                part = None if is_whole(value) else algorithm.parameterAsSource(parameters, name, context)
                self.sources[name] = snapshot = Snapshot(layer, part)
                self.inputs += [(name, location) for location in snapshot.locations]
        self.crs = QgsCoordinateReferenceSystem()
        if algorithm.parameterDefinition("CRS") is not None:
            self.crs = algorithm.parameterAsCrs(parameters, "CRS", context)
        self.editing = EditWatch(context.project())

    def drawn(self, name: str) -> Snapshot | None:
        """An input that is a layer with geometry."""
        source = self.sources.get(name)
        return source if isinstance(source, Snapshot) and source.spatial else None

    def close(self) -> None:
        self.sources.clear()
        self.editing.close()


def _layer(name: str, value: Any, context: QgsProcessingContext) -> QgsVectorLayer:
    layer = value if isinstance(value, QgsVectorLayer) else QgsProcessingUtils.mapLayerFromString(str(value), context)
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
        raise InputError(f"{name}: {value} cannot be opened as a layer. Check its name and its format.")
    return layer
