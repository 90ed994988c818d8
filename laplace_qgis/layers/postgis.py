"""Outputs to PostGIS: filled under another name, then put in place in one transaction with their styles."""

from __future__ import annotations

import contextlib
import json
import re
import uuid
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ..core.errors import InputError, Notes
from ..core.progress import Progress
from .crs import crs_name
from .locations import POSTGRES, Location, open_layer
from .output import Output
from .postgis_swap import Staged, TableSwap, text
from .sinks import fill, wkb_type
from .sql import identifier, select
from .writing import RefusedError, WriteError, writing

# PostgreSQL cuts a longer name short, and would then take two names for one.
NAME_BYTES = 63
# One running server and one of its databases, by whatever host name, port or service it is reached.
IDENTITY = "extract(epoch FROM pg_postmaster_start_time())::text || ' ' || current_database()"

TableKey = tuple[str, str, str]


def _ask(uri: str, query: str) -> list[list[Any]]:
    try:
        connection = QgsProviderRegistry.instance().providerMetadata(POSTGRES).createConnection(uri, {})
        return list(connection.executeSql(query))
    except Exception as error:  # on QGIS 3.22 it is of a class that PyQGIS does not export
        raise RefusedError(error) from None


def _qualified(uri: QgsDataSourceUri) -> str:
    return ".".join(identifier(name) for name in (uri.schema(), uri.table()) if name)


@dataclass(frozen=True)
class ServerTable:
    """An output's table, as the server itself names it."""

    database: str
    schema: str
    name: str
    user: str

    @property
    def key(self) -> TableKey:
        return self.database, self.schema, self.name


class Servers:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._tables: dict[Location, ServerTable] = {}
        self._staged: dict[tuple[str, str], list[Staged]] = {}
        self._leftovers: list[tuple[str, str]] = []

    def table(self, output: Location) -> ServerTable:
        if output not in self._tables:
            if not 0 < len(output.table.encode()) <= NAME_BYTES:
                raise InputError(f"{output}: a table in PostGIS needs a name of 1 to {NAME_BYTES} bytes.")
            query = f"SELECT {IDENTITY}, coalesce(current_schema()::text, 'public'), current_user::text"
            ((database, schema, user),) = _ask(output.uri, query)
            self._tables[output] = ServerTable(
                database, QgsDataSourceUri(output.uri).schema() or schema, output.table, user
            )
        return self._tables[output]

    def _own_key(self, layer: Location) -> set[TableKey]:
        """With no schema, a layer's table is the first of its name on the search path."""
        known = f"c.oid = to_regclass({text(_qualified(QgsDataSourceUri(layer.uri)))}) AND n.oid = c.relnamespace"
        query = select(f"{IDENTITY}, n.nspname::text, c.relname::text", "pg_class c, pg_namespace n", known)
        return {(database, schema, name) for database, schema, name in _ask(layer.uri, query)}

    def tables_read(self, layer: Location) -> set[TableKey]:
        """The server's plan names the tables behind a view, a query or a filter."""
        uri = QgsDataSourceUri(layer.uri)
        is_query = layer.table.startswith("(")
        keys, source = (set(), f"{layer.table} AS query") if is_query else (self._own_key(layer), _qualified(uri))
        ((database,),) = _ask(layer.uri, f"SELECT {IDENTITY}")
        for condition in {"true", uri.sql() or "true"}:
            ((plan,),) = _ask(layer.uri, f"EXPLAIN (VERBOSE, FORMAT YAML) {select('*', source, condition)}")
            found = re.findall(r'Relation Name: (".*")\n\s*Schema: (".*")', plan)
            keys |= {(database, json.loads(schema), json.loads(name)) for name, schema in found}
        return keys

    def is_table(self, output: Location, layer: Location) -> bool:
        """Only a namesake's server is asked, as a project may hold layers of servers that are out of reach."""
        if not output.provider == layer.provider == POSTGRES or output.table != layer.table:
            return False
        with contextlib.suppress(RefusedError):
            return self.table(output).key in self._own_key(layer)
        return False

    def stage(
        self,
        location: Location,
        output: Output,
        crs: QgsCoordinateReferenceSystem,
        progress: Progress,
    ) -> Location:
        """Returns where the table will be."""
        with writing(location):
            table = self.table(location)
        uri, name = QgsDataSourceUri(location.uri), f"laplace_{uuid.uuid4().hex[:12]}"
        geometry = "" if output.shapes is None else uri.geometryColumn() or "geom"
        uri.setDataSource(table.schema, name, geometry, "", uri.keyColumn())
        self._leftovers.append((location.uri, _qualified(uri)))
        exporter = QgsVectorLayerExporter(uri.uri(False), POSTGRES, output.fields(), wkb_type(output), crs)
        try:
            if exporter.errorCode():
                raise WriteError(location, exporter.errorMessage())
            fill(exporter, output, location, progress)
        finally:
            sip.delete(exporter)
        with writing(location):
            ((count,),) = _ask(location.uri, select("count(*)", _qualified(uri)))
        if count != len(output):
            raise WriteError(location, "it came out incomplete")
        style = _style(uri, output, crs, location, self._notes)
        staged = Staged(location, table.schema, name, geometry, style)
        self._staged.setdefault((table.database, table.user), []).append(staged)
        uri.setDataSource(table.schema, table.name, geometry, "", uri.keyColumn())
        return replace(location, uri=uri.uri(False))

    def swaps(self) -> list[TableSwap]:
        return [TableSwap(self._staged[key], self._notes) for key in sorted(self._staged)]

    def discard(self) -> None:
        for uri, table in self._leftovers:
            with contextlib.suppress(RefusedError):
                _ask(uri, f"DROP TABLE IF EXISTS {table}")


def _style(
    uri: QgsDataSourceUri, output: Output, crs: QgsCoordinateReferenceSystem, where: Location, notes: Notes
) -> str:
    layer, document = open_layer(uri.uri(False), POSTGRES), QDomDocument()
    try:
        if layer.isSpatial() and crs.isValid() and not layer.crs().isValid():
            notes.warn(
                f"{where} is stored with no SRID, as the database has none for {crs_name(crs)}. "
                "Set that CRS on the layer whenever you load it anew."
            )
        if output.style is None:
            return ""
        output.style(layer)
        layer.exportNamedStyle(document)
        return str(document.toString())
    finally:
        sip.delete(layer)
