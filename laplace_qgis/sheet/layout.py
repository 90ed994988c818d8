"""Arranges a sheet, exports it, and keeps it in the project."""

from __future__ import annotations

import math
from itertools import count
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
)

from ..core.errors import InputError
from ..layers.crs import crs_name, crs_of, frame_of
from ..layers.writing import WriteError
from ..package import tr, version
from ..styles.symbols import METRES_PER_UNIT, SUMMARY, TITLE, UNIT, role_of
from . import items
from .layers import extent_of, map_crs

MARGIN, HEAD, GAP = 13.0, 14.0, 8.0
PANEL_WIDTH, FOOT, BAR_WIDTH, BAR_HEIGHT = 52.0, 14.0, 38.0, 11.5
# Of the summary's text, in mm: a letter's mean width with room for wrapping, and a line's height.
LETTER_WIDTH, LINE_HEIGHT = 1.25, 2.7
FILE_ENDS = {".pdf": b"%%EOF", ".png": b"IEND"}


class Sheet:
    """The title is above the map and the summary below. The legend and scale bars go beside it or below."""

    def __init__(
        self,
        project: QgsProject,
        layers: list[QgsMapLayer],
        page: tuple[float, float],
        crs: QgsCoordinateReferenceSystem,
        title: str,
        note: str,
    ) -> None:
        self.project, self.layers, self.title = project, layers, title
        self.layout = layout = QgsPrintLayout(project)
        layout.initializeDefaults()
        layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*page))
        crs = crs if crs.isValid() else map_crs(layers[0])
        extent, top = extent_of(layers, crs, project), MARGIN + HEAD
        width, text = page[0] - 2 * MARGIN, self._summary(crs)
        letters = (width - PANEL_WIDTH - GAP) / LETTER_WIDTH
        foot = max(FOOT, LINE_HEIGHT * sum(math.ceil(len(line) / letters) for line in text.splitlines()))
        height = page[1] - top - MARGIN - foot
        self.map = QgsLayoutItemMap(layout)
        self.map.setCrs(crs)
        self.map.setLayers(layers)
        self.map.setKeepLayerSet(True)
        self.map.setFrameEnabled(True)
        items.place(layout, self.map, "map", MARGIN, top, width, height)
        self.map.zoomToExtent(_padded(extent))

        exaggerated = [layer for layer in layers if layer.customProperty(UNIT)]
        bars_height = BAR_HEIGHT * (1 + len(exaggerated))
        columns = max(int((width - PANEL_WIDTH) // 42), 1)
        below = items.legend(layout, self.map, layers, columns)
        beside = items.legend(layout, self.map, layers, 1)
        panel = max(items.legend_height(below), bars_height)

        def reach(size: tuple[float, float]) -> float:
            return max(extent.width() / size[0], extent.height() / size[1])

        wide, tall = (width, height - panel - GAP), (width - PANEL_WIDTH - GAP, height)
        aside = items.legend_height(beside) + bars_height < height + foot and reach(tall) <= reach(wide)
        self._frame_map(extent, tall if aside else wide)
        right = MARGIN + width - PANEL_WIDTH
        if aside:
            items.place(layout, beside, "legend", right, top - 2.5)
            self._scale_bars(exaggerated, right, top + items.legend_height(beside) + 1)
        else:
            items.place(layout, below, "legend", MARGIN, top + wide[1] + GAP - 2.5)
            self._scale_bars(exaggerated, right, top + wide[1] + GAP)
        items.place(layout, items.label(layout, title, 16, bold=True), "title", MARGIN, MARGIN - 5, width, 9)
        items.place(layout, items.label(layout, note, 8), "note", MARGIN, MARGIN + 3.5, width, 5)
        summary = items.label(layout, text, 6.5)
        items.place(
            layout,
            summary,
            "summary",
            MARGIN,
            top + height + (6 if aside else 2),
            tall[0] if aside else width,
            foot + 4,
        )

    def _frame_map(self, extent: QgsRectangle, size: tuple[float, float]) -> None:
        self.map.attemptResize(QgsLayoutSize(*size))
        self.map.zoomToExtent(_padded(extent))
        if 0 < (scale := self.map.scale()) < math.inf:
            power = 10 ** (math.floor(math.log10(scale)) - 1)
            self.map.setScale(math.ceil(scale / power) * power)
        items.add_graticule(self.map)

    def _scale_bars(self, exaggerated: list[QgsMapLayer], x: float, y: float) -> None:
        frame = frame_of(self.map.crs())
        across = (
            self.map.extent().width()
            / self.map.rect().width()
            * BAR_WIDTH
            * (111e3 if frame.geographic else frame.metres_per_unit)
        )
        bars = [(tr("Map"), *((1000.0, "km") if across > 2000 else (1.0, "m")), "Single Box")]
        bars += [
            (
                layer.customProperty(TITLE),
                float(layer.customProperty(METRES_PER_UNIT)),
                layer.customProperty(UNIT),
                "Line Ticks Up",
            )
            for layer in exaggerated
        ]
        for row, (name, metres, unit, style) in enumerate(bars):
            if unit == "mm" and across / metres > 2000:
                metres, unit = 1000 * metres, "m"
            items.place(
                self.layout,
                items.label(self.layout, name, 7.5, bold=True),
                f"caption: {name}",
                x,
                y + row * BAR_HEIGHT,
                PANEL_WIDTH,
                4,
            )
            items.place(
                self.layout,
                items.scale_bar(self.layout, self.map, across, metres, unit, style),
                f"scale bar: {name}",
                x,
                y + row * BAR_HEIGHT + 4.2,
            )

    def _summary(self, crs: QgsCoordinateReferenceSystem) -> str:
        summaries = dict.fromkeys(
            layer.customProperty(SUMMARY, "") for layer in self.layers if role_of(layer) != "given"
        )
        own = crs_of(self.layers[0])
        where = tr("CRS: {}.").format(crs_name(own))
        if crs.isValid() and crs != own:
            where += " " + tr("Drawn in {}.").format(
                crs_name(crs) if crs.authid() else tr("a transverse Mercator about the network")
            )
        return "\n".join(
            [" ".join(filter(None, summaries)).replace("\n", " "), f"{where} Laplace {version()}."]
        ).strip()

    def export(self, path: Path, where: Path, dpi: float) -> None:
        exporter, suffix = QgsLayoutExporter(self.layout), path.suffix.lower()
        if suffix not in FILE_ENDS:
            raise InputError(f"OUTPUT: {where} is neither .pdf nor .png. Choose one of the two.")
        if suffix == ".pdf":
            settings = QgsLayoutExporter.PdfExportSettings()
            settings.dpi = dpi
            done = exporter.exportToPdf(str(path), settings) == QgsLayoutExporter.ExportResult.Success
        else:
            # Through a plain image, since exporting to a file tries to georeference a PNG and complains.
            done = exporter.renderPageToImage(0, dpi=dpi).save(str(path))
        if not done or FILE_ENDS[suffix] not in path.read_bytes()[-32:]:
            raise WriteError(where, "the export did not finish")

    def keep(self) -> str:
        """Under a new name, as the user may have edited an earlier layout. Returns the name."""
        manager = self.project.layoutManager()
        names = (self.title if number == 1 else f"{self.title} {number}" for number in count(1))
        self.layout.setName(next(name for name in names if manager.layoutByName(name) is None))
        manager.addLayout(self.layout)
        return self.layout.name()


def _padded(extent: QgsRectangle) -> QgsRectangle:
    return extent.buffered(0.05 * max(extent.width(), extent.height()) or 1.0)
