"""Which layers a sheet shows, in what order, and in what projection."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from ..core.errors import InputError
from ..core.geometry.chart import Chart
from ..layers.crs import frame_of, on_ellipsoid
from ..styles.symbols import ROLE

# From the top down. A layer that is not ours goes beneath them all.
ORDER = ("points", "deflections", "shifts", "laplace", "residuals", "ellipses", "sights", "conditions", "given", "")


def role_of(layer: QgsMapLayer) -> str:
    role = layer.customProperty(ROLE, "")
    return role if role in ORDER else ""


def _own_copy(layer: QgsMapLayer) -> QgsMapLayer:
    """A layer that Processing opened from a file has no style yet, and one in a model's store dies with the run."""
    if isinstance(layer, QgsVectorLayer) and layer.providerType() == "memory":
        copy, style = layer.materialize(QgsFeatureRequest()), QgsMapLayerStyle()
        style.readFromLayer(layer)
        style.writeToLayer(copy)
        return copy
    copy = layer.clone()
    if not role_of(layer):
        copy.loadDefaultStyle()
    return copy


def sheet_layers(chosen: list[QgsMapLayer], project: QgsProject) -> list[QgsMapLayer]:
    visible = [layer for layer in project.layerTreeRoot().checkedLayers() if role_of(layer) not in ("", "given")]
    layers = [
        layer if project.mapLayer(layer.id()) else _own_copy(layer) for layer in chosen or visible if layer.isSpatial()
    ]
    layers = [
        layer
        for layer in layers
        if not (isinstance(layer, QgsVectorLayer) and (layer.featureCount() == 0 or layer.extent().isNull()))
    ]
    if not layers:
        raise InputError("There is nothing to draw. Run Adjust network first, or choose layers that have geometry.")
    return sorted(layers, key=lambda layer: ORDER.index(role_of(layer)))


def _vertices(layer: QgsMapLayer) -> list[tuple[float, float]]:
    if not isinstance(layer, QgsVectorLayer):
        box = layer.extent()
        return [(box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())]
    features = layer.getFeatures(QgsFeatureRequest().setNoAttributes().setLimit(5000))
    return [
        (point.x(), point.y())
        for feature in features
        if feature.hasGeometry()
        for point in [feature.geometry().vertexAt(0)]
    ]


def map_crs(layer: QgsMapLayer) -> QgsCoordinateReferenceSystem:
    """Degrees would distort the ellipses, so a geographic network is drawn on a transverse Mercator about its middle."""
    frame = frame_of(layer.crs())
    if not frame.geographic or frame.ellipsoid is None:
        return layer.crs()
    middle = Chart.around(frame, *frame.positions(*np.array(_vertices(layer)).T))
    return on_ellipsoid(
        frame.ellipsoid, f"+proj=tmerc +lat_0={np.degrees(middle.y):.1f} +lon_0={np.degrees(middle.x):.1f} +units=m"
    )


def _has_outliers(layer: QgsMapLayer) -> bool:
    return role_of(layer) == "residuals" and layer.maximumValue(layer.fields().indexOf("outlier")) == 1


def extent_of(layers: list[QgsMapLayer], crs: QgsCoordinateReferenceSystem, project: QgsProject) -> QgsRectangle:
    """Of the network itself: not of a backdrop, nor of the arrow of one huge residual."""
    ours = [layer for layer in layers if role_of(layer) and not _has_outliers(layer)] or layers
    boxes = []
    for layer in ours:
        if isinstance(layer, QgsVectorLayer) and layer.crs() != crs and layer.featureCount() < 5000:
            request = QgsFeatureRequest().setNoAttributes().setDestinationCrs(crs, project.transformContext())
            boxes += [
                feature.geometry().boundingBox() for feature in layer.getFeatures(request) if feature.hasGeometry()
            ]
        else:
            boxes.append(QgsCoordinateTransform(layer.crs(), crs, project).transformBoundingBox(layer.extent()))
    corners = np.array([(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes])
    return QgsRectangle(*corners[:, :2].min(axis=0).tolist(), *corners[:, 2:].max(axis=0).tolist())
