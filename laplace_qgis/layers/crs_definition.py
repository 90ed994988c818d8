"""What a CRS's definition says, read with GDAL and from PROJ's database, since QGIS shows only part of it."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProjUtils

from ..core.errors import InputError

#: A CRS or a part of one, as PROJJSON.
Part = dict[str, Any]
WKT2 = ["FORMAT=WKT2_2018"]


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """For calls whose failure is reported in our own words. GDAL keeps its handlers by thread."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


def spatial_reference(text: str) -> osr.SpatialReference | None:
    """From a code, WKT, PROJ text or PROJJSON. GDAL would also take a file's name or a URL, so pass neither."""
    reference = osr.SpatialReference()
    # Whether GDAL raises or returns a code is a setting of the whole process, which other plugins change.
    with quiet_gdal(), suppress(RuntimeError):
        if reference.SetFromUserInput(text) == 0:
            return reference
    return None


def from_database(query: str, *values: str) -> list[tuple[Any, ...]]:
    for folder in QgsProjUtils.searchPaths():
        path = Path(folder, "proj.db")
        if path.is_file():
            with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
                return database.execute(query, values).fetchall()
    return []


def as_crs(part: Part) -> QgsCoordinateReferenceSystem:
    reference = spatial_reference(json.dumps(part))
    return QgsCoordinateReferenceSystem.fromWkt(reference.ExportToWkt(WKT2) if reference else "")


def _unbound(part: Part) -> Part:
    """Without the way to WGS 84 that +towgs84, +nadgrids or +geoidgrids attaches."""
    return part.get("source_crs", part)


def _axes(part: Part) -> list[Part]:
    return _unbound(part).get("coordinate_system", {}).get("axis", [])


def _metres(axis: Part) -> float | None:
    unit = axis.get("unit")
    if isinstance(unit, dict):
        return float(unit["conversion_factor"]) if unit.get("type") == "LinearUnit" else None
    return 1.0 if unit == "metre" else None


@dataclass(frozen=True)
class Definition:
    horizontal: Part
    #: Of a compound CRS.
    vertical: Part | None = None

    @classmethod
    def of(cls, crs: QgsCoordinateReferenceSystem) -> Definition:
        """By its code if it has one: of a compound CRS, QGIS 3.22 keeps only that and the horizontal part."""
        registered = crs.authid() and not crs.authid().upper().startswith("USER:")
        reference = (spatial_reference(crs.authid()) if registered else None) or spatial_reference(
            crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT2_2019)
        )
        if reference is None:
            raise InputError(f"GDAL cannot read the definition of the CRS {crs.description()}. Choose another CRS.")
        whole = json.loads(reference.ExportToPROJJSON())
        horizontal, *others = _unbound(whole).get("components", [whole])
        return cls(horizontal, next((part for part in others if "Vertical" in _unbound(part)["type"]), None))

    @property
    def geocentric(self) -> bool:
        return any(axis["direction"] == "geocentricX" for axis in _axes(self.horizontal))

    @property
    def geographic(self) -> bool:
        """QGIS says no for one that is compound or has +towgs84, unless it is registered."""
        return _unbound(self.horizontal).get("coordinate_system", {}).get("subtype") == "ellipsoidal"

    @property
    def metres_per_unit(self) -> float | None:
        """Of x and y, unless they are angles."""
        return next(map(_metres, _axes(self.horizontal)), None)

    @property
    def axes(self) -> str:
        """The compass points of QGIS's x and y.

        QGIS turns north and east into east and north, and leaves every other order. The axes of a polar grid both
        point north or both south, along two meridians, and count as east and north.
        """
        compass = {"east": "e", "west": "w", "north": "n", "south": "s"}
        axes = "".join(compass.get(axis["direction"], "") for axis in _axes(self.horizontal)[:2])
        return axes if axes != "ne" and set(axes) & set("ew") and set(axes) & set("ns") else "en"

    @property
    def _height_axis(self) -> Part:
        axes = _axes(self.vertical) if self.vertical else _axes(self.horizontal)[2:]
        return axes[0] if axes else {}

    @property
    def has_depths(self) -> bool:
        return self._height_axis.get("direction") == "down"

    @property
    def height_unit(self) -> float | None:
        return _metres(self._height_axis)

    @property
    def ellipsoidal_heights(self) -> bool | None:
        if self.vertical:
            return False
        # PROJ calls the height of a bare +vunits ellipsoidal, but writes just that for heights above a geoid too.
        from_proj_text = _unbound(self.horizontal).get("name") == "unknown"
        return True if "ellipsoidal" in self._height_axis.get("name", "").lower() and not from_proj_text else None

    @property
    def _geodetic(self) -> Part:
        part = _unbound(self.horizontal)
        while "base_crs" in part:
            part = part["base_crs"]
        return part

    @property
    def datum(self) -> Part:
        """Empty for a local CRS."""
        geodetic = self._geodetic
        datum = geodetic.get("datum") or geodetic.get("datum_ensemble") or {}
        return datum if "ellipsoid" in datum else {}

    def geographic_crs(self, with_height: bool = True) -> QgsCoordinateReferenceSystem:
        """Longitude and latitude on the same datum: the registered CRS if there is one, and in 3D if there is one."""
        name = self.datum["name"]
        codes = from_database(
            "SELECT crs.auth_name || ':' || crs.code FROM geodetic_crs crs JOIN geodetic_datum datum"
            " ON datum.auth_name = crs.datum_auth_name AND datum.code = crs.datum_code"
            " WHERE datum.name IN (?, ?) AND crs.type LIKE 'geographic%' AND NOT crs.deprecated ORDER BY"
            " crs.auth_name != 'EPSG', crs.coordinate_system_code NOT IN (6422, 6423), crs.type != ?, crs.code",
            name,
            f"{name} ensemble",
            "geographic 3D" if with_height else "geographic 2D",
        )
        for (code,) in codes:
            if (crs := QgsCoordinateReferenceSystem(code)).isValid():
                return crs
        axes = [
            {"name": "Longitude", "abbreviation": "lon", "direction": "east", "unit": "degree"},
            {"name": "Latitude", "abbreviation": "lat", "direction": "north", "unit": "degree"},
        ]
        part = {key: value for key, value in self._geodetic.items() if key in ("name", "datum", "datum_ensemble")}
        part |= {"type": "GeographicCRS", "coordinate_system": {"subtype": "ellipsoidal", "axis": axes}}
        return as_crs(self.horizontal | {"source_crs": part} if "source_crs" in self.horizontal else part)
