"""The items of a sheet. Places and sizes are in millimetres."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsBasicNumericFormat,
    QgsFeatureRequest,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsRuleBasedRenderer,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFont

from ..layers.compat import set_label_format, set_legend_font
from ..layers.crs import ellipsoid_of, frame_of, on_ellipsoid, transform_between
from ..styles.symbols import TITLE, line, round_down

GRATICULE_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 18000, 36000, 72000)


def text_format(size: float, bold: bool = False) -> QgsTextFormat:
    text, font = QgsTextFormat(), QFont()
    font.setBold(bold)
    text.setFont(font)
    text.setSize(size)
    return text


def place(
    layout: QgsPrintLayout, item: Any, name: str, x: float, y: float, width: float = 0.0, height: float = 0.0
) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    if width:
        item.attemptResize(QgsLayoutSize(width, height))
    item.attemptMove(QgsLayoutPoint(x, y))


def label(layout: QgsPrintLayout, text: str, size: float, bold: bool = False) -> QgsLayoutItemLabel:
    item = QgsLayoutItemLabel(layout)
    item.setText(text.replace("[%", "[\u200b%"))  # or a layout would evaluate the user's text as an expression
    set_label_format(item, text_format(size, bold))
    item.setHAlign(Qt.AlignmentFlag.AlignLeft)
    return item


def add_graticule(item: QgsLayoutItemMap) -> None:
    """Meridians and parallels; in a local plane, its own grid."""
    grid, kinds, extent = QgsLayoutItemMapGrid("graticule", item), QgsLayoutItemMapGrid, item.extent()
    ellipsoid = ellipsoid_of(item.crs())
    if ellipsoid is None:
        steps = [round_down(max(extent.width(), extent.height()) / 4)] * 2
        grid.setAnnotationPrecision(0 if steps[0] >= 1 else 2)
    else:
        degrees = on_ellipsoid(ellipsoid)
        to_degrees = transform_between(item.crs(), degrees, item.layout().project().transformContext())
        box = to_degrees.transformBoundingBox(extent, handle180Crossover=True)
        spans = ((box.xMaximum() - box.xMinimum()) % 360 or 360, box.height())
        seconds = [max([step for step in GRATICULE_SECONDS if step <= span * 3600 / 2.5], default=1) for span in spans]
        steps = [step / 3600 for step in seconds]
        grid.setCrs(degrees)
        grid.setAnnotationFormat(
            kinds.AnnotationFormat.DegreeMinuteSecondPadded
            if min(seconds) < 60
            else kinds.AnnotationFormat.DegreeMinutePadded
        )
        grid.setAnnotationPrecision(0)
    grid.setIntervalX(steps[0])
    grid.setIntervalY(steps[1])
    grid.setLineSymbol(line("#b9c4cc", 0.12))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(text_format(6.5))
    for side in (kinds.BorderSide.Left, kinds.BorderSide.Right):
        grid.setAnnotationDirection(kinds.AnnotationDirection.Vertical, side)
        grid.setAnnotationDisplay(kinds.DisplayMode.LatitudeOnly, side)
    for side in (kinds.BorderSide.Top, kinds.BorderSide.Bottom):
        grid.setAnnotationDisplay(kinds.DisplayMode.LongitudeOnly, side)
    item.grids().addGrid(grid)
    item.updateBoundingRect()


def _rules_in_use(layer: QgsMapLayer) -> list[int] | None:
    if not isinstance(layer, QgsVectorLayer) or not isinstance(layer.renderer(), QgsRuleBasedRenderer):
        return None

    def met(expression: str) -> bool:
        return expression in ("", "ELSE") or any(
            True for _ in layer.getFeatures(QgsFeatureRequest().setFilterExpression(expression).setLimit(1))
        )

    return [
        number for number, rule in enumerate(layer.renderer().rootRule().children()) if met(rule.filterExpression())
    ]


def legend(
    layout: QgsPrintLayout, item: QgsLayoutItemMap, layers: list[QgsMapLayer], columns: int
) -> QgsLayoutItemLegend:
    """Only the symbols that the map has."""
    result, styles = QgsLayoutItemLegend(layout), QgsLegendStyle.Style
    result.setLinkedMap(item)
    result.setAutoUpdateModel(False)
    root = result.model().rootGroup()
    root.clear()
    for layer in layers:
        node = root.addLayer(layer)
        node.setUseLayerName(False)
        node.setName(layer.customProperty(TITLE, layer.name()))
        if layer.customProperty(TITLE) and (used := _rules_in_use(layer)) is not None:
            node.setCustomProperty("legend/title-style", "subgroup")
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, used)
            result.model().refreshLayerLegend(node)
    set_legend_font(result, styles.Subgroup, text_format(7.5, bold=True))
    set_legend_font(result, styles.SymbolLabel, text_format(7))
    result.rstyle(styles.Symbol).setMargin(QgsLegendStyle.Side.Top, 0.9)
    result.rstyle(styles.Subgroup).setMargin(QgsLegendStyle.Side.Top, 2.5)
    result.setSymbolWidth(8)
    result.setSymbolHeight(2.6)
    result.setBoxSpace(0)
    result.setColumnSpace(5)
    result.setColumnCount(columns)
    result.setBackgroundEnabled(False)
    return result


def legend_height(item: QgsLayoutItemLegend) -> float:
    """A legend takes its size only when it is painted, so its renderer is asked."""
    return float(QgsLegendRenderer(item.model(), item.legendSettings()).minimumSize().height())


def scale_bar(
    layout: QgsPrintLayout, item: QgsLayoutItemMap, metres_across: float, metres_per_unit: float, unit: str, style: str
) -> QgsLayoutItemScaleBar:
    """Two segments of a round number of units, linked to the map so that they stay true when it is edited."""
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(item)
    bar.setStyle(style)
    units = QgsUnitTypes.DistanceUnit
    curved = ellipsoid_of(item.crs()) is not None
    bar.setUnits(units.DistanceMeters if curved else units.DistanceUnknownUnit)
    # In a local plane the bar counts in the map's own units, which may be feet.
    size = metres_per_unit / (1.0 if curved else frame_of(item.crs()).metres_per_unit)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFixed)
    bar.setMapUnitsPerScaleBarUnit(size)
    bar.setUnitsPerSegment(round_down(metres_across / 2 / metres_per_unit) * size)
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setUnitLabel(unit)
    numbers = QgsBasicNumericFormat()
    numbers.setShowThousandsSeparator(False)
    bar.setNumericFormat(numbers)
    bar.setHeight(1.3)
    bar.setLabelBarSpace(0.8)
    bar.setBoxContentSpace(0)
    bar.setTextFormat(text_format(6.5))
    bar.update()
    return bar
