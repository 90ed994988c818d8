"""Writes outputs, checks every write, and makes their styles last."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import repeat
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ..core.errors import InputError, quoted
from ..core.progress import Progress
from .compat import save_default_style
from .locations import DATABASES
from .output import OWN_KEY, Output
from .staging import WriteError, database, writing

CHUNK = 5_000
# What a spreadsheet would run as a formula. A signed number or angle is none.
FORMULAS = {"CSV": re.compile(r"[=@\t\r]|[+-](?![\d\s.,:°'\"′″eE-]*$)"), "ODS": re.compile("of:=")}
SHAPEFILE_TEXT = 254


def wkb_type(output: Output) -> Any:
    return QgsWkbTypes.Type.NoGeometry if output.shapes is None else output.shapes.wkb_type


def fill(
    sink: QgsFeatureSink, output: Output, where: object, progress: Progress, guard: Callable[[str], str] | None = None
) -> None:
    feature, geometry, add, fast = (
        QgsFeature(output.fields()),
        QgsGeometry(),
        sink.addFeature,
        QgsFeatureSink.Flag.FastInsert,
    )
    for start in range(0, len(output), CHUNK):
        progress.tick(start / len(output))
        rows = slice(start, start + CHUNK)
        columns = output.cells(rows)
        if guard is not None:
            columns = [[guard(cell) if isinstance(cell, str) else cell for cell in column] for column in columns]
        for attributes, wkb in zip(
            map(list, zip(*columns)), repeat(None) if output.shapes is None else output.shapes.wkb(rows)
        ):
            if wkb is None:
                feature.clearGeometry()
            else:
                geometry.fromWkb(wkb)
                feature.setGeometry(geometry)
            feature.setAttributes(attributes)
            if not add(feature, fast):
                raise WriteError(where, sink.lastError() or "a row was refused")
    if not sink.flushBuffer():
        raise WriteError(where, sink.lastError() or "the last rows were refused")


def _guard(driver: str, where: object) -> Callable[[str], str] | None:
    def fits(text: str) -> str:
        if len(text.encode()) > SHAPEFILE_TEXT:
            raise InputError(
                f"{where}: the text {quoted(text)} is too long for a shapefile. Write to a GeoPackage instead."
            )
        return text

    if driver in FORMULAS:
        return lambda text: "'" + text if FORMULAS[driver].match(text) else text
    return fits if driver == "ESRI Shapefile" else None


def write_file(
    output: Output,
    path: Path,
    table: str,
    where: Path,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress,
) -> None:
    """To a staged `path`; `where` is its name for the user."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    if not driver:
        raise InputError(f"{where}: QGIS writes no format with that ending. Use .gpkg.")
    options.fileEncoding, options.layerName = "UTF-8", table
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    layer_options = QgsVectorFileWriter.defaultLayerOptions(driver)
    names = {name.lower() for name in output.columns}
    if driver == "GPKG":
        layer_options = [f"FID={OWN_KEY}"] * ("fid" in names) + ["GEOMETRY_NAME=laplace_geom"] * ("geom" in names)
    options.layerOptions = layer_options
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    writer = QgsVectorFileWriter.create(
        str(path), output.fields(), wkb_type(output), crs, context.transformContext(), options
    )
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise WriteError(where, writer.errorMessage())
        fill(writer, output, where, progress, _guard(driver, where))
    finally:
        sip.delete(writer)  # closes the file, even while a traceback refers to the writer
    _check_and_style(output, path, table, where)


def _check_and_style(output: Output, path: Path, table: str, where: Path) -> None:
    """Closing a file reports no error, so it is opened again."""
    in_database = path.suffix.lower() in DATABASES
    if in_database:
        with writing(where), database(path) as connection:
            # Saving a style over an old one would hang QGIS 3.22 on a dialog.
            if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'layer_styles'").fetchone():
                connection.execute(
                    "DELETE FROM layer_styles WHERE lower(f_table_name) = lower(?) AND styleName = ?", (table, table)
                )
    layer = QgsVectorLayer(
        f"{path}|layername={table}" if in_database else str(path), table, "ogr", QgsVectorLayer.LayerOptions(False)
    )
    try:
        cut_short = path.suffix.lower() == ".csv" and not _ends_whole(path)
        if cut_short or (len(output) and (not layer.isValid() or layer.featureCount() < len(output))):
            raise WriteError(where, "it came out incomplete")
        if output.style is not None and layer.isValid() and (in_database or layer.isSpatial()):
            output.style(layer)
            message, saved = (
                (save_default_style(layer, table), False)
                if in_database
                else layer.saveNamedStyle(str(path.with_suffix(".qml")))
            )
            if message and not saved:
                raise WriteError(where, message)
    finally:
        sip.delete(layer)


def _ends_whole(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        return file.read() == b"\n"


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Callable[[QgsVectorLayer], None]) -> None:
        super().__init__()
        self.style = style

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        if isinstance(layer, QgsVectorLayer):
            self.style(layer)
            layer.triggerRepaint()


# Python must hold each post-processor, or it is collected and does nothing.
_stylers: list[_Styler] = []


def style_when_loaded(destination: str, style: Callable[[QgsVectorLayer], None], context: QgsProcessingContext) -> None:
    """Processing loads a layer without its saved style."""
    if context.willLoadLayerOnCompletion(destination):
        _stylers[:] = [styler for styler in _stylers if not sip.isdeleted(styler)] + [_Styler(style)]
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_stylers[-1])
