"""Adds an output's rows to an existing layer, in one step at the end of the run, and can take them out again."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsFeatureStore,
    QgsProcessingContext,
    QgsRemappingProxyFeatureSink,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..core.errors import InputError
from ..core.progress import Progress
from .crs import crs_name, stated, transform_between
from .locations import Location, open_layer
from .output import Output
from .sinks import fill
from .writing import LockedError, RefusedError, patiently


class Append:
    def __init__(
        self,
        location: Location,
        mapping: QgsRemappingSinkDefinition,
        output: Output,
        crs: QgsCoordinateReferenceSystem,
        context: QgsProcessingContext,
        progress: Progress,
    ) -> None:
        self.where = location
        self._added: list[int] = []
        self._layer: QgsVectorLayer | None = None
        layer = self.layer
        if not layer.isValid():
            raise InputError(f"{location} cannot be opened to append to. Choose a layer that exists.")
        target = stated(layer.crs())
        if layer.isSpatial() and output.shapes is not None and target.isValid() and not crs.isValid():
            raise InputError(f"Results with no CRS cannot be appended to {location}, which is in {crs_name(target)}.")
        transform_between(crs, target, context.transformContext())
        mapping.setSourceCrs(crs)
        mapping.setDestinationCrs(target)
        mapping.setDestinationFields(layer.fields())
        mapping.setDestinationWkbType(layer.wkbType())
        expressions, store = context.expressionContext(), QgsFeatureStore()
        expressions.setFields(output.fields())
        remapping = QgsRemappingProxyFeatureSink(mapping, store)
        remapping.setExpressionContext(expressions)
        remapping.setTransformContext(context.transformContext())
        fill(remapping, output, location, progress)
        self._rows = store.features()
        drawn = 0 if output.shapes is None else sum(shape is not None for shape in output.shapes.wkb(slice(None)))
        if layer.isSpatial() and sum(row.hasGeometry() for row in self._rows) < drawn:
            raise InputError(f"The results' shapes do not fit the geometry type or the CRS of {location}.")
        self.close()

    @property
    def layer(self) -> QgsVectorLayer:
        if self._layer is None:
            place = self.where
            self._layer = open_layer(str(place)) if place.path else open_layer(place.uri, place.provider)
        return self._layer

    def prepare(self, progress: Progress, last: bool) -> None:
        if self._rows:
            patiently(self._add, progress)

    def _add(self) -> None:
        if not self.layer.isValid():
            self.close()
            raise LockedError
        provider = self.layer.dataProvider()
        # A database takes all rows or none. A plain file may keep some, and then only its ids tell which.
        plain = self.where.path is not None and not self.where.in_database_file
        before = set(self.layer.allFeatureIds()) if plain else set()
        provider.clearErrors()
        done, rows = provider.addFeatures(self._rows, QgsFeatureSink.Flag.RollBackOnErrors)
        if plain:
            self._added = sorted(set(self.layer.allFeatureIds()) - before)
        elif done:
            self._added = [row.id() for row in rows]
        if not done:
            cause = next(iter(provider.errors()), "a row was refused")
            raise LockedError if "is locked" in cause else RefusedError(cause)

    def commit(self) -> None:
        pass

    def undo(self) -> None:
        if self._added and not self.layer.dataProvider().deleteFeatures(self._added):
            raise RefusedError("the appended rows could not be taken out")

    def close(self) -> None:
        if self._layer is not None:
            sip.delete(self._layer)
            self._layer = None
