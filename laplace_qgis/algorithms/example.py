"""laplace:example."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem

from ..package import RESOURCES, tr
from . import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Case(NamedTuple):
    title: str
    files: dict[str, str]
    crs: str
    angle_unit: int
    advice: str


CASES = (
    Case(
        tr("The Finnish chain: real astronomy, simulated directions (Plössl, Rune, Wolf)"),
        {"POINTS": "finland/points", "OBSERVATIONS": "finland/observations_simulated"},
        "EPSG:4022",
        0,
        tr(
            "Next: run Adjust network on these, or any algorithm under Astrogeodesy. "
            "The directions and base lines are simulated."
        ),
    ),
    Case(
        tr("A point added to an adjusted figure, in gon (Başaran)"),
        {"POINTS": "basaran/points", "OBSERVATIONS": "basaran/observations_held"},
        "PROJ:+proj=tmerc +lon_0=27 +k=1 +x_0=0 +y_0=0 +ellps=intl +units=m",
        1,
        tr("Next: run Adjust by conditions or Adjust network, with the angle unit Gon."),
    ),
    Case(
        tr("The eccentric station Össenbeck (Schroeder)"),
        {"OBSERVATIONS": "schroeder/observations", "ECCENTRICITIES": "schroeder/eccentricities"},
        "",
        0,
        tr("Next: run Reduce to centre, with no points."),
    ),
    Case(
        tr("The Finnish chain before its orientation, as printed (Plössl)"),
        {"POINTS": "finland/points", "OBSERVATIONS": "finland/azimuths", "SIDES": "finland/sides"},
        "EPSG:4022",
        0,
        tr(
            "Next: run Orient with the sides, and the paper's routes: Hjortö,Nötö,Dragsfjärd,Vestlaks,Tenhola,Bredberg,"
            "Falkberg,Helsinki; Hjortö,Kökar,Degerby,Jomala,Marby,Signilskär,Grisslehamn"
        ),
    ),
)


class Example(Algorithm):
    ID, TITLE, GROUP = "example", tr("Load an example"), "prepare"
    TAGS = tr("sample, demo, tutorial, data")
    HELP = tr(
        "Loads the data of one of the source papers, ready to run.\nThe log says what to run next. "
        "Only the layers that the example has are made."
    )

    def declare(self) -> Iterable[Any]:
        yield p.choice(
            "EXAMPLE",
            tr("Example"),
            [case.title for case in CASES],
            tr("Wolf and Rune print no numbers: try their methods on the Finnish chain."),
        )
        yield p.sink("POINTS", tr("Points"), p.POINT, tr("With their CRS."))
        yield p.sink("OBSERVATIONS", tr("Observations"), p.TABLE, tr("With angles as the paper writes them."))
        yield p.sink("ECCENTRICITIES", tr("Eccentricities"), p.TABLE, tr("For Schroeder's example."))
        yield p.sink("SIDES", tr("Sides"), p.TABLE, tr("For Plössl's orientation."))
        yield p.result("ANGLE_UNIT", tr("Angle unit"))

    def run_job(self, job: Job) -> dict[str, Any]:
        from functools import partial

        from ..layers.crs import frame_of, intact
        from ..layers.output import Output
        from ..layers.sources import Reading
        from ..results.points import given_points
        from .inputs import SCHEMAS

        case = CASES[job.choice("EXAMPLE")]
        job.crs = intact(QgsCoordinateReferenceSystem(case.crs))

        def build(name: str) -> Output:
            table = Reading(SCHEMAS[name], {}, "", job.notes, job.computing).text_file(
                RESOURCES / "examples" / f"{case.files[name]}.csv"
            )
            return given_points(table, frame_of(job.crs)) if name == "POINTS" else Output.of_table(table)

        job.verdict, job.advice = [case.title], case.advice
        job.write({name: partial(build, name) for name in case.files})
        return {"ANGLE_UNIT": case.angle_unit}
