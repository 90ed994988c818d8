"""How the reductions to the plane follow the coordinates.

A condition holds for reduced observations, and a correction that moves a point changes its reductions a little:
the spherical excess, the convergence of the meridians, the tilt of a plumb line. The changes are taken as
differences of the reduced values themselves, so that no derivative of an observation equation enters.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import count

import numpy as np
from scipy import sparse

from ..angles import wrap_signed
from ..arrays import Floats, Indices, filled
from ..estimation.unknowns import Unknowns
from ..geometry.state import Slot, State
from ..progress import Progress
from .formulas import Condition
from .quantities import Quantities

# Far above the nanometre to which positions are rounded, and far below a sight. Deflections are in radians.
STEP_METRES, STEP_RADIANS = 0.01, 1e-5


def has_reductions(condition: Condition) -> bool:
    """Levelled differences, and baselines round a loop, add up as they were observed."""
    levelled = condition.kind == "levelling" and not condition.part
    return not (levelled or (condition.kind == "gnss" and condition.stations[0] == condition.stations[-1]))


def _colours(ends: Indices, point_count: int) -> Indices:
    """Points of one colour share no quantity, so all of them can be moved at once."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for together in ends.tolist():
        for point in together:
            neighbours[point].update(together)
    colours: dict[int, int] = {}
    for point in range(point_count):
        taken = {colours.get(other) for other in neighbours[point]}
        colours[point] = next(colour for colour in count() if colour not in taken)
    return np.array(list(colours.values()))


def reduction_rates(
    quantities: Quantities, state: State, values: Floats, unknowns: Unknowns, progress: Progress
) -> sparse.csr_matrix:
    """The derivatives of the quantities by the unknowns, for the given values of the observations."""
    ends = quantities.ends()
    colours = _colours(ends, len(state.x))
    rates = sparse.csr_matrix((len(ends), len(unknowns)))
    for slot in Slot:
        size = STEP_METRES if slot < Slot.XI else STEP_RADIANS
        for colour in np.unique(colours[unknowns.free[:, slot]]).tolist():
            progress.tick()
            column = np.append(np.where(colours == colour, unknowns.column[:, slot], -1), -1)
            step = np.zeros(len(unknowns))
            step[column[column >= 0]] = size
            ahead, behind = (
                quantities.plane_values(unknowns.advanced(state, way, quantities.geometry.frame), values)[0]
                for way in (step, -step)
            )
            moved = column[ends].max(axis=1)
            rows = np.flatnonzero(moved >= 0)
            # A bearing near south may jump by a turn. No length changes by as much as π metres.
            change = filled(wrap_signed(ahead - behind), 0.0)[rows]
            rates += sparse.csr_matrix((change / (2 * size), (rows, moved[rows])), rates.shape)
    return rates
