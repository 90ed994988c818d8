"""The observations reduced to centre."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..core.angles import in_input_unit
from ..core.eccentric.reduction import Reduction
from ..core.errors import Notes
from ..core.kinds import ANGULAR
from ..core.reading import schemas
from ..core.reading.cells import as_text
from ..core.reading.survey import Survey
from ..core.reading.table import find_fields
from ..layers.output import Output
from ..styles import network as style
from .drawing import Drawing
from .rows import Rows


def reduced_observations(survey: Survey, reduction: Reduction) -> Output:
    network, table = survey.network, survey.observations
    rows, drawing, small, reduced = Rows(network), Drawing(survey), network.small_units(), reduction.reduced
    value = np.where(
        ANGULAR.among(network.observations.kind),
        in_input_unit(reduced, network.angle_unit),
        reduced / network.length_units(),
    )
    columns = rows.identity() | {"value": rows.of(value, "none"), **rows.components("d{}", value)}
    columns |= {
        "correction": rows.of(reduction.correction / small, "length"),
        "check": rows.of(reduction.check / small, "none"),
    }
    # Under whatever name the unreduced value came, it must not be read again as the value.
    place = find_fields(table, schemas.OBSERVATIONS, Notes()).get("value") if table else None
    if table is not None and place is not None:
        columns["raw_value"] = np.array([as_text(cell) for cell in table.columns[place]], object)
    output = Output(columns, drawing.lines(rows.station, rows.target), partial(style.reduced, drawing.density))
    return output.carrying(table, without=() if place is None else (place,))
