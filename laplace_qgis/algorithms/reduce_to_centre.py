"""laplace:reducetocentre."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..package import tr
from . import convention_parameters as c
from . import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class ReduceToCentre(Algorithm):
    ID, TITLE, GROUP = "reducetocentre", tr("Reduce to centre"), "prepare"
    TAGS = tr("eccentric, satellite station, centring, center, Schroeder")
    HELP = tr(
        "Reduces observations from eccentric stations, and to eccentric targets, to the centres. "
        "It is exact, and comes with Schroeder's checks.\n"
        "The lengths of the sights come from the field length, from measured distances, or from the points.\n"
        "<i>Adjust network</i> does the same by itself when it is given the eccentricities: do not do both."
    )

    def declare(self) -> Iterable[Any]:
        yield from (
            p.observations(),
            p.eccentricities(advanced=False),
            p.points(optional=True),
            p.crs(),
            p.angle_unit(),
            p.refraction(),
            *c.units(False),
            *p.reading(),
        )
        yield p.sink(
            "REDUCED",
            tr("Reduced observations"),
            p.LINE,
            tr("The observations with their values reduced. They are valid input."),
        )
        yield from (p.report(), p.result("REDUCED_COUNT", tr("Number of observations reduced")))

    def run_job(self, job: Job) -> dict[str, Any]:
        from ..core.eccentric.reduction import reduce_to_centre
        from ..report.reduction import reduction_report, verdict
        from ..results.reduction import reduced_observations
        from .inputs import read_inputs

        survey = read_inputs(job, any_names=True, own_frames=True)
        if len(survey.network.eccentricities) == 0:
            job.notes.warn(tr("There are no eccentricities, so every observation is passed through as it is."))
        reduction = reduce_to_centre(survey.network, job.number("REFRACTION"))
        job.notes.absorb(reduction.notes)
        job.verdict, job.advice = (
            verdict(reduction),
            tr("Next: adjust the reduced observations, without the eccentricities."),
        )
        job.write({"REDUCED": lambda: reduced_observations(survey, reduction)}, lambda: reduction_report(reduction))
        return {"REDUCED_COUNT": len(set(survey.network.observations.row[reduction.eccentric].tolist()))}
