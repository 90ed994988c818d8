"""laplace:laplacedifferences."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..package import tr
from . import convention_parameters as c
from . import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class LaplaceDifferences(Algorithm):
    ID, TITLE, GROUP = "laplacedifferences", tr("Laplace differences and deflections"), "astro"
    TAGS = tr("deflection of the vertical, astronomic azimuth, Laplace equation, Rune, Plössl")
    HELP = tr(
        "Compares astronomy with geodetic positions: deflections of the vertical, Laplace azimuths and differences, "
        "and the misclosures between neighbouring Laplace stations (Rune).\n"
        "Points carry astro_lat and astro_lon; observations of type astro_azimuth give the azimuths. "
        "A station with only part of that gives what it can."
    )

    def declare(self) -> Iterable[Any]:
        yield from (
            p.points(),
            p.observations(optional=True),
            p.crs(),
            p.angle_unit(),
            p.confidence(),
            *p.deviations(astronomy_only=True),
            *c.units(),
            *p.reading(),
        )
        yield from (p.laplace(), p.deflections())
        yield p.sink(
            "LAPLACE_PAIRS",
            tr("Laplace misclosures"),
            p.LINE,
            tr("Between neighbouring Laplace stations: the target's difference less the station's."),
        )
        yield from (
            p.report(),
            p.result("RMS_DIFF", tr("Root mean square Laplace difference (″)")),
            p.result("SIGNIFICANT", tr("Number of significant differences")),
        )

    def run_job(self, job: Job) -> dict[str, Any]:
        from ..core.astro.deflections import laplace_differences, require_astronomy
        from ..report.astro import laplace_report, numbers, verdict
        from ..results.astro import deflection_arrows, laplace_pairs, laplace_points
        from ..results.drawing import Drawing
        from .inputs import deviations_of, read_inputs

        survey, confidence = read_inputs(job, own_frames=True), job.number("CONFIDENCE")
        stations = laplace_differences(survey.network, deviations_of(job))
        require_astronomy(stations, job.notes)
        drawing = Drawing(survey)
        job.verdict, job.advice = (
            verdict(stations, confidence),
            tr("Next: if the differences share a sign or a trend, run Orient or Fit datum."),
        )
        builders = {
            "LAPLACE": lambda: laplace_points(drawing, stations, confidence),
            "DEFLECTIONS": lambda: deflection_arrows(drawing, stations),
            "LAPLACE_PAIRS": lambda: laplace_pairs(drawing, stations, confidence),
        }
        job.write(builders, lambda: laplace_report(stations, confidence))
        return numbers(stations, confidence)
