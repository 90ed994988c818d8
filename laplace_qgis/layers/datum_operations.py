"""PROJ's operations between two datums. GDAL does not tell which it takes, so one is chosen here and handed to it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsDatumTransform

from ..core.arrays import Floats, known
from .crs import intact
from .crs_definition import Definition, quiet_gdal

#: West, south, east and north, in degrees. West is the greater across the antimeridian.
Area = tuple[float, float, float, float]
WORLD: Area = (-180, -90, 180, 90)
WGS84, ETRS89, ETRF2000 = "EPSG:4979", "EPSG:4937", "EPSG:7931"


def _transformation(pipeline: str) -> osr.CoordinateTransformation | None:
    # Where a CRS is 2D, PROJ sets the height aside during a Helmert step, and puts it back unchanged.
    pipeline = re.sub(r" \+step (\+inv )?\+proj=(push|pop) \+v_3( \+omit_(fwd|inv))?", "", pipeline)
    options = osr.CoordinateTransformationOptions()
    with quiet_gdal(), suppress(RuntimeError):
        options.SetOperation(pipeline)
        return osr.CreateCoordinateTransformation(None, None, options) if pipeline else None
    return None


@dataclass(frozen=True)
class Operation:
    """From one geographic CRS to another, with longitude first."""

    steps: tuple[str, ...]
    #: In metres. Infinite where none is stated.
    accuracy: float = math.inf
    #: Run one after the other.
    pipelines: tuple[str, ...] = ()
    #: It applies where they all overlap.
    areas: tuple[Area, ...] = (WORLD,)
    missing_grids: tuple[str, ...] = ()

    def __str__(self) -> str:
        stated = f"stated accuracy {self.accuracy:.3g} m" if math.isfinite(self.accuracy) else "no stated accuracy"
        return f"{' + '.join(self.steps)}, {stated}"

    def then(self, other: Operation) -> Operation:
        return Operation(
            self.steps + other.steps,
            self.accuracy + other.accuracy,
            self.pipelines + other.pipelines,
            self.areas + other.areas,
            self.missing_grids + other.missing_grids,
        )

    @cached_property
    def runs(self) -> bool:
        return not self.missing_grids and all(_transformation(pipeline) is not None for pipeline in self.pipelines)

    @property
    def lacks(self) -> tuple[str, ...]:
        """Of one that does not run. QGIS does not count a deformation model among the grids."""
        return self.missing_grids or tuple(re.findall(r"\+(?:model|file|\w*grids)=(\S+)", " ".join(self.pipelines)))

    @property
    def ballpark_steps(self) -> int:
        return sum("ballpark" in step.lower() for step in self.steps)

    @property
    def is_ballpark(self) -> bool:
        return self.ballpark_steps == len(self.steps)

    @property
    def is_horizontal(self) -> bool:
        """A step of it shifts longitude and latitude alone."""
        return bool(re.search(r"proj=(hgridshift|geogoffset|tinshift|horner)|no_z_transform", " ".join(self.pipelines)))

    @property
    def reference_epoch(self) -> float:
        """That of the last step to have one. PROJ would let each step of a chain take its own."""
        epochs = re.findall(r"t_epoch=([\d.]+)", " ".join(self.pipelines))
        return float(epochs[-1]) if epochs else math.inf

    def degrees_outside(self, longitude: Floats, latitude: Floats) -> Floats:
        outside = np.zeros(len(longitude))
        for west, south, east, north in self.areas:
            width = (east - west) % 360 or 360
            off_east = np.abs((longitude - west - width / 2 + 180) % 360 - 180) - width / 2
            outside = np.max([outside, off_east, south - latitude, latitude - north], axis=0)
        return outside

    def apply(self, coordinates: Floats) -> Floats:
        """Rows of x, y, height and epoch become rows of x, y and height, or NaN."""
        for transformation in map(_transformation, self.pipelines):
            given, coordinates = coordinates, np.c_[np.full((len(coordinates), 3), np.nan), coordinates[:, 3]]
            with quiet_gdal():
                # One at a time: where GDAL is set to raise, one failure would take the others with it.
                for row in np.flatnonzero(known(given[:, :3]).all(axis=1)):
                    with suppress(RuntimeError):
                        if transformation is not None:
                            coordinates[row, :3] = transformation.TransformPoint(*given[row].tolist())[:3]
        return np.where(np.isfinite(coordinates[:, :3]).all(axis=1, keepdims=True), coordinates[:, :3], np.nan)


def operations_between(source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem) -> list[Operation]:
    """In PROJ's order, with those whose grids are missing. It lists some only in 3D, and some only in 2D."""
    if source == target:
        return [Operation((), 0.0)]
    flat = [intact(Definition.of(crs).geographic_crs(with_height=False)) for crs in (source, target)]
    operations = []
    for found in (*QgsDatumTransform.operations(source, target), *QgsDatumTransform.operations(*flat)):
        steps = [step for step in found.name.split(" + ") if not re.search("Conversion from|axis order|Null geo", step)]
        box = found.bounds
        area = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        operations.append(
            Operation(
                tuple(re.sub(r" \((geog[23]D|geocentric|geographic)\)", "", step) for step in steps or [found.name]),
                found.accuracy if found.accuracy >= 0 else math.inf,
                (found.proj,),
                (area if area[1] < area[3] else WORLD,),
                tuple(grid.shortName for grid in found.grids if not (grid.isAvailable or found.isAvailable)),
            )
        )
    return operations


def detours(source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem) -> Iterator[Operation]:
    """Ways that PROJ does not try: through ETRF2000 as a member of ETRS89, and through WGS 84."""
    wgs84, etrs89, etrf2000 = (intact(QgsCoordinateReferenceSystem(code)) for code in (WGS84, ETRS89, ETRF2000))
    if wgs84 in (source, target):
        return  # WGS 84 follows the ITRF, so the way through ETRS89 would add the drift of a plate.

    def real(start: QgsCoordinateReferenceSystem, end: QgsCoordinateReferenceSystem) -> list[Operation]:
        return [operation for operation in operations_between(start, end) if not operation.ballpark_steps]

    def chained(*legs: list[Operation]) -> list[Operation]:
        return [first.then(second) for first, second in product(*legs)]

    # A null step from WGS 84 would only give a ballpark operation a better name.
    from_wgs84 = [operation for operation in real(wgs84, target) if operation.pipelines not in ((), ("+proj=noop",))]
    yield from chained(operations_between(source, wgs84), from_wgs84)
    # The accuracy is the one that EPSG gives the ETRS89 ensemble.
    member = [Operation(("ETRF2000 taken as ETRS89",), 0.1)]
    if to_etrf2000 := [operation for operation in real(source, etrf2000) if math.isfinite(operation.accuracy)]:
        from_etrs89 = real(etrs89, target) + chained(real(etrs89, wgs84), from_wgs84)
        yield from chained(chained(to_etrf2000, member), from_etrs89)
    if source == etrs89:
        yield from chained(member, real(etrf2000, target))


def ranked(operations: Iterable[Operation], longitude: Floats, latitude: Floats) -> list[Operation]:
    """The best for all positions first, since a change of operation between a baseline's ends would bend it."""

    def rank(operation: Operation) -> tuple[bool, int, float, int, float]:
        outside = operation.degrees_outside(longitude, latitude)
        count = np.count_nonzero(outside)
        return operation.is_ballpark, count, outside.min(), operation.ballpark_steps, operation.accuracy

    return sorted(operations, key=rank)
