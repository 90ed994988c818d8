"""One run of an algorithm: its inputs read, its outputs staged, its log."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ..core.errors import InputError, Notes, listing
from ..core.progress import Progress
from ..core.reading.schemas import OBSERVATIONS, POINTS
from ..layers import loading, sinks
from ..layers.locations import DATABASES, Location, check_outputs, text_path, unwrapped
from ..layers.output import Output
from ..layers.staging import Staging, database, writing
from ..package import tr
from ..report.page import Page
from ..styles.symbols import SUMMARY

# The shares of the progress bar at which reading and computing end.
READ, COMPUTED = 0.15, 0.55


class Job:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        self.progress = Progress(lambda fraction: feedback.setProgress(100 * fraction), feedback.isCanceled)
        self.computing = self.progress.part(READ, COMPUTED)
        self.notes, self.staging = Notes(), Staging()
        self.crs = QgsCoordinateReferenceSystem()
        #: The closing lines of the log, which a map sheet repeats as its summary, and what to do next.
        self.verdict: list[str] = []
        self.advice = ""
        self.afterwards: list[Callable[[QgsProcessingContext], None]] = []
        self._results: dict[str, Any] = {}
        self._destinations: dict[str, Location] = {}

    def has(self, name: str) -> bool:
        value = unwrapped(self.parameters.get(name), self.context)
        return self.algorithm.parameterDefinition(name) is not None and (
            isinstance(value, QgsVectorLayer) or bool(value)
        )

    def choice(self, name: str) -> int:
        return self.algorithm.parameterAsEnum(self.parameters, name, self.context)

    def number(self, name: str) -> float:
        return self.algorithm.parameterAsDouble(self.parameters, name, self.context)

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.parameters, name, self.context).strip() if self.has(name) else ""

    def layer(self, name: str) -> QgsVectorLayer:
        value = unwrapped(self.parameters.get(name), self.context)
        layer = (
            value
            if isinstance(value, QgsVectorLayer)
            else QgsProcessingUtils.mapLayerFromString(str(value), self.context)
        )
        if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
            raise InputError(f"{name}: {value} cannot be opened as a layer. Check its name and its format.")
        return layer

    def run(self, compute: Callable[[Job], dict[str, Any]]) -> dict[str, Any]:
        self._plan_outputs()
        try:
            numbers = compute(self)
            self.progress.tick(0.99)
            self.staging.commit()
        finally:
            self.staging.discard()
        self.feedback.setProgress(100)
        self.feedback.pushDebugInfo(
            tr("Seconds: ") + ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in self.progress.seconds.items())
        )
        self.log_notes()
        for line in filter(None, [*self.verdict, self.advice]):
            self.feedback.pushInfo(line)
        return {
            **self._results,
            **{name: None if value is None or math.isnan(value) else value for name, value in numbers.items()},
        }

    def log_notes(self) -> None:
        for fact in self.notes.facts:
            self.feedback.pushInfo(fact)
        for warning in self.notes.warnings:
            self.feedback.pushWarning(warning)

    def _plan_outputs(self) -> None:
        inputs = {}
        for definition in self.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if not self.has(name):
                continue
            if kind == "source":
                path = text_path(self.parameters[name], self.context)
                inputs[name] = Location(path) if path else Location.of_layer(self.layer(name))
            elif kind == "file":
                inputs[name] = Location(Path(self.text(name)))
            elif kind == "sink":
                self._destinations[name] = Location.of_sink(str(unwrapped(self.parameters[name], self.context)))
            elif kind == "fileDestination":
                self._destinations[name] = Location(
                    Path(self.algorithm.parameterAsFileOutput(self.parameters, name, self.context))
                )
        check_outputs(inputs, self._destinations)

    def write(self, builders: Mapping[str, Callable[[], Output]], report: Callable[[], Page] | None = None) -> None:
        """Build and write what was asked for, and only that."""
        wanted = [name for name in builders if name in self._destinations]
        weights = [6.0 if "OBSERVATIONS" in name or "RESIDUAL" in name else 1.0 for name in wanted]
        done = 0.0
        for name, weight in zip(wanted, weights):
            ends = (COMPUTED + (0.95 - COMPUTED) * share / sum(weights) for share in (done, done + weight))
            with self.progress.stage("writing", *ends) as progress:
                self._write_layer(name, builders[name](), progress)
            done += weight
        if report is not None and "REPORT" in self._destinations:
            with self.progress.stage("report", 0.95, 0.99), writing(self._destinations["REPORT"].path):
                self.staged("REPORT").write_text(report().html(self.verdict, self.advice, self.notes), encoding="utf-8")
            self.afterwards.append(
                partial(loading.list_report, self.destination("REPORT"), self.algorithm.displayName())
            )

    def destination(self, name: str) -> Path:
        return Path(self._destinations[name].path or "")

    def staged(self, name: str) -> Path:
        """Where to write a file output."""
        self._results[name] = str(self.destination(name))
        return self.staging.path_for(self.destination(name))

    def _summarised(self, output: Output) -> Output:
        own, summary = output.style, "\n".join(self.verdict)

        def style(layer: QgsVectorLayer) -> None:
            if own is not None:
                own(layer)
            layer.setCustomProperty(SUMMARY, summary)

        return replace(output, style=style) if own is not None else output

    def _write_layer(self, name: str, output: Output, progress: Progress) -> None:
        output, value, location = self._summarised(output), self.parameters[name], self._destinations[name]
        if lost := [field for field in output.replaced if field.lower() not in (*POINTS, *OBSERVATIONS)]:
            self.notes.tell(f"In {name}, new results take the place of the input's fields {listing(lost)}.")
        defined = isinstance(value, QgsProcessingOutputLayerDefinition)
        if location.path is None or (defined and value.useRemapping()):
            sink, result = self.algorithm.parameterAsSink(
                self.parameters, name, self.context, output.fields(), sinks.wkb_type(output), self.crs
            )
            sinks.fill(sink, output, name, progress)
            layer = self.context.temporaryLayerStore().mapLayer(result)
            if isinstance(layer, QgsVectorLayer):
                layer.setCrs(self.crs)  # with none, a memory layer would call itself WGS 84
                if output.style is not None:
                    output.style(layer)
        else:
            result = self._write_table(output, location.path, location.table, progress)
            if defined and value.destinationProject is not None:
                self._load(
                    result, value.destinationName or self.algorithm.parameterDefinition(name).description(), name
                )
        if len(output) == 0:
            loading.do_not_load(result, self.context)
        self._finish(name, output, result)

    def add_table(self, name: str, output: Output, path: Path, table: str, title: str) -> None:
        """A layer that is no parameter of its own. It is always loaded."""
        result = self._write_table(output, path, table, self.computing)
        self._load(result, title, name)
        self._finish(name, output, result)

    def _finish(self, name: str, output: Output, result: str) -> None:
        self._results[name] = result
        if output.style is not None:
            self.afterwards.append(partial(loading.style_when_loaded, result, output.style))

    def _write_table(self, output: Output, path: Path, table: str, progress: Progress) -> str:
        """Returns the source by which QGIS will find it."""
        staged = self.staging.path_for(path)
        self.afterwards.append(partial(loading.show_afresh, path))
        shared = bool(table) or (staged.exists() and self._has_other_tables(staged, path.stem))
        sinks.write_file(output, staged, table or path.stem, path, self.crs, self.context, progress)
        return f"{path}|layername={table or path.stem}" if shared and path.suffix.lower() in DATABASES else str(path)

    @staticmethod
    def _has_other_tables(path: Path, table: str) -> bool:
        if path.suffix.lower() != ".gpkg":
            return True
        with writing(path.name), database(path) as connection:
            query = "SELECT 1 FROM gpkg_contents WHERE table_name NOT IN (?, 'layer_styles')"
            return connection.execute(query, (table,)).fetchone() is not None

    def _load(self, source: str, title: str, name: str) -> None:
        details = QgsProcessingContext.LayerDetails(title, self.context.project(), name)
        details.forceName = True
        self.context.addLayerToLoadOnCompletion(source, details)
