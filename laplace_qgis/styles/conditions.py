"""Conditions by the size of their misclosure, with the names of their points."""

from __future__ import annotations

from qgis.core import QgsLineSymbol, QgsMarkerLineSymbolLayer, QgsVectorLayer

from ..package import tr
from .network import bands
from .symbols import (
    INK,
    NAMES_POINTS,
    PURPLE,
    WARMING,
    Density,
    Label,
    Rule,
    apply_labels,
    apply_rules,
    line,
    marker,
)

MIDDLE = "line_interpolate_point($geometry, length($geometry) / 2)"


def _dots(density: Density) -> QgsLineSymbol:
    vertices = QgsMarkerLineSymbolLayer.create({"placement": "vertex", "rotate": "0"})
    vertices.setSubSymbol(marker("circle", 1.1 * density.size, INK, INK, 0.0))
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, vertices)
    return symbol


def _point_names(density: Density, most_names: int) -> Label:
    """A rule makes one label a line, so there is a rule for each place in `map_names`."""
    named_already = (
        "array_contains(array_foreach(@map_layers, "
        f"array_contains(layer_property(@element, 'keywords'), '{NAMES_POINTS}')), true)"
    )
    names = [f"array_get(string_to_array(\"map_names\", '|'), {place})" for place in range(max(most_names, 1))]
    first, *others = [
        Label(
            f"substr({name}, strpos({name}, ':') + 1)",
            f"{name} IS NOT NULL",
            size=7.5,
            priority=8,
            distance=1.2 * density.size,
            up_to_scale=density.label_scale,
            at=f"point_n($geometry, to_int(left({name}, strpos({name}, ':') - 1)))",
        )
        for name in names
    ]
    return first._replace(within=others, where=f'"map_names" IS NOT NULL AND NOT coalesce({named_already}, false)')


def conditions(density: Density, most_names: int, layer: QgsVectorLayer) -> None:
    classes = {
        tr("Under half the tolerance"): '"ratio" < 0.5',
        tr("Within the tolerance"): '"ratio" >= 0.5 AND "ratio" <= 1',
        tr("Over the tolerance"): '"ratio" > 1 AND "ratio" <= 2',
        tr("Over twice the tolerance"): '"ratio" > 2 AND "ratio" <= 5',
    }
    rules = [
        *bands(density, classes),
        Rule(tr("Over five times the tolerance"), line(PURPLE, 3.2 * max(density.size, 0.6)), '"ratio" > 5'),
        Rule(tr("Side of a condition"), line(INK, 0.12 * density.size)),
        Rule(tr("Point"), _dots(density), '"map_names" IS NOT NULL'),
    ]
    apply_rules(layer, "conditions", tr("Misclosures"), rules)
    text = '"kind" || \' \' || format_number("misclosure", 1) || \' \' || "unit"'
    apply_labels(
        layer,
        # Beside the middle of the line, since a label along it is dropped if the line is short.
        Label(text, '"ratio" > 2', WARMING[3], 7.5, 9, 2.0, density.label_scale, MIDDLE),
        Label(text, '"ratio" > 1 AND "ratio" <= 2', WARMING[3], 6.5, 2, 1.0, density.label_scale),
        _point_names(density, most_names),
        along=True,
    )
