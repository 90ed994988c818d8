"""The layers of the astrogeodetic methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.adjustment.statistics import critical_value
from ..core.angles import ARC_SECOND, MILLIMETRE
from ..core.arrays import filled, known
from ..core.astro.datum_fit import DatumFit
from ..core.astro.deflections import LaplaceStations, laplace_differences
from ..core.astro.geoid import Geoid
from ..core.astro.orientation import Stage
from ..core.reading.survey import Survey
from ..layers.output import Output
from ..styles import astro as style
from ..styles import vectors
from .drawing import Drawing
from .given import placed_points, shift_arrows, shift_columns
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


def orientation_layers(survey: Survey, stage: Stage, exaggeration: float) -> Builders:
    drawing = Drawing(survey, stage.x, stage.y)
    columns = {
        "turn": stage.turn / ARC_SECOND,
        "diff": stage.remaining / ARC_SECOND,
        "spread_mm": stage.spread / MILLIMETRE,
        "rotation": stage.rotation / ARC_SECOND,
    }

    def laplace() -> Output:
        before = laplace_differences(survey.network).difference / ARC_SECOND
        return laplace_points(
            drawing, laplace_differences(survey.network.with_points(x=stage.x, y=stage.y)), more={"diff_start": before}
        )

    return {
        "ADJUSTED_POINTS": lambda: placed_points(drawing, columns | shift_columns(drawing)),
        "SHIFTS": lambda: shift_arrows(drawing, exaggeration),
        "LAPLACE": laplace,
    }


def datum_layers(survey: Survey, fit: DatumFit, exaggeration: float) -> Builders:
    points, after = fit.after.network.points, fit.after
    drawing = Drawing(survey, points.x, points.y)
    # Deflections that were given belong to the old datum, and must not be carried through.
    deflections = {"xi": after.by_point(after.xi) / ARC_SECOND, "eta": after.by_point(after.eta) / ARC_SECOND}
    return {
        "ADJUSTED_POINTS": lambda: placed_points(drawing, shift_columns(drawing) | deflections),
        "SHIFTS": lambda: shift_arrows(drawing, exaggeration),
        "LAPLACE": lambda: laplace_points(drawing, after, more={"diff_start": fit.before.difference / ARC_SECOND}),
        "DEFLECTIONS": lambda: deflection_arrows(drawing, after),
    }


def geoid_layers(survey: Survey, geoid: Geoid) -> Builders:
    drawing, (one, other), network = Drawing(survey), geoid.sides, survey.network

    def heights() -> Output:
        output = placed_points(drawing, {"geoid": geoid.heights, "sd_geoid": geoid.sd / MILLIMETRE})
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
