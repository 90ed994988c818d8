"""The network adjustment inside a datum fit: with the origin alone held, and without what the old datum gave."""

from __future__ import annotations

import numpy as np

from ..adjustment import adjust
from ..arrays import Flags, Radians, empty, filled, known, marked
from ..errors import InputError, Notes, counted, quoted
from ..geometry import Model, choose_geometry
from ..geometry.state import Slot
from ..kinds import ASTRO_AZIMUTHS, ASTRO_LONGITUDES, HEIGHT_ONLY, ON_THE_DATUM, Status
from ..network import Network
from ..options import FitOptions, Options
from ..progress import Progress
from ..quality.result import Adjustment
from .deflections import laplace_differences
from .placement import net_change, placed


def model_of(network: Network, options: FitOptions) -> Model:
    """The model that `adjust` would take."""
    return choose_geometry(network, options.model, options.refraction).model


def _shape(network: Network) -> Flags:
    """The observations of the network's shape, which a change of datum leaves true."""
    kind = network.observations.kind
    return network.observations.used & ~(ASTRO_AZIMUTHS | ON_THE_DATUM | HEIGHT_ONLY).among(kind)


def _some(network: Network, entries: Flags) -> str:
    rows = len(np.unique(network.observations.row[entries]))
    return f"{counted(rows, 'observation')}, the first being {network.describe(int(np.argmax(entries)))}"


def can_deform(network: Network, origin: int, notes: Notes) -> bool:
    if not _shape(network).any():
        notes.warn("There are no directions, angles or distances to adjust, so the network was held rigid.")
        return False
    if not network.touched(_shape(network))[origin]:
        raise InputError(f"No observation reaches the origin {quoted(network.points.ids[origin])}. Choose another.")
    return True


class NetworkAdjustment:
    """Adjusts one network in any placement. Laplace azimuths orient it, if they are among the fit's equations."""

    def __init__(
        self, network: Network, origin: int, options: FitOptions, with_azimuths: bool, notes: Notes, progress: Progress
    ) -> None:
        points, observations = network.points, network.observations
        kind, used, model = observations.kind, observations.used, model_of(network, options)
        self._origin, self._progress, self._count = origin, progress, 0
        self._options = Options(model, refraction=options.refraction, deviations=options.deviations)
        self._inside = network.touched(_shape(network))
        laplace = used & ASTRO_AZIMUTHS.among(kind) & known(points.astro_lon[observations.station]) & with_azimuths
        within = self._inside[observations.station] & self._inside[observations.target]
        heights = used & HEIGHT_ONLY.among(kind)
        taken = _shape(network) | (laplace & within) | (heights & (model is Model.SPATIAL))
        self._status = np.where(taken, observations.status, Status.SKIP)
        #: Whether Laplace azimuths give the adjusted network its orientation.
        self.oriented = bool((laplace & within).any())
        if (bound := used & ON_THE_DATUM.among(kind)).any():
            notes.warn(f"Left out, as they depend on the old datum: {_some(network, bound)}.")
        if self.oriented and (laplace & ~within).any():
            notes.warn(f"Left out, as no direction or distance reaches one end: {_some(network, laplace & ~within)}.")
        if (heights & ~taken).any():
            notes.tell(f"Left out, as the ellipsoid model needs no heights: {_some(network, heights)}.")
        if points.fixed_xy.any() or known(points.prior_xy).any():
            notes.tell("Fixed points belong to the old datum, and move with the rest.")

    def __call__(self, network: Network) -> tuple[Network, Adjustment]:
        """The network keeps its given heights, which may be weighted control: the adjusted ones are in the result."""
        count, inside = len(network.points), self._inside
        held = network.with_observations(status=self._status).with_points(
            fixed_xy=marked(count, np.array(self._origin)), datum_xy=inside, prior_xy=empty(count)
        )
        self._count += 1
        result = adjust(held, self._options, self._progress.round(self._count, 0.1))
        # A point that the adjustment did not reach turns with the rest.
        x, y = np.where(inside, result.state.x, np.nan), np.where(inside, result.state.y, np.nan)
        rest = placed(network, self._origin, net_change(network, network.with_points(x=x, y=y), self._origin)).points
        return network.with_points(x=filled(x, rest.x), y=filled(y, rest.y)), result

    def with_corrected_astronomy(self, reduced: Network, result: Adjustment) -> Network:
        """α + δα and λ + δλ of Wolf's eq. 14, with which the Laplace equations close."""
        longitude = filled(result.of_points(ASTRO_LONGITUDES, result.adjusted), reduced.points.astro_lon)
        network = reduced.with_points(astro_lon=longitude)
        if not self.oriented:
            return network
        stations = laplace_differences(network)
        lines = known(stations.difference)
        return network.with_elements_changed(stations.entry[lines], -stations.difference[lines])

    def sd_of_turn(self, result: Adjustment) -> Radians:
        """Of the adjusted network's mean turn about the origin, which its directions bend as well as its azimuths."""
        problem, state, origin = result.problem, result.state, self._origin
        _, back, length = result.network.frame.line(state.x[origin], state.y[origin], state.x, state.y)
        length = np.where(self._inside, length, 0.0)
        across = np.zeros(problem.unknowns.free.shape)
        across[:, Slot.EAST], across[:, Slot.NORTH] = -np.cos(back) * length, np.sin(back) * length
        turn = np.zeros(len(problem.unknowns))
        turn[: problem.unknowns.free.sum()] = across[problem.unknowns.free] / np.sum(length**2)
        idle = self._progress.part(1, 1)
        normals = problem.normals(problem.linearise(state, idle)[1], result.weights, state, idle)
        return np.sqrt(np.maximum(turn @ normals.solve(turn), 0.0)) * np.fmax(result.sigma0, 1.0)
