"""Writes outputs with their styles, and checks every write."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from contextlib import closing
from itertools import repeat
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsGeometry,
    QgsProcessingContext,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ..core.errors import InputError, quoted
from ..core.progress import Progress
from .compat import save_default_style
from .crs import LOCAL_PLANE, intact
from .locations import DATABASES, SQLITE, open_layer
from .output import OWN_KEY, Output
from .sqlite import Database
from .writing import WriteError, writing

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
    spatialite: bool = False,
) -> None:
    """To a staged `path`; `where` is its name for the user."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.driverName = driver = "SQLite" if spatialite or path.suffix.lower() in SQLITE else driver
    if not driver:
        raise InputError(f"{where}: QGIS writes no format with that ending. Use .gpkg.")
    options.fileEncoding, options.layerName = "UTF-8", table
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    # QGIS's empty "SRID=" would leave a table in SQLite with no CRS.
    layer_options = [option for option in QgsVectorFileWriter.defaultLayerOptions(driver) if option != "SRID="]
    if spatialite:
        options.datasourceOptions, layer_options = ["SPATIALITE=YES"], ["LAUNDER=NO"]
    names = {name.lower() for name in output.columns}
    if driver == "GPKG":
        layer_options = [f"FID={OWN_KEY}"] * ("fid" in names) + ["GEOMETRY_NAME=laplace_geom"] * ("geom" in names)
        crs = crs if crs.isValid() else QgsCoordinateReferenceSystem.fromWkt(LOCAL_PLANE)
    options.layerOptions = layer_options
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    writer = QgsVectorFileWriter.create(
        str(path), output.fields(), wkb_type(output), intact(crs), context.transformContext(), options
    )
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise WriteError(where, writer.errorMessage())
        fill(writer, output, where, progress, _guard(driver, where))
    finally:
        sip.delete(writer)  # closes the file, even while a traceback refers to the writer
    _check_and_style(output, path, table, where, spatialite or path.suffix.lower() in DATABASES)


def _check_and_style(output: Output, path: Path, table: str, where: Path, in_database: bool) -> None:
    """Closing a file reports no error, so it is opened again."""
    layer = open_layer(f"{path}|layername={table}" if in_database else str(path), name=table)
    try:
        if len(output) and (not layer.isValid() or layer.featureCount() < len(output)):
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
    if in_database and Path(f"{path}-wal").exists():
        # Closing should have moved SQLite's log into the file. On a full disk it fails to, in silence.
        with writing(where), closing(Database(path, update=True)) as database:
            database.run("PRAGMA wal_checkpoint(TRUNCATE)")
    if any(map(_cut_short, path.parent.iterdir())):
        raise WriteError(where, "it came out incomplete")


def _cut_short(path: Path) -> bool:
    """For the formats that still open when a full disk has taken their end."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".qml", ".shp", ".shx", ".dbf") or not path.exists():
        return False
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(28).ljust(28, b"\xff")
        file.seek(max(size - 16, 0))
        tail = file.read()
    if suffix == ".dbf":
        rows, header, row = struct.unpack_from("<IHH", head, 4)
        return size < header + rows * row
    if suffix in (".shp", ".shx"):
        return size != 2 * struct.unpack_from(">I", head, 24)[0]
    return not (tail.endswith(b"\n") if suffix == ".csv" else b"</qgis>" in tail)
