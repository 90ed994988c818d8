"""The layer of conditions."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..core.arrays import Floats
from ..core.conditions.misclosures import Misclosures
from ..core.reading.survey import Survey
from ..layers.output import Output
from ..styles import network as style
from .drawing import Drawing


def condition_lines(survey: Survey, found: Misclosures, correlates: Floats | None = None) -> Output:
    drawing, conditions, (unit, symbols) = Drawing(survey, found.state.x, found.state.y), found.conditions, found.units
    columns = {
        "kind": np.array([condition.kind for condition in conditions], object),
        "part": np.array([condition.part for condition in conditions], object),
        "stations": np.array([found.stations(condition) for condition in conditions], object),
        "excess": np.array([condition.excess for condition in conditions]) / unit,
        "misclosure": found.misclosure / unit,
        "tolerance": found.tolerance / unit,
        "unit": np.array(symbols, object),
        "ratio": np.abs(found.misclosure) / found.tolerance,
        "exceeded": found.exceeded,
    }
    if correlates is not None:
        columns["correlate"] = correlates * unit
    routes = [[*condition.stations, *condition.stations[: condition.closed]] for condition in conditions]
    return Output(columns, drawing.paths(routes), partial(style.conditions, drawing.density))
