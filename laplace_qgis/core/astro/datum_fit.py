"""Placing and turning a network on the ellipsoid (Wolf): held rigid, indirectly, or by Helmert's direct solution."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..adjustment.prepare import touched
from ..adjustment.result import Adjustment
from ..adjustment.run import adjust
from ..angles import ARC_SECOND, wrap_signed
from ..arrays import Floats, empty, filled, known, marked
from ..errors import ConvergenceError, InputError, NetworkError, Notes, counted, quoted
from ..geometry import Model
from ..kinds import HEIGHT_ONLY, OF_POINT_LAYER, Kind, Status
from ..network import Network
from ..options import FitEquations, FitMethod, FitOptions, Options
from ..progress import Progress
from .datum_equations import (
    AXIS,
    AZIMUTH,
    FLATTENING,
    LATITUDE,
    LONGITUDE,
    STEPS,
    DatumEquations,
    LinearFit,
    determinable,
    differenced,
    placed,
    solve_linear,
)
from .deflections import LaplaceStations, ellipsoid_of, laplace_differences, require_astronomy
from .geoid import central_point

SYMBOLS = ("dB₀", "dL₀", "dA₀", "da", "df")
SETTLED_STEPS = 1e-3
MOST_ROUNDS = 12
# What a change of datum leaves true.
SHAPE = (Kind.DIRECTION, Kind.ANGLE, Kind.DISTANCE, Kind.ELLIPSOID_DISTANCE)


@dataclass(frozen=True)
class DatumFit:
    """`change` is dB₀, dL₀, dA₀, da and df, with NaN for what was not determined; `rounds` has each round's part."""

    before: LaplaceStations
    after: LaplaceStations
    origin: int
    change: Floats
    covariance: Floats
    #: dA₀ − dL₀·sin B₀, and its standard deviation.
    laplace_turn: tuple[float, float]
    laplace_weight: float
    eliminated: bool
    rounds: list[Floats]
    adjustment: Adjustment | None
    notes: Notes

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.covariance.diagonal()) + 0 * self.change

    @property
    def correlation(self) -> Floats:
        return self.covariance / np.outer(self.sd, self.sd)


def _with_astronomy(network: Network) -> Network:
    """A known deflection stands for the astronomic position that it implies, which no datum changes."""
    points = network.points
    latitude = filled(points.astro_lat, points.y + points.xi)
    return network.with_points(
        astro_lat=latitude, astro_lon=filled(points.astro_lon, points.x + points.eta / np.cos(points.y))
    )


class _Fitter:
    def __init__(self, network: Network, origin: int, options: FitOptions, notes: Notes, progress: Progress) -> None:
        self.origin, self.options, self.notes, self.progress = origin, options, notes, progress
        self.equations = DatumEquations(network, options, notes)
        wanted = [LATITUDE, LONGITUDE, AZIMUTH, *([AXIS, FLATTENING] if options.ellipsoid else [])]
        self.free = determinable(self.equations, *self._linearised(network, wanted), wanted)
        if not self.free:
            raise NetworkError(
                "The astronomy determines no part of the datum. Add stations, or use both kinds of equation."
            )
        self.lacking = [parameter for parameter in wanted if parameter not in self.free]
        self.rounds: list[Floats] = []
        self.adjustments = 0

    def _linearised(self, network: Network, free: list[int]) -> tuple[Floats, Floats]:
        return differenced(lambda change: self.equations(placed(network, self.origin, change)), free)

    def linear(self, network: Network, eliminate: bool) -> LinearFit:
        return solve_linear(self.equations, *self._linearised(network, self.free), self.free, eliminate)

    def rigid(self, network: Network, eliminate: bool = False) -> Floats:
        change = np.zeros(len(STEPS))
        for _ in range(4):
            self.progress.tick()
            change += STEPS * self.linear(placed(network, self.origin, change), eliminate).change
        return change

    def adjusted(self, network: Network) -> tuple[Network, Adjustment]:
        """The network adjustment, with the origin held. Laplace azimuths orient it, if they are among the equations."""
        points, observations = network.points, network.observations
        shape = observations.used & np.isin(observations.kind, SHAPE)
        inside = touched(network, shape)
        laplace = observations.used & (observations.kind == Kind.ASTRO_AZIMUTH) & (self.equations.laplace_count > 0)
        laplace &= (
            known(points.astro_lon[observations.station]) & inside[observations.station] & inside[observations.target]
        )
        held = network.with_observations(status=np.where(shape | laplace, observations.status, Status.SKIP))
        held = held.with_points(
            fixed_xy=marked(len(points), np.array(self.origin)),
            datum_xy=inside,
            prior_xy=empty(len(points)),
            prior_z=empty(len(points)),
        )
        self.adjustments += 1
        result = adjust(
            held,
            Options(Model.ELLIPSOID, deviations=self.options.deviations),
            self.progress.round(self.adjustments, 0.1),
        )
        # A point that the adjustment did not reach turns with the rest.
        core = network.with_points(
            x=np.where(inside, result.state.x, np.nan), y=np.where(inside, result.state.y, np.nan)
        )
        rest = placed(network, self.origin, _net_change(network, core, self.origin)).points
        return network.with_points(x=filled(core.points.x, rest.x), y=filled(core.points.y, rest.y)), result

    @staticmethod
    def with_corrected_astronomy(network: Network, result: Adjustment) -> Network:
        """α + δα and λ + δλ of Wolf's eq. 14."""
        observations = result.network.observations
        value = np.where(result.weights.active, result.adjusted, observations.value)[
            ~OF_POINT_LAYER.among(observations.kind)
        ]
        longitude = filled(result.of_points(Kind.ASTRO_LONGITUDE, result.adjusted), network.points.astro_lon)
        return network.with_observations(value=value).with_points(astro_lon=longitude)

    def indirect_round(self, network: Network, result: Adjustment) -> Floats:
        # The adjustment has closed the Laplace equations, so their weight is at Wolf's limit, and they say no more
        # alone.
        if not self.equations.deflection_count:
            return np.zeros(len(STEPS))
        return self.rigid(self.with_corrected_astronomy(network, result), eliminate=True)

    def direct_round(self, network: Network, result: Adjustment) -> Floats:
        """Helmert: the adjusted network, as a linear function of the open parameters, is given least deflections."""
        free = [parameter for parameter in self.free if parameter != AZIMUTH or not self.equations.laplace_count]

        def to_minimise(change: Floats) -> Floats:
            moved, own = self.adjusted(placed(network, self.origin, change)) if change.any() else (network, result)
            if not self.equations.deflection_count:
                return (own.residuals / own.weights.sd)[own.weights.measured]
            return self.equations(self.with_corrected_astronomy(moved, own))[: self.equations.deflection_count]

        values, rates = differenced(to_minimise, free)
        return -STEPS * np.linalg.lstsq(rates, values, rcond=1e-10)[0] * np.isin(np.arange(len(STEPS)), free)

    def iterate(self, network: Network) -> tuple[Network, Adjustment]:
        direct = self.options.method is FitMethod.DIRECT
        if not self.equations.deflection_count:
            self.rounds.append(self.rigid(network))
            network = placed(network, self.origin, self.rounds[-1])
        for _ in range(MOST_ROUNDS):
            network, result = self.adjusted(network)
            self.rounds.append((self.direct_round if direct else self.indirect_round)(network, result))
            if np.abs(self.rounds[-1] / STEPS).max() < SETTLED_STEPS:
                return placed(network, self.origin, self.rounds[-1]), result
            network = placed(network, self.origin, self.rounds[-1])
        raise ConvergenceError(
            f"The datum did not settle in {MOST_ROUNDS} rounds. "
            "Look for a blunder in the astronomy, or hold the network rigid."
        )


def _net_change(before: Network, after: Network, origin: int) -> Floats:
    """dA₀ is the mean turn about the origin, since an adjusted network does not turn as one piece."""
    old, new = ellipsoid_of(before), ellipsoid_of(after)
    (x, y), (new_x, new_y) = ((network.points.x, network.points.y) for network in (before, after))
    azimuth, _, length = old.inverse(x[origin], y[origin], x, y)
    turn = wrap_signed(new.inverse(new_x[origin], new_y[origin], new_x, new_y)[0] - azimuth)
    mean_turn = np.nansum(turn * length**2) / np.nansum(length**2 + 0 * turn)
    return np.array(
        [
            new_y[origin] - y[origin],
            wrap_signed(new_x[origin] - x[origin]),
            mean_turn,
            new.semi_major - old.semi_major,
            new.flattening - old.flattening,
        ]
    )


def _can_deform(network: Network, origin: int, notes: Notes) -> bool:
    points, observations = network.points, network.observations
    shape = observations.used & np.isin(observations.kind, SHAPE)
    if not shape.any():
        notes.warn("There are no directions, angles or distances to adjust, so the network was held rigid.")
        return False
    if not touched(network, shape)[origin]:
        raise InputError(f"No observation reaches the origin {quoted(points.ids[origin])}. Choose another.")
    bound = (
        observations.used & ~shape & (observations.kind != Kind.ASTRO_AZIMUTH) & ~HEIGHT_ONLY.among(observations.kind)
    )
    if bound.any():
        notes.warn(
            "Left out, as they depend on the old datum or on heights: "
            f"{counted(bound.sum(), 'observation')}, the first being {network.describe(int(np.argmax(bound)))}."
        )
    if points.fixed_xy.any():
        notes.tell("Fixed points belong to the old datum, and move with the rest.")
    return True


@np.errstate(all="ignore")
def fit_datum(
    network: Network, origin: int | None = None, options: FitOptions | None = None, progress: Progress | None = None
) -> DatumFit:
    """The origin defaults to the central point."""
    options, notes, points = options or FitOptions(), Notes(), network.points
    before = laplace_differences(network, options.deviations)
    require_astronomy(before, notes)
    origin = central_point(network, np.flatnonzero(known(points.x))) if origin is None else origin
    if not known(points.x[origin]):
        raise InputError(f"The origin {quoted(points.ids[origin])} has no coordinates. Adjust the network first.")
    network = _with_astronomy(network)
    fitter = _Fitter(network, origin, options, notes, progress or Progress())
    adjustment = None
    if options.method is not FitMethod.RIGID and _can_deform(network, origin, notes):
        fitted, adjustment = fitter.iterate(network)
        notes.absorb(replace(adjustment.notes, facts=[]))
    else:
        fitter.rounds.append(fitter.rigid(network))
        fitted = placed(network, origin, fitter.rounds[-1])
    linear = fitter.linear(fitted, eliminate=adjustment is not None)
    change, covariance = _net_change(network, fitted, origin), linear.covariance * np.outer(STEPS, STEPS)
    combination = np.array([0, -np.sin(points.y[origin]), 1, 0, 0])
    turn = (
        (float(combination @ change), float(np.sqrt(combination @ covariance @ combination)))
        if AZIMUTH in fitter.free
        else (np.nan, np.nan)
    )
    lacking = list(fitter.lacking)
    if LONGITUDE in lacking and fitter.equations.laplace_count:
        lacking.append(AZIMUTH)
        notes.warn(
            "In so narrow a belt of latitude, the Laplace equations cannot tell dL₀ from dA₀. They determine only "
            f"dA₀ − dL₀·sin B₀ = {turn[0] / ARC_SECOND:+.3f}″, and the network "
            "was turned by that, at its old longitude."
        )
    if fitter.lacking:
        advice = (
            "Use both kinds of equation"
            if options.equations is not FitEquations.BOTH
            else "That takes more stations over a wider area"
        )
        notes.warn(
            f"The data do not determine {', '.join(SYMBOLS[p] for p in fitter.lacking)}: "
            f"left as before, and not reported. {advice}."
        )
    change[[p for p in range(len(STEPS)) if p in lacking or p not in fitter.free]] = np.nan
    if known(change[AXIS:]).any():
        notes.warn(
            f"The new coordinates refer to the ellipsoid {ellipsoid_of(fitted)}, though the layers keep their CRS."
        )
    after = laplace_differences(fitted, options.deviations)
    return DatumFit(
        before,
        after,
        origin,
        change,
        covariance,
        turn,
        linear.laplace_weight,
        linear.eliminated,
        fitter.rounds,
        adjustment,
        notes,
    )
