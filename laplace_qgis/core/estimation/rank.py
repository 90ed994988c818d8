"""Whether the observations determine every unknown, judged on the flat network without its weights."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats
from ..errors import NetworkError
from ..geometry.state import Slot, State
from ..network import Network
from ..progress import Progress
from ..solver.factor import Factor
from ..solver.plan import Plan
from .datum import Datum
from .equations import Equations
from .flat import FlatNetwork
from .normals import pivot_reference
from .unknowns import Unknowns

# Rows are scaled to one, so a pivot under this share of its diagonal is worth a closer look.
WEAK_PIVOT = 1e-8
# Three random pushes: a motion that one of them misses by chance, all three do not.
PUSHES = 3


class SingularError(NetworkError):
    """The points can make `moves`, by point, slot and push, that change no observation.

    diagnosis/singular.py puts that into words.
    """

    def __init__(self, network: Network, moves: Floats, places: Floats) -> None:
        super().__init__("The network cannot be solved.")
        self.network, self.moves, self.places = network, moves, places
        size = np.abs(moves[:, : Slot.XI]).max(axis=2)
        self.moving: Flags = size > 1e-6 * size.max()


def require_regular(
    equations: Equations, state: State, unknowns: Unknowns, datum: Datum, plan: Plan, progress: Progress
) -> None:
    """The border is held here. Whether the observations determine that shows in the real pivots."""
    flat = FlatNetwork(equations, state)
    design = flat.design(unknowns, progress)
    count = len(unknowns)
    design.resize(design.shape[0], plan.size)
    pins = sparse.identity(plan.size, format="csr")[np.concatenate([datum.minimal, unknowns.border])]
    design = sparse.vstack([design, pins], format="csr")
    normal = design.T.tocsr() @ design - sparse.diags((np.arange(plan.size) >= count) * 1.0)
    factor = Factor(plan, normal.tocsr(), pivot_reference(np.abs(normal.diagonal()), unknowns), progress)
    weak = np.union1d(factor.pinned, np.flatnonzero(factor.pivots < WEAK_PIVOT))
    if len(weak) == 0:
        return
    # Push on the weak unknowns. If the network gives way without straining an observation, it is singular.
    push = np.zeros((plan.size, PUSHES))
    push[weak] = np.random.default_rng(0).normal(size=(len(weak), PUSHES)) * factor.pivots[weak, None]
    motions = factor.solve(push)
    if len(factor.pinned) == 0 and np.sum((design @ motions) ** 2) > 0.1 * np.sum(motions * push):
        return
    moves = np.stack([unknowns.by_point(motion[:count]) for motion in motions.T], axis=-1)
    raise SingularError(equations.network, moves, flat.places)
