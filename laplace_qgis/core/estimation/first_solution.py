"""From a network to its first solution, trying other start coordinates if the given ones lead nowhere."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from ..angles import wrap_signed
from ..arrays import filled, known
from ..errors import NetworkError, Notes
from ..geometry import Geometry
from ..geometry.state import Slot, State
from ..kinds import SLOPE_DISTANCES
from ..network import Network
from ..options import Options
from ..progress import Progress
from ..setup.geoid import with_geoid
from ..setup.start import start_coordinates
from ..setup.start.positions import placeholders
from .equations import Equations
from .gross_errors import solve_despite_blunders
from .problem import SETTLED_METRES, Problem, Solution
from .rank import SingularError
from .weights import Weights, standard_deviations

# A residual of this share of its sight is a gross blunder, or the mark of a false minimum.
FOLDED = 0.02
# In radians: a hundredth of a millimetre in a kilometre. Each round shrinks the geoid's error ten thousand times.
SETTLED_TILT, GEOID_ROUNDS = 1e-8, 3


def start_state(
    equations: Equations, geometry: Geometry, notes: Notes, progress: Progress, distrust: bool = False
) -> State:
    network = equations.network
    points = network.points
    with progress.stage("start coordinates", 0, 1) as share:
        x, y, height = start_coordinates(network, geometry, notes, share, distrust)
    xi, eta = points.astro_lat - y, wrap_signed(points.astro_lon - x) * np.cos(y)
    state = State(x, y, height, 0 * x, xi, eta, equations.shared.start, network.height_system.ellipsoidal)
    return with_geoid(network, geometry, state)


def on_settled_geoid(problem: Problem, solution: Solution, progress: Progress) -> Solution:
    """The geoid was read where the points stood at the start."""
    for _ in range(GEOID_ROUNDS):
        before, state = solution.state, with_geoid(problem.network, problem.geometry, solution.state)
        tilt = np.abs([state.xi - before.xi, state.eta - before.eta]).max()
        if np.abs(state.geoid - before.geoid).max() < SETTLED_METRES and tilt < SETTLED_TILT:
            break
        solution = replace(problem.solve(state, solution.weights, progress), iterations=solution.iterations)
    return solution


def first_weights(network: Network, options: Options, state: State, notes: Notes) -> Weights:
    sd = standard_deviations(network, options.deviations, state.x, state.y, notes)
    return Weights(network, sd, network.observations.used.astype(float))


def solve_from(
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
    except SingularError as error:
        if not (error.moving[:, Slot.UP].any() and SLOPE_DISTANCES.among(network.observations.kind).any()):
            raise
        problem, solution = attempt(False)
    # Default deviations follow the lengths of the sights, which rough start coordinates get wrong.
    sd = first_weights(network, options, solution.state, notes).sd
    if not np.allclose(sd, weights.sd, rtol=1e-3, atol=0):
        solution = problem.solve(solution.state, replace(solution.weights, sd=sd), progress.part(1, 1))
    return problem, on_settled_geoid(problem, solution, progress.part(1, 1)), notes


def first_solution(
    equations: Equations, geometry: Geometry, options: Options, progress: Progress
) -> tuple[Problem, Solution, Notes]:
    """From the given start coordinates, and if those lead nowhere good, from computed ones."""
    network, points = equations.network, equations.network.points
    rough = (known(points.x) & ~points.fixed_xy).any() or (known(points.height) & ~points.fixed_z).any()

    def afresh() -> tuple[Problem, Solution, Notes] | None:
        with contextlib.suppress(NetworkError):
            void = np.where(placeholders(network), np.nan, 0.0)
            bare = equations.of(network.with_points(x=points.x + void, y=points.y + void))
            problem, solution, notes = solve_from(bare, geometry, options, progress, distrust=True)
            notes.warn(
                "The given start coordinates were too poor to use, and were computed again from the observations."
            )
            return problem, solution, notes
        return None

    try:
        problem, solution, notes = solve_from(equations, geometry, options, progress, distrust=False)
    except NetworkError:
        if rough and (second := afresh()):
            return second
        raise
    folded = (filled(problem.relative_misfit(solution.residuals), 0.0) * solution.weights.active).max() > FOLDED
    if rough and folded and (second := afresh()) and second[1].squares < 0.9 * solution.squares:
        return second
    return problem, solution, notes
