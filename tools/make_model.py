"""Write the bundled model: reduction, misclosures, adjustment and map sheet."""

from __future__ import annotations

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF

import laplace_qgis


def main() -> None:
    from laplace_qgis.algorithms import parameters as p
    from laplace_qgis.package import RESOURCES

    model = QgsProcessingModelAlgorithm("Field book to map sheet", "Laplace")
    model.setHelpContent({"ALG_DESC": "Reduces to centre, checks the misclosures, adjusts, and makes a map sheet."})
    title = p.text("TITLE", "Title", "Of the map sheet.")
    inputs = [p.points(), p.observations(), p.eccentricities(advanced=False), p.crs(), p.angle_unit(), title]
    for row, definition in enumerate(inputs):
        component = QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(130, 60 + 90 * row))
        model.addModelParameter(definition, component)
    model.setParameterOrder([definition.name() for definition in inputs])

    def step(name: str, given: list[str], sources: dict, outputs: dict[str, str], after: str = "") -> None:
        child = QgsProcessingModelChildAlgorithm(f"laplace:{name}")
        child.setChildId(name)
        child.setDescription(child.algorithm().displayName())
        row = len(model.childAlgorithms())
        child.setPosition(QPointF(480, 60 + 170 * row))
        for parameter, source in ({key: [Source.fromModelParameter(key)] for key in given} | sources).items():
            child.addParameterSources(parameter, source)
        # The designer marks a step as invalid if it relies on a default.
        for item in child.algorithm().parameterDefinitions():
            if item.name() not in child.parameterSources() and item.defaultValue() is not None:
                child.addParameterSources(item.name(), [Source.fromStaticValue(item.defaultValue())])
        declared = {}
        for place, (output, label) in enumerate(outputs.items()):
            declared[label] = QgsProcessingModelOutput(label, label)
            declared[label].setChildId(name)
            declared[label].setChildOutputName(output)
            declared[label].setPosition(QPointF(800, 60 + 170 * row - 20 * (len(outputs) - 1) + 40 * place))
        child.setModelOutputs(declared)
        child.setDependencies([QgsProcessingModelChildDependency(after)] if after else [])
        model.addChildAlgorithm(child)

    shared, reduced = (
        ["POINTS", "CRS", "ANGLE_UNIT"],
        {"OBSERVATIONS": [Source.fromChildOutput("reducetocentre", "REDUCED")]},
    )
    layers = {
        "ADJUSTED_POINTS": "Points",
        "ADJUSTED_OBSERVATIONS": "Observations",
        "ELLIPSES": "Ellipses",
        "LAPLACE": "Laplace differences",
    }
    step("reducetocentre", [*shared, "OBSERVATIONS", "ECCENTRICITIES"], {}, {})
    step("misclosures", shared, reduced, {"REPORT": "Misclosure report"})
    step("adjust", shared, reduced, layers | {"REPORT": "Adjustment report"}, after="misclosures")
    step(
        "mapsheet",
        ["TITLE"],
        {"LAYERS": [Source.fromChildOutput("adjust", name) for name in layers]},
        {"OUTPUT": "Map sheet"},
    )
    model.updateDestinationParameters()
    if not model.toFile(str(RESOURCES / "models" / "field_book_to_map_sheet.model3")):
        raise SystemExit("The model could not be written.")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    plugin = laplace_qgis.classFactory(None)
    plugin.initProcessing()
    main()
