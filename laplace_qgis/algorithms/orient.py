"""laplace:orient."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..package import tr
from . import convention_parameters as c
from . import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Orient(Algorithm):
    ID, TITLE, GROUP = "orient", tr("Orient by Laplace azimuths"), "astro"
    TAGS = tr("orientation, Laplace azimuth, ring, chain, Plössl")
    HELP = tr(
        "Brings Laplace azimuths into a network that is already adjusted, without adjusting it again (Plössl).\n"
        "Positions are carried from the origin along routes, and turned at each station. "
        "Every point then gets the mean "
        "of its positions from the rings around it. The report compares all three methods."
    )

    def declare(self) -> Iterable[Any]:
        yield from (p.points(), p.observations(), p.sides(), p.crs(), p.angle_unit())
        yield p.origin(tr("The point that stays. By default the first of the routes, or the central Laplace station."))
        yield p.text(
            "ROUTES",
            tr("Routes"),
            tr(
                "Such as A,B,C; A,D. Each starts at the origin or on an earlier route. "
                "If empty, they are found from the sides."
            ),
        )
        options = [tr("By the origin alone"), tr("Station by station"), tr("By ring means")]
        yield p.choice(
            "METHOD",
            tr("Method"),
            options,
            tr("Ring means use every Laplace station, and bend the network least."),
            default=2,
        )
        yield from (
            p.exaggeration(),
            *c.units(),
            *p.reading(),
            p.adjusted_points(),
            p.shifts(),
            p.laplace(),
            p.report(),
        )
        yield p.result("MAX_SPREAD", tr("Largest spread between rings (mm)"))

    def run_job(self, job: Job) -> dict[str, Any]:
        from ..core.astro.orientation import OrientMethod, orient
        from ..report.orientation import doubt, orientation_report, verdict
        from ..results.astro import orientation_layers
        from .inputs import origin_of, read_inputs

        survey, method = read_inputs(job, own_frames=True), OrientMethod(job.choice("METHOD"))
        routes = [
            [survey.point(name, "ROUTES") for name in route.split(",") if name.strip()]
            for route in job.text("ROUTES").split(";")
        ]
        result = orient(
            survey.network, origin_of(job, survey), list(filter(None, routes)), survey.sides, progress=job.computing
        )
        job.notes.absorb(result.notes)
        if unmoved := doubt(result, method):
            job.notes.warn(unmoved)
        job.verdict, job.advice = (
            verdict(result, method),
            tr("Next: if the spread is more than you can accept, adjust the network with its azimuths."),
        )
        job.write(
            orientation_layers(survey, result, method, job.number("EXAGGERATION")),
            lambda: orientation_report(result, method),
        )
        return {"MAX_SPREAD": 1e3 * result.stages[method].largest_spread}
