"""An adjustment from end to end, and the same for a network that is only planned."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import ConvergenceError, InputError, LaplaceError, NetworkError, Notes
from ..kinds import OF_POINT_LAYER
from ..network import Eccentricities, Network
from ..options import Blunders, Components, Options, Precision
from ..progress import Progress
from .blunders import remove_blunders
from .components import estimate_components
from .doubts import judge, note_held_heights
from .equations import Equations
from .hints import CIRCLES, MIRROR
from .misreading import likely_misreading, typical_residual, wrong_throughout
from .problem import Problem, Solution
from .result import Adjustment
from .robust import reweight
from .rounds import Round
from .starting import first_solution, first_weights, prepare, start_state

ALTERNATIONS = 5


def _explained(error: LaplaceError, *hints: str) -> LaplaceError:
    return type(error)("\n".join(dict.fromkeys([str(error), *filter(None, hints)])))


def _reweighted(problem: Problem, current: Round, notes: Notes, progress: Progress) -> Round:
    """Blunders go before variance components, which one blunder would ruin. Under the new components every row
    then gets another chance, until the same ones go."""
    options, everything, given_sd = problem.options, current.solution.weights.factor, current.solution.weights.sd
    for number in range(ALTERNATIONS):
        share, own = progress.round(number, 0.9 if options.components is Components.NONE else 0.4), Notes()
        before = current.solution.weights.active
        if number:
            current = current.again(problem, share.part(0, 0.1), factor=everything)
        if options.blunders is Blunders.REMOVE:
            current = remove_blunders(problem, current, own, share.part(0.1, 0.8))
        elif options.blunders is Blunders.ROBUST:
            current = reweight(problem, current, own, share.part(0.1, 0.8))
        if options.components is not Components.NONE:
            current = estimate_components(problem, current, given_sd, own, share.part(0.8, 1))
        alone = options.components is Components.NONE or options.blunders is Blunders.FLAG
        if alone or (number and (current.solution.weights.active == before).all()):
            break
    notes.absorb(own)
    return current


@np.errstate(all="ignore")
def adjust(network: Network, options: Options | None = None, progress: Progress | None = None) -> Adjustment:
    """Adjust a network by least squares, with full statistics."""
    options, progress, notes = options or Options(), progress or Progress(), Notes()
    with progress.stage("unknowns and datum"):
        equations, geometry = prepare(network, options, notes, progress.part(0, 0))
    rounds = options.blunders is not Blunders.FLAG or options.components is not Components.NONE
    first, idle = progress.part(0, 0.4 if rounds else 1), progress.part(0, 0)
    try:
        problem, solution, more = first_solution(equations, geometry, options, first.part(0, 0.7))
    except NetworkError as error:
        hint = ""
        if isinstance(error, ConvergenceError):
            hint = likely_misreading(network, geometry, options, np.inf, idle) or CIRCLES * bool(
                (equations.sets >= 0).any()
            )
        raise _explained(error, hint, MIRROR * (MIRROR in notes.warnings)) from None
    notes.absorb(more)
    note_held_heights(problem, notes)
    given_sd, iterations = solution.weights.sd, solution.iterations
    current = Round.of(problem, solution, first.part(0.7, 1))
    del solution
    if wrong_throughout(current):
        hint = likely_misreading(network, geometry, options, typical_residual(current.solution), idle)
        if hint == MIRROR:
            notes.warn(hint)
        elif hint:
            raise InputError(hint)

    current = _reweighted(problem, current, notes, progress.part(0.4, 1))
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


@np.errstate(all="ignore")
def preanalyse(network: Network, options: Options | None = None, progress: Progress | None = None) -> Adjustment:
    """The precision and reliability that a planned network would have. Its observations need no values."""
    options = replace(options or Options(), precision=Precision.A_PRIORI, blunders=Blunders.FLAG)
    progress, notes = progress or Progress(), Notes()
    blank = network.with_observations(value=np.full(len(network.observations), np.nan))
    blank = replace(blank, eccentricities=Eccentricities())  # they change no precision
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
