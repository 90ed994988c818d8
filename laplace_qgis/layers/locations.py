"""Where inputs and outputs are, and that no output lands on an input or on another output."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ..core.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv")
DATABASES = (".gpkg", ".sqlite")


def location_of(layer: QgsVectorLayer) -> tuple[Path | None, str]:
    """The file that a layer is in, and its table there."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if parts.get("path") else None, parts.get("layerName") or ""


def unwrapped(value: Any, context: QgsProcessingContext) -> Any:
    """The layer or text inside whatever Processing hands over for a source or a sink."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return os.fspath(value) if isinstance(value, Path) else value


def is_whole(value: Any) -> bool:
    if not isinstance(value, QgsProcessingFeatureSourceDefinition):
        return True
    return not value.selectedFeaturesOnly and value.featureLimit < 0 and not getattr(value, "filterExpression", "")


def text_path(value: Any, context: QgsProcessingContext) -> Path | None:
    """A text file given by its path, which QGIS then need not open at all."""
    text = unwrapped(value, context)
    if isinstance(text, str) and is_whole(value) and text.lower().endswith(TEXT_SUFFIXES) and os.path.isfile(text):
        return Path(text)
    return None


@dataclass(frozen=True)
class Location:
    """A file, or one table of it. With no `path` it is in memory, or on the server that `server` names."""

    path: Path | None = None
    table: str = ""
    server: str = ""

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> Location:
        path, table = location_of(layer)
        if path is not None:
            return cls(
                path,
                table or layer.dataProvider().subLayers()[0].split("!!::!!")[1]
                if path.suffix.lower() in DATABASES
                else "",
            )
        return cls._on_server(layer.source())

    @classmethod
    def _on_server(cls, text: str) -> Location:
        uri = QgsDataSourceUri(text)
        return cls(
            None, uri.table(), f"{uri.service()} {uri.host()} {uri.database()} {uri.schema()}" * bool(uri.table())
        )

    @classmethod
    def of_sink(cls, text: str) -> Location:
        provider = re.match(r"(\w{3,}):(.*)", text, re.S)
        if text == QgsProcessing.TEMPORARY_OUTPUT or (provider and provider[1] == "memory"):
            return cls()
        if provider and provider[1] != "ogr":
            return cls._on_server(provider[2])
        uri = QgsDataSourceUri(provider[2]) if provider else None
        name, _, table = (
            (uri.database(), "", uri.table())
            if uri and uri.database()
            else text.removeprefix("ogr:").partition("|layername=")
        )
        path = Path(name)
        return cls(path if path.suffix else path.with_suffix(".gpkg"), table)

    def overlaps(self, other: Location) -> bool:
        if self.path is None or other.path is None:
            return bool(self.server) and self == other
        one, two = (
            path.with_suffix(".dbf") if path.suffix.lower() == ".shp" else path for path in (self.path, other.path)
        )
        same = os.path.normcase(one.resolve()) == os.path.normcase(two.resolve()) or (
            one.exists() and two.exists() and one.samefile(two)
        )
        apart = (
            one.suffix.lower() in DATABASES and self.table and other.table and self.table.lower() != other.table.lower()
        )
        return same and not apart


def check_outputs(inputs: dict[str, Location], outputs: dict[str, Location]) -> None:
    problems, taken = [], {f"the input {name}": location for name, location in inputs.items()}
    for name, location in outputs.items():
        where = location.path or location.table
        for other in (other for other, place in taken.items() if location.overlaps(place)):
            problems.append(
                f"The output {name} would overwrite {other} ({where}). Choose another file, or a table of its own "
                "in a GeoPackage: file.gpkg|layername=table."
            )
        if location.path is not None and (location.path.is_dir() or not location.path.parent.is_dir()):
            problems.append(f"The output {name} cannot go to {where}. Choose a file name in a folder that exists.")
        taken[f"the output {name}"] = location
    if problems:
        raise InputError(problems)
