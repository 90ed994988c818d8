"""Gives a staged table's CRS its number in another GeoPackage. Every file numbers its custom CRSs from one start."""

from __future__ import annotations

import struct

from .sql import identifier, select
from .sqlite import Database

TABLE = "gpkg_spatial_ref_sys"
# Where GDAL starts numbering the CRSs that have no EPSG code.
FIRST_CUSTOM = 100_000
# Fields that only some files have: for a CRS that the old WKT cannot describe, and for a coordinate epoch.
WKT2, EPOCH = "definition_12_063", "epoch"
OPTIONAL = {WKT2: "TEXT NOT NULL DEFAULT 'undefined'", EPOCH: "DOUBLE"}


def _definitions(database: Database, schema: str) -> dict[int, object]:
    """Each CRS's number, and what tells it from the others."""
    fields = database.fields(TABLE, schema)
    optional = ", ".join(name if name in fields else f"NULL AS {name}" for name in OPTIONAL)
    rows = database.run(
        select(f"srs_id + 0, organization, organization_coordsys_id, definition, {optional}", f"{schema}.{TABLE}")
    )
    return {
        number: number
        if number <= 0
        else ((authority.upper(), code) if authority.upper() != "NONE" else wkt2 if wkt == "undefined" else wkt, epoch)
        for number, authority, code, wkt, wkt2, epoch in rows
    }


def number_in_destination(database: Database, staged_number: int) -> int:
    """The CRS is added to the destination if it is new there."""
    ours, theirs = _definitions(database, "staged")[staged_number], _definitions(database, "main")
    if same := [number for number, definition in theirs.items() if definition == ours]:
        return staged_number if staged_number in same else same[0]
    number = max(*theirs, FIRST_CUSTOM) + 1 if staged_number in theirs else staged_number
    staged_fields, instead = database.fields(TABLE, "staged"), {"srs_id": str(number)}
    for name, kind in OPTIONAL.items():
        if name in staged_fields and name not in database.fields(TABLE):
            database.run(f"ALTER TABLE main.{TABLE} ADD COLUMN {name} {kind}")
            database.copy_rows("gpkg_extensions", f"table_name = '{TABLE}' AND column_name = '{name}'", {})
    if WKT2 not in staged_fields:
        instead[WKT2] = "'undefined'"
    database.copy_rows(TABLE, f"srs_id = {staged_number}", instead)
    return number


def renumbered(geometry: str, number: int) -> str:
    """SQL for a geometry with another CRS's number, which each one repeats in its bytes 5 to 8."""
    shape = identifier(geometry)
    return f"CAST(substr({shape}, 1, 4) || x'{struct.pack('=i', number).hex()}' || substr({shape}, 9) AS BLOB)"
