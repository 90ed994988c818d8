"""Which of a project's layers are in edit mode, known to a background run without its touching them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt, pyqtSlot

from .locations import Location


class EditWatch(QObject):
    def __init__(self, project: QgsProject | None) -> None:
        super().__init__()
        self._project = project or QgsProject.instance()
        #: Each layer's name and place. The list is replaced, never changed, so that any thread may read it.
        self.edited: list[tuple[str, Location]] = []
        self._links: list[Any] = []
        self._follow(self._project.layersAdded, self._watch)
        self._follow(self._project.layersRemoved, self._look)
        self._watch()

    def _follow(self, signal: Any, slot: Any) -> None:
        self._links.append(signal.connect(slot, Qt.ConnectionType.DirectConnection))

    def _layers(self) -> list[QgsVectorLayer]:
        return [layer for layer in self._project.mapLayers().values() if isinstance(layer, QgsVectorLayer)]

    @pyqtSlot()
    def _watch(self) -> None:
        while len(self._links) > 2:
            QObject.disconnect(self._links.pop())
        for layer in self._layers():
            self._follow(layer.editingStarted, self._look)
            self._follow(layer.editingStopped, self._look)
        self._look()

    @pyqtSlot()
    def _look(self) -> None:
        self.edited = [(layer.name(), Location.of_layer(layer)) for layer in self._layers() if layer.isEditable()]

    def close(self) -> None:
        for link in self._links[:]:
            QObject.disconnect(link)
