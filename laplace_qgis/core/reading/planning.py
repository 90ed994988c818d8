"""Turns lines drawn on a map into planned observations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, known
from ..errors import InputError, Notes
from ..geometry.chart import Chart
from ..network import Network
from . import schemas
from .cells import Problems, as_text
from .table import Table, find_fields

# A vertex belongs to the nearest point if that is within this share of the segment's length.
SNAP = 0.1


def numbered(points: Table) -> Table:
    """Points that were only drawn take their row numbers as names."""
    if "id" in find_fields(points, schemas.POINTS, Notes()):
        return points
    return replace(points, header=[*points.header, "id"], columns=[*points.columns, points.numbers.tolist()])


def planned_observations(
    lines: Table, paths: Sequence[Sequence[Floats]], network: Network, types: Sequence[str], both_ways: bool
) -> Table:
    """Each segment is a sight. A row with no `type` takes all of `types`; one that names its ends needs no line."""
    points, problems = network.points, Problems()
    placed = np.flatnonzero(known(points.x))
    if len(placed) < 2:
        raise InputError(
            f"{points.source.layer} has fewer than two points with positions. Draw the planned points first."
        )
    chart = Chart.around(network.frame, points.x, points.y)
    places = chart.places(points.x[placed], points.y[placed])
    tree = cKDTree(np.column_stack([places.real, places.imag]))
    fields = find_fields(lines, schemas.OBSERVATIONS, Notes())
    rows, made = [], []
    for row in range(len(lines)):
        kind, station, target = (
            as_text(lines.columns[fields[name]][row]) if name in fields else ""
            for name in ("type", "station", "target")
        )
        sights = [(station, target)] if station else []
        for path in () if station else paths[row]:
            vertices = chart.places(*network.frame.positions(path[:, 0], path[:, 1]))
            vertices = vertices[np.diff(vertices, prepend=np.inf) != 0]
            if not known(vertices).all():
                continue
            miss, nearest = tree.query(np.column_stack([vertices.real, vertices.imag]))
            if (np.maximum(miss[1:], miss[:-1]) > SNAP * np.abs(np.diff(vertices))).any():
                problems.add(
                    f"{lines.source.row(row)}: a vertex lies {miss.max():.3g} m from the nearest point. Snap it to one."
                )
            names = points.ids[placed[nearest]].tolist()
            sights += zip(names, names[1:])
        if not sights:
            problems.add(
                f"{lines.source.row(row)} has no line, and no `station` and `target`. Draw it, or delete the row."
            )
        for one, other in sights:
            for name in [kind] if kind else types:
                reciprocal = both_ways and not kind and name in ("direction", "zenith")
                for ends in ((one, other), (other, one))[: 1 + reciprocal]:
                    rows.append(row)
                    made.append((name, *ends))
    problems.raise_if_any()
    if not made:
        raise InputError(
            f"{lines.name} plans no observation. Draw lines between the points, and choose what is measured on them."
        )
    table = lines.take(np.array(rows))
    kept = [
        place
        for place in range(len(table.header))
        if place not in (fields.get(name) for name in ("type", "station", "target"))
    ]
    header = ["type", "station", "target", *(table.header[place] for place in kept)]
    picked = {name: field for name, field in table.picked.items() if name not in header[:3]}
    return replace(
        table,
        header=header,
        columns=[*zip(*made), *(table.columns[place] for place in kept)],
        geometry=None,
        picked=picked,
    )
