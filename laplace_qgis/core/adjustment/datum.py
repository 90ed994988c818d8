"""The datum defect, found from the observations, and the inner constraints that fill it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg

from ..arrays import Flags, Floats, Indices, filled, known, marked
from ..errors import NetworkError, Notes, counted
from ..frame import Frame
from ..geometry.state import Slot, State
from ..kinds import GIVES_HEIGHT, NEEDS_POSITION, Kind
from ..network import Network
from ..progress import Progress
from .equations import Equations
from .flat import FlatNetwork
from .prepare import touched
from .unknowns import Unknowns

FREEDOMS = ("shift east", "shift north", "rotation", "scale", "shift in height", "tilt", "tilt", "scale of heights")
HORIZONTAL, LIFT = range(4), 4
NULL = 1e-9


@dataclass(frozen=True)
class Datum:
    """The columns of `constraints` are the motions that the datum points, taken together, must not make."""

    freedoms: tuple[str, ...] = ()
    constraints: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    minimal: Indices = field(default_factory=lambda: np.zeros(0, int))
    carriers: Flags = field(default_factory=lambda: np.zeros(0, bool))
    anchor: State | None = None

    @property
    def defect(self) -> int:
        return len(self.freedoms)

    def drift(self, state: State, unknowns: Unknowns, frame: Frame) -> Floats:
        """How far the state is from meeting the constraints."""
        if self.anchor is None:
            return np.zeros(0)
        moves = np.zeros(unknowns.free.shape)
        moves[:, :2] = np.column_stack(frame.offset(self.anchor.x, self.anchor.y, state.x, state.y))
        moves[:, Slot.UP] = state.height - self.anchor.height
        return filled(moves[unknowns.free], 0.0) @ self.constraints[: unknowns.free.sum()]


def _motions(places: Floats, height: Floats, solid: Flags) -> tuple[Floats, Floats]:
    """Each freedom's displacement of each point, by slot, and its turn of the direction sets."""
    places = filled(places, 0.0)
    size = max(float(np.sqrt(np.mean(np.abs(places) ** 2))), 1e-3)
    east, north = places.imag / size, places.real / size
    up = np.where(solid, height - (height[solid].mean() if solid.any() else 0.0), 0.0) / size
    one, nil = np.ones(len(places)), np.zeros(len(places))
    motions = np.zeros((len(places), len(Slot), len(FREEDOMS)))
    motions[:, Slot.EAST] = np.column_stack([one, nil, north, east, nil, -up, nil, nil])
    motions[:, Slot.NORTH] = np.column_stack([nil, one, -east, north, nil, nil, -up, nil])
    motions[:, Slot.UP] = np.column_stack([nil, nil, nil, nil, one, east, north, up])
    return motions, np.eye(len(FREEDOMS))[2] / size


def _rank(matrix: Floats) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=NULL * 100)) if matrix.size else 0


def _null_space(matrix: Floats) -> Floats:
    square = np.vstack([np.linalg.qr(matrix, mode="r"), np.zeros((matrix.shape[1],) * 2)])
    _, values, vectors = np.linalg.svd(square)
    return vectors[values < NULL].T


def _allowed(network: Network, unknowns: Unknowns, placed: Flags, levelled: Flags) -> list[int]:
    """The freedoms that may be left to a free datum. Where control was meant to give one, its lack is an error."""
    points = network.points
    control = points.fixed_xy | known(points.prior_xy)
    control_z = points.fixed_z | known(points.prior_z)
    short_of_control = not control.any() or (control & placed).sum() == 1
    flat = unknowns.free[:, Slot.EAST].any() and (points.datum_xy.any() or short_of_control)
    solid = unknowns.free[:, Slot.UP].any()
    lift = solid and (points.datum_z.any() or not control_z.any())
    anchored = (control_z & levelled).any()
    return [
        *(HORIZONTAL if flat else ()),
        *([LIFT] if lift or (flat and solid and anchored) else []),
        *((5, 6, 7) if flat and solid else ()),
    ]


def find_datum(equations: Equations, state: State, unknowns: Unknowns, notes: Notes, progress: Progress) -> Datum:
    network = equations.network
    points, kind, used = network.points, network.observations.kind, network.observations.used
    placed = touched(network, used & NEEDS_POSITION.among(kind))
    solid = touched(network, used & (GIVES_HEIGHT.among(kind) | (kind == Kind.SLOPE_DISTANCE)))
    solid &= unknowns.free[:, Slot.UP].any()
    allowed = _allowed(network, unknowns, placed, solid)
    if not allowed:
        return Datum()
    # Set the control free as well, and ask which motions change no observation and move no control.
    loose = replace(unknowns, free=np.column_stack([placed, placed, solid, unknowns.free[:, Slot.XI :]]))
    fixed = np.column_stack([points.fixed_xy, points.fixed_xy, points.fixed_z, np.zeros((len(points), 2), bool)])
    flat = FlatNetwork(equations, state)
    motions, turn = _motions(flat.places, state.height, solid)
    seen = np.asarray(np.linalg.qr(motions[loose.free], mode="r"))
    tried: list[int] = []
    for freedom in allowed:
        if _rank(seen[:, [*tried, freedom]]) > len(tried):
            tried.append(freedom)
    columns = np.vstack([motions[loose.free], np.tile(turn, (int(unknowns.free_set.sum()), 1))])
    null = _null_space(np.vstack([flat.design(loose, progress) @ columns, motions[loose.free & fixed]])[:, tried])
    if null.shape[1] == 0 or _rank(motions[unknowns.free][:, tried] @ null) < null.shape[1]:
        return Datum()
    freedoms = [FREEDOMS[freedom] for k, freedom in enumerate(tried) if _rank(null[k:]) > _rank(null[k + 1 :])]
    if (
        "scale of heights" in freedoms
        and _rank(null[[tried.index(7)] + [k for k, f in enumerate(tried) if f == 3]]) == 1
    ):
        freedoms = ["scale" if name == "scale of heights" else name for name in freedoms]

    anchor = replace(
        state, x=filled(points.x, state.x), y=filled(points.y, state.y), height=filled(points.height, state.height)
    )
    places = flat.chart.places(anchor.x, anchor.y)
    defect = _motions(places, anchor.height, solid)[0][:, :, tried] @ null
    ground = (defect[:, Slot.NORTH] + 1j * defect[:, Slot.EAST]) * np.exp(-1j * filled(flat.chart.north(places), 0.0))[
        :, None
    ]
    defect[:, Slot.NORTH], defect[:, Slot.EAST] = ground.real, ground.imag
    carrying = _carrying(network, unknowns, defect, ", ".join(freedoms))
    constraints = np.zeros((len(unknowns), null.shape[1]))
    constraints[: unknowns.free.sum()] = np.linalg.qr((defect * carrying[:, :, None])[unknowns.free])[0]
    # The solver holds the unknowns that pin the defect best, and the constraints then move the network off them.
    minimal = linalg.qr(defect[unknowns.free].T, mode="r", pivoting=True)[1][: null.shape[1]]
    carriers = marked(len(points), unknowns.point[np.abs(constraints).max(axis=1) > NULL])
    say = notes.tell if points.datum_xy.any() or points.datum_z.any() else notes.warn
    say(
        f"This is a free network, with a datum defect of {len(freedoms)} ({', '.join(freedoms)}). The datum is the "
        f"best fit to the start coordinates of {counted(carriers.sum(), 'point')}: {points.names(carriers)}."
    )
    return Datum(tuple(freedoms), constraints, minimal, carriers, anchor)


def _carrying(network: Network, unknowns: Unknowns, defect: Floats, freedoms: str) -> Flags:
    """The coordinates that carry the datum: the chosen ones, else the given ones, else all."""
    points = network.points
    everywhere = np.ones(len(points), bool)
    for horizontal, vertical in (
        (known(points.x), known(points.height)),
        (known(points.x), everywhere),
        (everywhere, everywhere),
    ):
        horizontal = points.datum_xy if points.datum_xy.any() else horizontal
        vertical = points.datum_z if points.datum_z.any() else vertical
        carrying = np.column_stack([horizontal, horizontal, vertical, ~everywhere, ~everywhere]) & unknowns.free
        if _rank(defect[carrying]) == defect.shape[2]:
            return carrying
    raise NetworkError(
        f"The datum points {points.names(points.datum_xy | points.datum_z)} cannot give the network what it lacks "
        f"({freedoms}). Mark more observed points in `datum`."
    )
