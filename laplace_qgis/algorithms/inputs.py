"""A job's parameters as a network and the options to adjust it by."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ..core.angles import ARC_SECOND, MILLIMETRE, AngleUnit
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.frame import Frame
from ..core.geometry import Model
from ..core.options import Blunders, Components, Deviations, Options, Precision
from ..core.progress import Progress
from ..core.reading import schemas
from ..core.reading.planning import numbered, planned_observations
from ..core.reading.survey import Survey, read_survey
from ..core.reading.table import Table
from ..layers.crs import check_area, crs_name, frame_of, intact, stated
from ..layers.snapshot import Snapshot
from ..layers.sources import Reading, drawn_paths
from .job import READ, Job
from .parameters import DEVIATIONS, PICKED_FIELDS

SCHEMAS = {
    "POINTS": schemas.POINTS,
    "OBSERVATIONS": schemas.OBSERVATIONS,
    "ECCENTRICITIES": schemas.ECCENTRICITIES,
    "COVARIANCES": schemas.COVARIANCES,
    "SIDES": schemas.ENDS,
}


def _declares(job: Job, name: str) -> bool:
    return job.algorithm.parameterDefinition(name) is not None


def read_table(job: Job, name: str, progress: Progress) -> Table | None:
    if not job.has(name):
        return None
    picked = {
        field: job.text(key) for key, (layer, field, _) in PICKED_FIELDS.items() if layer == name and job.has(key)
    }
    if name == "OBSERVATIONS" and job.has("GROUP_FIELD"):
        picked["var_group"] = job.text("GROUP_FIELD")
    reading = Reading(SCHEMAS[name], picked, job.text("ENCODING"), job.notes, progress, with_points=name == "POINTS")
    source = job.given.sources[name]
    return reading.layer(source) if isinstance(source, Snapshot) else reading.text_file(source)


def choose_frame(job: Job) -> Frame:
    """A layer's own CRS wins. Also sets the CRS of the job's outputs."""
    given, points = intact(job.given.crs), job.given.drawn("POINTS")
    own = stated(points.crs) if points else QgsCoordinateReferenceSystem()
    if own.isValid() and given.isValid() and own != given:
        job.notes.warn(
            f"The point layer has its own CRS, {crs_name(own)}, which was used. The CRS parameter is for tables."
        )
    job.crs = own if own.isValid() else given
    return frame_of(job.crs, plane=_declares(job, "MODEL") and job.choice("MODEL") == Model.PLANE)


def survey_of(job: Job, tables: dict[str, Table | None], **options: Any) -> Survey:
    unit = AngleUnit(job.choice("ANGLE_UNIT"))
    with job.progress.stage("reading", 0.6 * READ, READ) as progress:
        given: Any = {name.lower(): table for name, table in tables.items()}
        survey = read_survey(
            **given, frame=choose_frame(job), angle_unit=unit, notes=job.notes, progress=progress, **options
        )
        check_area(survey.network, job.crs, job.notes)
    return survey


def read_inputs(job: Job, any_names: bool = False) -> Survey:
    with job.progress.stage("reading", 0, 0.6 * READ) as progress:
        shares = {"POINTS": progress.part(0, 0.1), "OBSERVATIONS": progress.part(0.1, 1)}
        tables = {name: read_table(job, name, shares.get(name, progress.part(1, 1))) for name in SCHEMAS}
    return survey_of(job, tables, any_names=any_names)


def deviations_of(job: Job) -> Deviations:
    sizes = {"″": ARC_SECOND, "mm": MILLIMETRE, "ppm": 1.0}
    given = {
        item.option: job.number(name) * sizes[item.unit] for name, item in DEVIATIONS.items() if _declares(job, name)
    }
    return Deviations(**given)


def options_of(job: Job) -> Options:
    """From whichever of the parameters the algorithm has."""
    choices = {"MODEL": Model, "PRECISION": Precision, "BLUNDERS": Blunders, "COMPONENTS": Components}
    given: dict[str, Any] = {
        name.lower(): kind(job.choice(name)) for name, kind in choices.items() if _declares(job, name)
    }
    given |= {
        name.lower(): job.number(name) for name in ("CONFIDENCE", "REFRACTION", "SIGNIFICANCE") if _declares(job, name)
    }
    options = Options(deviations=deviations_of(job), **given)
    return (
        replace(options, max_iterations=int(job.number("MAX_ITERATIONS")))
        if _declares(job, "MAX_ITERATIONS")
        else options
    )


def origin_of(job: Job, survey: Survey) -> int | None:
    return survey.point(job.text("ORIGIN"), "ORIGIN") if job.text("ORIGIN") else None


def read_plan(job: Job, types: list[str], both_ways: bool) -> Survey:
    """Points, and the observations that the lines between them stand for."""
    progress = job.progress.part(0, 0.6 * READ)
    points, lines = (read_table(job, name, progress) for name in ("POINTS", "OBSERVATIONS"))
    if points is None or lines is None:
        raise InputError("Preanalysis needs both the points and the planned sights.")
    points = numbered(points)
    network = survey_of(job, {"POINTS": points}).network
    paths: list[list[Floats]] = [[] for _ in range(len(lines))]
    if drawn := job.given.drawn("OBSERVATIONS"):
        paths = drawn_paths(drawn, job.crs, job.context.transformContext())
    return survey_of(
        job,
        {"POINTS": points, "OBSERVATIONS": planned_observations(lines, paths, network, types, both_ways)},
        planned=True,
    )
