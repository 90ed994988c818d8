"""Says which points of a singular network lack what."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Indices, marked
from ..errors import NetworkError, listing, quoted
from ..geometry.state import Slot, State
from ..kinds import AZIMUTHS, GIVES_HEIGHT, NEEDS_POSITION, Kind
from ..network import Network
from ..progress import Progress
from ..solver.factor import Factor
from ..solver.ordering import graph_of
from ..solver.plan import Plan
from .datum import Datum
from .equations import Equations
from .flat import FlatNetwork
from .normals import pivot_reference
from .unknowns import Unknowns

GROUPS_NAMED = 20


class LooseHeightsError(NetworkError):
    """Heights are among what is not determined."""


def require_regular(
    equations: Equations, state: State, unknowns: Unknowns, datum: Datum, plan: Plan, progress: Progress
) -> None:
    flat = FlatNetwork(equations, state)
    design = flat.design(unknowns, progress)
    count = len(unknowns)
    design.resize(design.shape[0], plan.size)
    pins = sparse.identity(plan.size, format="csr")[datum.minimal]
    design = sparse.vstack([design, pins], format="csr")
    normal = design.T.tocsr() @ design - sparse.diags((np.arange(plan.size) >= count) * 1.0)
    factor = Factor(plan, normal.tocsr(), pivot_reference(np.abs(normal.diagonal()), unknowns), progress)
    weak = np.union1d(factor.pinned, np.flatnonzero(factor.pivots < 1e-8))
    if len(weak) == 0:
        return
    # Push on the weak unknowns. If the network gives way without straining an observation, it is singular.
    push = np.zeros((plan.size, 3))
    push[weak] = np.random.default_rng(0).normal(size=(len(weak), 3)) * np.sqrt(factor.pivots[weak, None])
    push[weak] *= np.sqrt(factor.pivots[weak, None])
    motions = factor.solve(push)
    if len(factor.pinned) == 0 and np.sum((design @ motions) ** 2) > 0.1 * np.sum(motions * push):
        return
    moves = np.stack([unknowns.by_point(motion[:count]) for motion in motions.T], axis=-1)
    size = np.abs(moves[:, : Slot.XI]).max(axis=2)
    moving = size > 1e-6 * size.max()
    network = equations.network
    sideways = moves[:, Slot.NORTH] + 1j * moves[:, Slot.EAST]
    lines = _explain(network, moving[:, :2].any(axis=1), sideways, flat.places)
    lines += _explain(network, moving[:, Slot.UP] & ~moving[:, :2].any(axis=1), None, flat.places)
    error = LooseHeightsError if moving[:, Slot.UP].any() else NetworkError
    raise error("\n".join(["The network cannot be solved.", *lines]))


def its_observations(network: Network, point: int, among: Flags) -> str:
    observations = network.observations
    ends = (observations.station == point) | (observations.target == point) | (observations.backsight == point)
    entries = np.flatnonzero(among & ends & ~np.isin(observations.kind, (Kind.GNSS_Y, Kind.GNSS_Z)))
    named = "; ".join(network.describe(entry) for entry in entries[:4])
    if len(entries) == 1:
        return f"its only observation is {named}"
    more = f"; and {len(entries) - 4} more" * (len(entries) > 4)
    mark = ". If it is an azimuth mark, any distance to it will do" * bool(
        AZIMUTHS.among(observations.kind[entries]).any()
    )
    return f"its observations are {named}{more}{mark}"


def _explain(network: Network, moving: Flags, sideways: Floats | None, places: Floats) -> list[str]:
    points, observations = network.points, network.observations
    kind = observations.kind
    vertical = GIVES_HEIGHT.among(kind) | (kind == Kind.SLOPE_DISTANCE)
    among = observations.used & (vertical if sideways is None else NEEDS_POSITION.among(kind))
    one, other = observations.lines(among)
    inside = moving[one] & moving[other]
    _, group = csgraph.connected_components(graph_of(one[inside], other[inside], len(points)), directed=False)
    groups = np.unique(group[moving])
    lines = []
    for members in (moving & (group == label) for label in groups[:GROUPS_NAMED]):
        joints = np.flatnonzero(marked(len(points), one[members[other]], other[members[one]]) & ~members)
        names = points.names(members)
        if sideways is None:
            lines.append(f"No fixed height is tied to {names}. Level to one, or fix a height with `fixed` = z.")
        elif members.sum() == 1:
            seen = its_observations(network, int(np.argmax(members)), among)
            lines.append(
                f"Point {names} cannot be located: {seen}. "
                "Add a distance or a sight from another side, or skip its rows."
            )
        elif len(joints) == 0:
            lines.append(
                f"Points {names} are an island with no control: they can shift and turn together. "
                "Observe from them to the rest of the network, or fix two of them."
            )
        else:
            lines.append(f"Points {names} {_freedom(network, members, joints, sideways, places)}")
    if len(groups) > GROUPS_NAMED:
        lines.append(f"Also loose: {points.names(moving & np.isin(group, groups[GROUPS_NAMED:]))}.")
    return lines


def _freedom(network: Network, members: Flags, joints: Indices, sideways: Floats, places: Floats) -> str:
    ids = network.points.ids
    if len(joints) == 1:
        rates = sideways[members] / (places[members] - places[joints[0]])[:, None]
        size = np.abs(rates).max()
        if np.abs(rates - rates[0]).max() < 1e-4 * size:
            turn, scale = np.abs(rates.imag).max() > 1e-4 * size, np.abs(rates.real).max() > 1e-4 * size
            motion = " and ".join(["turn (rotation)"] * int(turn) + ["grow or shrink (scale)"] * int(scale))
            remedy = " and ".join(["an azimuth"] * int(turn) + ["a distance"] * int(scale))
            return f"can {motion} about {quoted(ids[joints[0]])}. Tie them to a second known point, or add {remedy}."
    return (
        f"can move against {listing(ids[joints])} without changing an observation. Add distances or sights across them."
    )
