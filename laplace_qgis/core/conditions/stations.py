"""The angles that each station's observations give, and the conditions among them."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..adjustment.equations import Equations
from ..arrays import Floats
from ..kinds import HORIZONTAL_ANGLES, NEEDS_POSITION, Kind
from ..progress import Progress
from .formulas import CONSTANT, Condition, Form, Measure, combined, linear
from .graphs import Groups, bridges

NORTH = -1  # a node beside the sights, which are their targets, and the zeros of the sets, which are below it
HELD_FIXED, FIXED, AZIMUTH = 1, 2, 3


class Turn(NamedTuple):
    """The clockwise angle between two nodes of a station. Angles are built from the lowest ranks first."""

    rank: int
    start: int
    end: int
    form: Form


class Stations:
    def __init__(self, equations: Equations, places: Floats, latitudes: Floats, progress: Progress) -> None:
        self.network = network = equations.network
        observations, points = network.observations, network.points
        self._kind, self._held = observations.kind.tolist(), observations.held.tolist()
        #: By station and node: the node's root, and the angle from that root.
        self.nodes: dict[int, dict[int, tuple[int, Form]]] = defaultdict(dict)
        self.spare: list[tuple[int, Turn]] = []
        self.fixed_at: dict[int, list[int]] = defaultdict(list)
        turns: dict[int, list[Turn]] = defaultdict(list)
        longitudes = np.flatnonzero(observations.kind == Kind.ASTRO_LONGITUDE)
        longitude = dict(zip(observations.station[longitudes].tolist(), longitudes.tolist()))
        entries = np.flatnonzero(observations.used & HORIZONTAL_ANGLES.among(observations.kind))
        columns = observations.station, observations.target, observations.backsight, equations.sets
        held_sights = set()
        for entry, station, target, backsight, circle in zip(
            entries.tolist(), *(column[entries].tolist() for column in columns)
        ):
            form, start = {entry: 1.0}, backsight if backsight >= 0 else NORTH - 1 - circle if circle >= 0 else NORTH
            if self._kind[entry] == Kind.ASTRO_AZIMUTH and station in longitude:
                form[longitude[station]] = -math.sin(latitudes[station])
            turns[station].append(Turn(AZIMUTH * (start == NORTH), start, target, form))
            if self._held[entry]:
                held_sights.add((station, target))
        progress.tick()
        one, other = observations.lines(observations.used & NEEDS_POSITION.among(observations.kind))
        self.lines = list(zip(one.tolist(), other.tolist()))
        for line in np.flatnonzero(points.fixed_xy[one] & points.fixed_xy[other]).tolist():
            for station, target in (self.lines[line], self.lines[line][::-1]):
                bearing = {CONSTANT: cmath.phase(places[target] - places[station])}
                turns[station].append(
                    Turn(HELD_FIXED if (station, target) in held_sights else FIXED, NORTH, target, bearing)
                )
        for station, own in turns.items():
            progress.tick()
            self._span(station, sorted(own, key=lambda turn: turn.rank))

    def _span(self, station: int, turns: list[Turn]) -> None:
        groups, tree, nodes = Groups(), defaultdict(list), self.nodes[station]
        for turn in turns:
            if groups.join(turn.start, turn.end):
                tree[turn.start].append((turn.end, 1.0, turn.form))
                tree[turn.end].append((turn.start, -1.0, turn.form))
                if turn.rank in (HELD_FIXED, FIXED):
                    self.fixed_at[station].append(turn.end)
            else:
                self.spare.append((station, turn))
        for root in sorted(tree, key=lambda node: node != NORTH):
            reached = [] if root in nodes else [root]
            nodes.setdefault(root, (root, {}))
            for node in reached:
                for other, sign, form in tree[node]:
                    if other not in nodes:
                        nodes[other] = root, combined((1.0, nodes[node][1]), (sign, form))
                        reached.append(other)

    def angle(self, station: int, start: int, end: int) -> Form | None:
        """Clockwise, if the station's observations and fixed sights give it."""
        nodes = self.nodes[station]
        if start in nodes and end in nodes and nodes[start][0] == nodes[end][0]:
            return combined((1.0, nodes[end][1]), (-1.0, nodes[start][1]))
        return None

    def is_measured(self, form: Form) -> bool:
        return any(key != CONSTANT and not self._held[key] for key in form)

    def _azimuth_kind(self, form: Form) -> str:
        return (
            "laplace" if any(key != CONSTANT and self._kind[key] == Kind.ASTRO_AZIMUTH for key in form) else "azimuth"
        )

    def local_conditions(self, tied: Groups) -> Iterator[Condition]:
        """`tied` holds the fixed sights whose angle a triangle's condition checks already."""
        for station, turn in self.spare:
            form = combined((1.0, self.angle(station, turn.start, turn.end) or {}), (-1.0, turn.form))
            fixed = turn.rank in (HELD_FIXED, FIXED)
            if self.is_measured(form) and (
                not fixed or tied.join((station, self.fixed_at[station][0]), (station, turn.end))
            ):
                kind = "fixed_angle" if fixed else self._azimuth_kind(form) if turn.rank else "station"
                ends = (turn.start, station, turn.end) if turn.start >= 0 else (station, turn.end)
                yield Condition(kind, ends, Measure.ANGLE, linear(form))

    def azimuth_conditions(self) -> Iterator[Condition]:
        """From one known azimuth through reciprocal sights to the next (Rune, eq. 6)."""
        sources = [(station, NORTH) for station, nodes in self.nodes.items() if NORTH in nodes]
        if all(self.fixed_at[station] for station, _ in sources):
            return
        lines = [(a, b) for a, b in self.lines if b in self.nodes[a] and a in self.nodes[b]]
        edges = [((a, self.nodes[a][b][0]), (b, self.nodes[b][a][0])) for a, b in lines]
        joined = Groups()
        for source in sources:
            if self.fixed_at[source[0]]:
                joined.join("fixed", source)
        for start, steps, _ in bridges(edges, sources, joined):
            legs = [lines[edge][::sense] for edge, sense in steps]
            parts = [part for a, b in legs for part in ((1.0, self.nodes[a][b][1]), (-1.0, self.nodes[b][a][1]))]
            form = combined(*parts, (math.pi * len(legs), {CONSTANT: 1.0}))
            yield Condition(self._azimuth_kind(form), (start[0], *(b for _, b in legs)), Measure.ANGLE, linear(form))
