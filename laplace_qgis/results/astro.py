"""The layers of the astrogeodetic methods."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.angles import ARC_SECOND, MILLIMETRE
from ..core.arrays import Floats, filled, known
from ..core.astro.datum_fit import DatumFit
from ..core.astro.deflections import LaplaceStations
from ..core.astro.geoid import Geoid
from ..core.astro.orientation import Orientation, OrientMethod
from ..core.errors import Notes
from ..core.quality.statistics import critical_value
from ..core.reading import schemas
from ..core.reading.cells import unit_in_name
from ..core.reading.survey import Survey
from ..core.reading.table import Table, find_fields
from ..layers.output import Output
from ..styles import astro as style
from ..styles import vectors
from .drawing import Drawing
from .points import coordinate_columns, placed_points, shift_arrows, shift_columns
from .rows import names

Builders = dict[str, Callable[[], Output]]


def laplace_points(
    drawing: Drawing, stations: LaplaceStations, confidence: float = 0.95, more: dict[str, Any] | None = None
) -> Output:
    network, table = stations.network, drawing.survey.points
    seconds = {"xi": stations.xi, "eta": stations.eta, "theta": stations.theta, "eta_az": stations.eta_from_azimuth}
    azimuths = {"laplace_az": stations.laplace_azimuth, "geod_az": stations.geodetic_azimuth}
    tested = {
        "diff": stations.difference,
        "sd_diff": stations.sd_difference,
        "sd_xi": stations.sd_xi,
        "sd_eta": stations.sd_eta,
        "sd_eta_az": stations.sd_eta_from_azimuth,
    }
    columns = {"id": names(network, stations.point), "target": names(network, stations.target)}
    for group, unit in ((seconds, ARC_SECOND), (azimuths, network.angle_unit.radians), (tested, ARC_SECOND)):
        columns |= {name: values / unit for name, values in group.items()}
    columns |= {"signif": stations.significant(confidence), **(more or {})}
    styled = partial(style.laplace, drawing.density, style.class_step(columns["diff"]), more is None)
    return Output(columns, drawing.points(stations.point), styled).carrying(table and table.take(stations.point))


def deflection_arrows(drawing: Drawing, stations: LaplaceStations) -> Output:
    """A station with one component has its arrow along that one."""
    xi, eta = (stations.by_point(values) / ARC_SECOND for values in (stations.xi, stations.best_eta))
    at = np.flatnonzero(known(xi) | known(eta))
    xi, eta = xi[at], eta[at]
    north, east = filled(xi, 0.0), filled(eta, 0.0)
    factor = drawing.exaggeration(np.hypot(north, east), share=0.6)
    columns = {
        "id": names(stations.network, at),
        "xi": xi,
        "eta": eta,
        "theta": np.hypot(xi, eta),
        "exagg": np.full(len(at), factor),
    }
    return Output(
        columns,
        drawing.arrows(at, east * factor, north * factor),
        partial(vectors.deflections, drawing.density, factor),
    )


def laplace_pairs(drawing: Drawing, stations: LaplaceStations, confidence: float) -> Output:
    one, other, misclosure, sd = stations.pairs()
    columns = {
        "station": names(stations.network, one),
        "target": names(stations.network, other),
        "misclosure": misclosure / ARC_SECOND,
    }
    columns |= {"sd": sd / ARC_SECOND, "signif": np.abs(misclosure) > critical_value(1 - confidence) * sd}
    return Output(columns, drawing.lines(one, other), partial(style.pairs, drawing.density))


def _moved_layers(
    drawing: Drawing, before: LaplaceStations, after: LaplaceStations, more: dict[str, Any], exaggeration: float
) -> Builders:
    """For a network that has been moved. No field that depends on the position is carried through as it was."""
    points, table = after.network.points, drawing.survey.points
    new = coordinate_columns(drawing, points.height) | {"geoid": points.geoid}
    new |= _deflection_columns(after)
    if table is not None:
        places = {name: place for name, place in find_fields(table, schemas.POINTS, Notes()).items() if name in new}
        if "geoid" in places and unit_in_name(table.header[places["geoid"]]) == "ft":
            new["geoid"] = points.geoid / after.network.conventions.height_unit.metres
        drawing = Drawing(replace(drawing.survey, points=_renewed(table, places, new)), points.x, points.y)
    return {
        "ADJUSTED_POINTS": lambda: placed_points(drawing, more, points.height, geoid=points.geoid),
        "SHIFTS": lambda: shift_arrows(drawing, exaggeration),
        "LAPLACE": lambda: laplace_points(drawing, after, more={"diff_start": before.difference / ARC_SECOND}),
    }


def _renewed(table: Table, places: dict[str, int], new: dict[str, Floats]) -> Table:
    """The table with new values in some fields, which keep the names that the user gave them."""
    columns = list(table.columns)
    for name, place in places.items():
        columns[place] = [None if math.isnan(value) else value for value in new[name].tolist()]
    renewed = {table.header[place] for place in places.values()}
    return replace(table, columns=columns, types={name: of for name, of in table.types.items() if name not in renewed})


def _deflection_columns(stations: LaplaceStations) -> dict[str, Floats]:
    return {"xi": stations.by_point(stations.xi) / ARC_SECOND, "eta": stations.by_point(stations.eta) / ARC_SECOND}


def orientation_layers(survey: Survey, result: Orientation, method: OrientMethod, exaggeration: float) -> Builders:
    stage = result.stages[method]
    drawing = Drawing(survey, stage.x, stage.y)
    columns = {
        "turn": stage.turn / ARC_SECOND,
        "diff": stage.remaining / ARC_SECOND,
        "spread_mm": stage.spread / MILLIMETRE,
        "rotation": stage.rotation / ARC_SECOND,
    }
    return _moved_layers(drawing, result.given, result.after(method), columns | shift_columns(drawing), exaggeration)


def datum_layers(survey: Survey, fit: DatumFit, exaggeration: float) -> Builders:
    points = fit.after.network.points
    drawing = Drawing(survey, points.x, points.y)
    columns = shift_columns(drawing) | _deflection_columns(fit.after)
    return _moved_layers(drawing, fit.before, fit.after, columns, exaggeration) | {
        "DEFLECTIONS": lambda: deflection_arrows(drawing, fit.after)
    }


def geoid_layers(survey: Survey, geoid: Geoid) -> Builders:
    drawing, (one, other), network = Drawing(survey), geoid.sides, survey.network

    def heights() -> Output:
        output = placed_points(
            drawing, {"geoid": geoid.heights, "sd_geoid": geoid.sd / MILLIMETRE}, geoid=geoid.heights
        )
        return replace(
            output,
            style=partial(
                style.geoid, drawing.density, float(np.nanmin(geoid.heights)), float(np.nanmax(geoid.heights))
            ),
        )

    columns = {
        "station": names(network, one),
        "target": names(network, other),
        "rise": geoid.rises,
        "residual": geoid.residuals / MILLIMETRE,
    }
    return {
        "GEOID_POINTS": heights,
        "GEOID_SIDES": lambda: Output(columns, drawing.lines(one, other), partial(style.sides, drawing.density)),
        "DEFLECTIONS": lambda: deflection_arrows(drawing, geoid.stations),
    }
