"""Variance components."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices, filled
from ..errors import Notes
from ..estimation.problem import Problem
from ..estimation.weights import Weights
from ..kinds import NAMES, POSITIONS, WEIGHTED_CONTROL
from ..network import Network
from ..options import Components
from ..progress import Progress
from .judged import MOST_ROUNDS, JudgedSolution
from .statistics import Fit

# With less, a component is uncertain by over a fifth, and may only raise its group's sd: a low one would be luck.
ENOUGH_REDUNDANCY = 10


@dataclass(frozen=True)
class VarianceGroup:
    """`sigma` is what the group's standard deviations, as given, should be multiplied by."""

    name: str
    count: int
    redundancy: float
    sigma: float
    applied: bool = False


def groups_of(network: Network, components: Components) -> tuple[list[str], Indices]:
    """A row with an empty group field is grouped by its type."""
    observations = network.observations
    names = list(dict.fromkeys(NAMES))
    group = np.array([names.index(name) for name in NAMES])[observations.kind]
    if components is Components.BY_GROUP:
        given = observations.group != ""
        labels, which = np.unique(observations.group[given].astype(str), return_inverse=True)
        group[given] = len(names) + which
        names += labels.tolist()
    return names, group


def is_control(network: Network, components: Components) -> Flags:
    """Given coordinates, unless the user has put them in a group. Their common error shows in no residual."""
    observations = network.observations
    grouped = (observations.group != "") & (components is Components.BY_GROUP)
    return (WEIGHTED_CONTROL - POSITIONS).among(observations.kind) & ~grouped


def _group_sums(current: JudgedSolution, group: Indices, count: int) -> tuple[Floats, Floats]:
    squares = filled(current.solution.residuals, 0.0) * current.fit.gradient
    return np.bincount(group, squares, count), np.bincount(group, current.fit.redundancy, count)


def estimate_components(
    problem: Problem, current: JudgedSolution, given_sd: Floats, notes: Notes, progress: Progress
) -> JudgedSolution:
    """Förstner's iteration: each group's share of vᵀPv over its share of the redundancy."""
    names, group = groups_of(problem.network, problem.options.components)
    members = np.bincount(group, minlength=len(names))
    control = np.bincount(group, is_control(problem.network, problem.options.components), len(names)) > 0
    # GNSS positions may share an error too, so they are never made better than they were given.
    positions = np.bincount(group, POSITIONS.among(problem.network.observations.kind), len(names)) > 0
    thin = positions | (_group_sums(current, group, len(names))[1] < ENOUGH_REDUNDANCY)
    for number in range(MOST_ROUNDS):
        squares, redundancy = _group_sums(current, group, len(names))
        estimable = (redundancy >= 1) & (squares > 1e-6 * redundancy) & ~control
        so_far = np.bincount(group, current.solution.weights.sd / given_sd, len(names)) / np.maximum(members, 1)
        wanted = np.where(estimable, np.sqrt(squares / redundancy), 1.0)
        sigma = np.where(thin & (members > 0), np.maximum(wanted, 1 / so_far), wanted)
        if np.abs(sigma - 1).max() < 1e-3:
            break
        current = current.again(problem, progress.round(number, 0.2), sd=current.solution.weights.sd * sigma[group])
    else:
        notes.warn("The variance components did not settle: the groups are hard to tell apart. Merge some.")
    present = np.bincount(group, current.solution.weights.measured, len(names)) > 0
    if (present & control).any():
        notes.tell("Weighted control keeps its sd: a few residuals cannot tell how good it is.")
    if (present & positions & (sigma > wanted)).any():
        notes.tell("GNSS positions keep their sd, though they fit better: an error that they share would not show.")
    for idle in np.flatnonzero(present & ~control & ~positions & (~estimable | (sigma > wanted))):
        notes.warn(f'The group "{names[idle]}" has too little redundancy or error for a variance component of its own.')
    return current


def variance_groups(
    network: Network, components: Components, fit: Fit, residuals: Floats, weights: Weights, given_sd: Floats
) -> list[VarianceGroup]:
    names, group = groups_of(network, components)
    squares = filled(residuals, 0.0) * fit.gradient * (weights.sd / given_sd) ** 2
    columns = (weights.measured, fit.redundancy, squares, weights.sd != given_sd)
    return [
        VarianceGroup(
            name,
            int(count),
            redundancy,
            np.sqrt(max(total, 0.0) / redundancy) if redundancy > 0.01 else np.nan,
            bool(changed),
        )
        for name, count, redundancy, total, changed in zip(
            names, *(np.bincount(group, column, len(names)).tolist() for column in columns)
        )
        if count
    ]
