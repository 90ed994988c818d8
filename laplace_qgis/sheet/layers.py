"""Which layers a sheet shows, in what order, and in what projection."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCsException,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from ..core.errors import InputError
from ..core.geometry.chart import Chart
from ..layers.crs import crs_name, crs_of, frame_of, intact, is_lost, on_ellipsoid, transform_between
from ..styles.symbols import depth_of, role_of


def _lasting(layer: QgsMapLayer, project: QgsProject, context: QgsProcessingContext) -> QgsMapLayer:
    """A layer that Processing opened from a file has no style yet, and one that it will not load dies with the run."""
    if project.mapLayer(layer.id()):
        return layer
    if not role_of(layer):
        layer.loadDefaultStyle()
    if context.willLoadLayerOnCompletion(layer.id()) or context.willLoadLayerOnCompletion(layer.source()):
        return layer
    in_memory = layer.providerType() == "memory"
    copy, style = layer.materialize(QgsFeatureRequest()) if in_memory else layer.clone(), QgsMapLayerStyle()
    style.readFromLayer(layer)
    style.writeToLayer(copy)
    copy.setCrs(layer.crs())
    return project.addMapLayer(copy, False)


def sheet_layers(chosen: list[QgsMapLayer], project: QgsProject, context: QgsProcessingContext) -> list[QgsMapLayer]:
    def has_something(layer: QgsMapLayer) -> bool:
        if not isinstance(layer, QgsVectorLayer):
            return True
        return layer.isSpatial() and any(feature.hasGeometry() for feature in layer.getFeatures())

    visible = [layer for layer in project.layerTreeRoot().checkedLayers() if role_of(layer) not in ("", "given")]
    layers = [_lasting(layer, project, context) for layer in chosen or visible if has_something(layer)]
    if not layers:
        raise InputError("There is nothing to draw. Run Adjust network first, or choose layers that have geometry.")
    for layer in layers:
        if is_lost(layer.crs()):
            crs = intact(layer.crs())
            layer.setCrs(QgsCoordinateReferenceSystem())  # or QGIS would see no change
            layer.setCrs(crs)
    return sorted(layers, key=depth_of)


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
    """Degrees would distort the ellipses, so a geographic network is drawn on a transverse Mercator about its
    middle.
    """
    frame = frame_of(crs_of(layer))
    if not frame.geographic or frame.ellipsoid is None:
        return crs_of(layer)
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
        transform = transform_between(layer.crs(), crs, project.transformContext())
        try:
            if isinstance(layer, QgsVectorLayer) and layer.crs() != crs and layer.featureCount() < 5000:
                for feature in layer.getFeatures(QgsFeatureRequest().setNoAttributes()):
                    if feature.hasGeometry():
                        shape = feature.geometry()
                        shape.transform(transform)
                        boxes.append(shape.boundingBox())
            else:
                boxes.append(transform.transformBoundingBox(layer.extent()))
        except QgsCsException:
            raise InputError(
                f"{layer.name()} has no place in {crs_name(crs)}. Choose another CRS for the map."
            ) from None
    corners = np.array([(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes])
    return QgsRectangle(*corners[:, :2].min(axis=0).tolist(), *corners[:, 2:].max(axis=0).tolist())
