"""An adjustment from end to end: start coordinates, iteration, blunders, statistics."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from ..angles import wrap_signed
from ..arrays import filled, known
from ..errors import ConvergenceError, InputError, LaplaceError, NetworkError, Notes, counted
from ..geometry import Geometry, choose_geometry
from ..geometry.state import Slot, State
from ..kinds import OF_POINT_LAYER, Kind
from ..network import Network
from ..options import Blunders, Components, Options, Precision
from ..progress import Progress
from ..start import start_coordinates
from .blunders import remove_blunders, reweight, solve_despite_blunders
from .components import estimate_components
from .equations import Equations
from .hints import MIRROR, check_given, other_readings
from .prepare import check_model, touched, with_point_observations
from .problem import Problem, Solution
from .result import Adjustment
from .rounds import Round
from .singular import LooseHeightsError
from .weights import Weights, standard_deviations

# A residual of this share of its sight is a gross blunder, or the mark of a false minimum.
FOLDED = 0.02
# In standard deviations, for the median residual.
WRONG_THROUGHOUT = 5.0


def prepare(network: Network, options: Options, notes: Notes) -> tuple[Equations, Geometry]:
    if not 0 < options.confidence < 1:
        raise InputError(f"The confidence is {options.confidence}. Give it between 0 and 1, such as 0.95.")
    geometry = choose_geometry(network, options.model, options.refraction)
    check_model(network, geometry.model, notes)
    check_given(network, notes)
    return Equations(with_point_observations(network, geometry.model)), geometry


def start_state(
    equations: Equations, geometry: Geometry, notes: Notes, progress: Progress, distrust: bool = False
) -> State:
    network = equations.network
    points, kind = network.points, network.observations.kind
    with progress.stage("start coordinates", 0, 1) as share:
        x, y, height = start_coordinates(network, geometry, notes, share, distrust)
    xi = np.where(touched(network, kind == Kind.ASTRO_LATITUDE), points.astro_lat - y, points.xi)
    eta = np.where(
        touched(network, kind == Kind.ASTRO_LONGITUDE), wrap_signed(points.astro_lon - x) * np.cos(y), points.eta
    )
    return State(
        x, y, height, filled(points.geoid, 0.0), filled(xi, 0.0), filled(eta, 0.0), np.zeros(len(equations.set_station))
    )


def first_weights(network: Network, options: Options, state: State, notes: Notes) -> Weights:
    sd = standard_deviations(network, options.deviations, state.x, state.y, notes)
    return Weights(network, sd, network.observations.used.astype(float))


def _solve_from(
    equations: Equations, geometry: Geometry, options: Options, progress: Progress, distrust: bool
) -> tuple[Problem, Solution, Notes]:
    notes, network = Notes(), equations.network
    start = start_state(equations, geometry, notes, progress.part(0, 0.1), distrust)
    weights = first_weights(network, options, start, notes)

    def attempt(heights_by_slopes: bool) -> tuple[Problem, Solution]:
        own = Notes()
        with progress.stage("unknowns and datum"):
            problem = Problem(equations, geometry, start, options, own, progress, heights_by_slopes)
        solution = solve_despite_blunders(problem, weights, own, progress.part(0.1, 1))
        notes.absorb(own)
        return problem, solution

    try:
        problem, solution = attempt(True)
    except LooseHeightsError:
        if not (network.observations.kind == Kind.SLOPE_DISTANCE).any():
            raise
        problem, solution = attempt(False)
    # Default deviations follow the lengths of the sights, which rough start coordinates get wrong.
    sd = first_weights(network, options, solution.state, notes).sd
    if not np.allclose(sd, weights.sd, rtol=1e-3, atol=0):
        solution = problem.solve(solution.state, replace(solution.weights, sd=sd), progress.part(1, 1))
    return problem, solution, notes


def _solve(
    equations: Equations, geometry: Geometry, options: Options, progress: Progress
) -> tuple[Problem, Solution, Notes]:
    """From the given start coordinates, and if those lead nowhere good, from computed ones."""
    points = equations.network.points
    rough = (known(points.x) & ~points.fixed_xy).any()

    def afresh() -> tuple[Problem, Solution, Notes] | None:
        with contextlib.suppress(NetworkError):
            problem, solution, notes = _solve_from(equations, geometry, options, progress, distrust=True)
            notes.warn(
                "The given start coordinates were too poor to use, and were computed again from the observations."
            )
            return problem, solution, notes
        return None

    try:
        problem, solution, notes = _solve_from(equations, geometry, options, progress, distrust=False)
    except NetworkError:
        if rough and (second := afresh()):
            return second
        raise
    folded = (filled(problem.relative_misfit(solution.residuals), 0.0) * solution.weights.active).max() > FOLDED
    if rough and folded and (second := afresh()) and second[1].squares < 0.9 * solution.squares:
        return second
    return problem, solution, notes


def _typical_residual(solution: Solution) -> float:
    """In standard deviations, among the observations that took any."""
    weights = solution.weights
    sizes = np.abs(solution.residuals / weights.sd)[weights.measured]
    return float(np.median(sizes[sizes > 1e-3])) if (sizes > 1e-3).any() else 0.0


def _likely_misreading(
    network: Network, geometry: Geometry, options: Options, misfit: float, progress: Progress
) -> str:
    options = replace(options, blunders=Blunders.FLAG, max_iterations=10)

    def at_start(equations: Equations) -> float:
        """How badly the given coordinates fit; zero where they must be computed."""
        if not known(network.points.x[touched(network, network.observations.used)]).all():
            return 0.0
        state = equations.oriented(geometry, start_state(equations, geometry, Notes(), progress))
        sizes = (
            np.abs(equations.residuals(geometry, state)) / first_weights(equations.network, options, state, Notes()).sd
        )
        return float(np.nanmean(np.log1p(sizes)))

    own = at_start(Equations(with_point_observations(network, geometry.model)))
    for message, other in other_readings(network):
        with contextlib.suppress(NetworkError, InputError):
            equations = Equations(with_point_observations(other, geometry.model))
            if at_start(equations) > own + 0.1:
                continue
            problem, solution, _ = _solve_from(equations, geometry, options, progress, distrust=False)
            redundant = solution.weights.active.sum() > len(problem.unknowns) - problem.datum.defect
            if redundant and _typical_residual(solution) < min(misfit / 10, 4 * WRONG_THROUGHOUT):
                return message
    return ""


def _wrong_throughout(current: Round) -> bool:
    """Large residuals everywhere, which no single blunder explains."""
    fit = current.fit
    one_blunder = fit.dof > 10 and np.nanmax(fit.gradient**2 / fit.strength) > fit.squares / 2
    return _typical_residual(current.solution) > WRONG_THROUGHOUT and not one_blunder


def _explained(error: LaplaceError, *hints: str) -> LaplaceError:
    return type(error)("\n".join(dict.fromkeys([str(error), *filter(None, hints)])))


def note_held_heights(problem: Problem, notes: Notes) -> None:
    network = problem.network
    points, observations = network.points, network.observations
    ranged = touched(network, observations.used & (observations.kind == Kind.SLOPE_DISTANCE))
    held = ranged & ~problem.unknowns.free[:, Slot.UP] & ~points.fixed_z
    if held.any():
        notes.warn(
            f"No observation determines the height of {counted(held.sum(), 'point')}, held as it is: {points.names(held)}."
        )


@np.errstate(all="ignore")
def adjust(network: Network, options: Options | None = None, progress: Progress | None = None) -> Adjustment:
    """Adjust a network by least squares, with full statistics."""
    options, progress, notes = options or Options(), progress or Progress(), Notes()
    with progress.stage("unknowns and datum"):
        equations, geometry = prepare(network, options, notes)
    rounds = options.blunders is not Blunders.FLAG or options.components is not Components.NONE
    first, idle = progress.part(0, 0.4 if rounds else 1), progress.part(0, 0)
    try:
        problem, solution, more = _solve(equations, geometry, options, first.part(0, 0.7))
    except NetworkError as error:
        hint = (
            _likely_misreading(network, geometry, options, np.inf, idle) if isinstance(error, ConvergenceError) else ""
        )
        raise _explained(error, hint, MIRROR * (MIRROR in notes.warnings)) from None
    notes.absorb(more)
    note_held_heights(problem, notes)
    given_sd, iterations = solution.weights.sd, solution.iterations
    current = Round.of(problem, solution, first.part(0.7, 1))
    del solution
    if _wrong_throughout(current):
        hint = _likely_misreading(network, geometry, options, _typical_residual(current.solution), idle)
        if hint == MIRROR:
            notes.warn(hint)
        elif hint:
            raise InputError(hint)

    if options.components is not Components.NONE:
        current = estimate_components(problem, current, notes, progress.part(0.4, 0.6))
    before = current
    if options.blunders is Blunders.REMOVE:
        current = remove_blunders(problem, current, notes, progress.part(0.5, 0.95))
    elif options.blunders is Blunders.ROBUST:
        current = reweight(problem, current, progress.part(0.5, 0.95))
    if options.components is not Components.NONE and current is not before:
        current = estimate_components(problem, current, notes, progress.part(0.95, 1))
    final = current.solution
    result = Adjustment(
        problem,
        final.state,
        final.residuals,
        final.weights,
        given_sd,
        current.cofactors,
        current.fit,
        iterations,
        notes,
    )
    judge(result)
    return result


def judge(result: Adjustment) -> None:
    """Warn of a result that should not be trusted as it stands."""
    fit, notes, network = result.fit, result.notes, result.network
    if fit.dof == 0:
        notes.warn("There is no redundancy: nothing checks these coordinates, and their precision is a priori.")
    elif fit.sigma0 > fit.sigma0_bounds[1]:
        notes.warn(
            f"The global test fails: σ₀ = {fit.sigma0:.3g} is too large. There is a blunder, or the `sd`s are too small."
        )
    if fit.sigma0 > 100:
        notes.warn(
            "An `sd` is in millimetres, arc seconds or cc. With σ₀ this large, check that it is not in metres or degrees."
        )
    reach = np.nanmax(result.problem.lengths, initial=0.0)
    vague = result.ellipses.semi_major / max(fit.scale, 1e-300) > 0.01 * reach
    if reach > 0 and vague.any():
        notes.warn(f"The geometry hardly determines {network.points.names(vague)}: see the error ellipses.")


@np.errstate(all="ignore")
def preanalyse(network: Network, options: Options | None = None, progress: Progress | None = None) -> Adjustment:
    """The precision and reliability that a planned network would have. Its observations need no values."""
    options = replace(options or Options(), precision=Precision.A_PRIORI, blunders=Blunders.FLAG)
    progress, notes = progress or Progress(), Notes()
    blank = network.with_observations(value=np.full(len(network.observations), np.nan))
    equations, geometry = prepare(blank, options, notes)
    start = start_state(equations, geometry, notes, progress.part(0, 0.1))
    observations = equations.network.observations
    planned = np.where(OF_POINT_LAYER.among(observations.kind), observations.value, equations.computed(geometry, start))
    equations = Equations(equations.network.with_observations(value=planned))
    problem = Problem(equations, geometry, start, options, notes, progress)
    weights = first_weights(equations.network, options, start, notes)
    normals = problem.normals(problem.linearise(start, progress)[1], weights, start, progress.part(0.1, 0.6))
    current = Round.of(problem, Solution(start, np.zeros(len(planned)), normals, 0), progress.part(0.6, 1))
    note_held_heights(problem, notes)
    return Adjustment(
        problem, start, current.solution.residuals, weights, weights.sd, current.cofactors, current.fit, 0, notes
    )
