"""What happens in the project once a run has ended."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsLayerTree,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon

from ..package import RESOURCES
from ..styles.symbols import SUMMARY, depth_of, role_of
from .locations import Location


def _sink_into_place(layer: QgsMapLayer, project: QgsProject) -> None:
    """Processing stacks a run's layers by their names, which would bury the points under the rest."""
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is None:
        return
    group, place = node.parent(), None
    siblings = group.children()
    for index in range(siblings.index(node) + 1, len(siblings)):
        other = siblings[index].layer() if QgsLayerTree.isLayer(siblings[index]) else None
        if other is None or other.customProperty(SUMMARY) != layer.customProperty(SUMMARY):
            break
        if depth_of(other) < depth_of(layer):
            place = index + 1
    if place is not None:
        group.insertChildNode(place, node.clone())
        group.removeChildNode(node)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Callable[[QgsVectorLayer], None]) -> None:
        super().__init__()
        self.style = style

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        if isinstance(layer, QgsVectorLayer):
            self.style(layer)
            _sink_into_place(layer, context.project() or QgsProject.instance())
            layer.triggerRepaint()


# Python must hold each post-processor, or it is collected and does nothing.
_stylers: list[_Styler] = []


def style_when_loaded(destination: str, style: Callable[[QgsVectorLayer], None], context: QgsProcessingContext) -> None:
    """Processing loads a layer without its saved style."""
    if context.willLoadLayerOnCompletion(destination):
        _stylers[:] = [styler for styler in _stylers if not sip.isdeleted(styler)] + [_Styler(style)]
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_stylers[-1])


def do_not_load(destination: str, context: QgsProcessingContext) -> None:
    pending = context.layersToLoadOnCompletion()
    if pending.pop(destination, None) is not None:
        context.setLayersToLoadOnCompletion(pending)


def list_report(path: Path, title: str, context: QgsProcessingContext) -> None:
    """In the Results Viewer, where there is one."""
    if viewer := sys.modules.get("processing.core.ProcessingResults"):
        icon = QIcon(str(RESOURCES / "icons" / "laplace.svg"))
        viewer.resultsList.addResult(icon=icon, name=title, timestamp=time.localtime(), result=str(path))


def show_afresh(
    is_replaced: Callable[[Location], bool],
    style: Callable[[QgsVectorLayer], None] | None,
    crs: QgsCoordinateReferenceSystem | None,
    context: QgsProcessingContext,
) -> None:
    """Layers of an earlier run into the same place are still open, with its rows, fields, CRS and exaggeration."""
    project = context.project() or QgsProject.instance()
    for layer in [*project.mapLayers().values(), *context.temporaryLayerStore().mapLayers().values()]:
        if not isinstance(layer, QgsVectorLayer) or not is_replaced(Location.of_layer(layer)):
            continue
        layer.reload()  # which also drops the connections that QGIS keeps to the old file
        if not layer.isEditable():
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
        if crs is not None:
            layer.setCrs(crs)  # a server may have no number for it
        if style is not None and role_of(layer):
            _restyle(layer, style)
        layer.triggerRepaint()


def _restyle(layer: QgsVectorLayer, style: Callable[[QgsVectorLayer], None]) -> None:
    """Our rules and the sheet's scale bars depend on the result. A renderer of another kind is the user's own."""
    # Not in a variable: a renderer's wrapper that outlives it writes to freed memory.
    own = None if isinstance(layer.renderer(), (QgsRuleBasedRenderer, type(None))) else layer.renderer().clone()
    style(layer)
    if own is not None:
        layer.setRenderer(own)
