"""The layer of eccentric stations and targets."""

from __future__ import annotations

import numpy as np

from ..angles import TURN, AngleUnit
from ..network import Eccentricities
from .cells import Cells
from .names import Names


def read_eccentricities(cells: Cells, names: Names, unit: AngleUnit, metres_per_unit: float) -> Eccentricities:
    cells.require("point", "offset", "angle")
    every = np.ones(len(cells), bool)
    point, reference = names.find(cells, "point"), names.find(cells, "reference")
    cells.fault(point < 0, "point", "names no point. Fill it in")
    offset, angle = cells.lengths("offset", metres_per_unit), cells.angles("angle", unit)
    cells.need("offset", offset, every)
    cells.need("angle", angle, every)
    cells.fault(offset < 0, "offset", "is negative. Give a length, and turn the angle by half a circle")
    cells.fault(np.abs(angle) > TURN * (1 + 1e-12), "angle", "is more than a full circle. Check the angle unit")
    is_target = cells.keywords("role", {"": 0, "station": 0, "target": 1}, "station or target") == 1
    if (cells.texts("role") == "").any():
        cells.notes.warn(f"{cells.table.name}: rows with no `role` were read as eccentric stations.")
    at_centre = (
        cells.keywords("measured_at", {"": 0, "eccentric": 0, "centre": 1, "center": 1}, "eccentric or centre") == 1
    )
    cells.fault(
        (is_target | at_centre) & (reference < 0),
        "reference",
        "will not do for a target, or an angle measured at the centre. Name the point that the angle starts from",
    )
    cells.fault((reference == point) & (point >= 0), "reference", "is the point itself. Name another")
    set_id = cells.texts("set_id")
    first: dict[tuple[int, bool, str], int] = {}
    keys = zip(point.tolist(), is_target.tolist(), set_id)
    cells.fault(
        [row for row, key in enumerate(keys) if first.setdefault(key, row) != row],
        "point",
        "has an earlier row for this role. Tell them apart by `set_id`",
    )
    return Eccentricities(point, offset, angle, is_target, reference, at_centre, set_id, cells.table.source)
