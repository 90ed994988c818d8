"""The angles that each station's observations give, and the conditions among them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kinds import ASTRO_AZIMUTHS, ASTRO_LONGITUDES, AZIMUTHS, HORIZONTAL_ANGLES, NEEDS_POSITION
from ..progress import Progress
from .control import Control
from .formulas import CONSTANT, Condition, Form, Measure, combined, difference, linear
from .graphs import Groups, bridges
from .quantities import Quantities
from .repeats import mean, on_one_turn, round_conditions
from .sets import Direction, mean_directions

NORTH = -1  # a node beside the sights, which are their targets, and the zeros of the sets, which are below it
# WEIGHTED is a sight between control points that have errors of their own.
MEASURED, HELD_FIXED, FIXED, AZIMUTH, WEIGHTED = range(5)


class Turn(NamedTuple):
    """The clockwise angle between two nodes of a station. Angles are built from the lowest ranks first."""

    rank: int
    start: int
    end: int
    form: Form


class Stations:
    def __init__(self, quantities: Quantities, control: Control, latitudes: Floats, progress: Progress) -> None:
        self.network = network = quantities.equations.network
        observations, points = network.observations, network.points
        self._quantities = quantities
        self._measured = set(np.flatnonzero(~observations.held).tolist())
        self._azimuths = set(np.flatnonzero(AZIMUTHS.among(observations.kind)).tolist())
        self._astronomic = set(np.flatnonzero(ASTRO_AZIMUTHS.among(observations.kind)).tolist())
        #: By station and node: the node's root, and the angle from that root.
        self.nodes: dict[int, dict[int, tuple[int, Form]]] = defaultdict(dict)
        self.spare: list[tuple[int, Turn]] = []
        self.rounds: list[Condition] = []
        self.fixed_at: dict[int, list[int]] = defaultdict(list)
        #: The stations that take their orientation from a sight to control of any kind.
        self.on_control: set[int] = set()
        turns = self._observed_turns(latitudes, progress)
        #: The stations in the order in which they were set up.
        self.booked = list(turns)
        for station in control.plan.frames.keys() & turns.keys():
            for target in sorted({node for turn in turns[station] for node in (turn.start, turn.end) if node >= 0}):
                if control.plan.ties(station, target) and not (points.fixed_xy[station] and points.fixed_xy[target]):
                    turns[station].append(Turn(WEIGHTED, NORTH, target, control.line(station, target).bearing))
        held = observations.held & HORIZONTAL_ANGLES.among(observations.kind)
        held_sights = set(zip(observations.station[held].tolist(), observations.target[held].tolist()))
        one, other = observations.lines(observations.used & NEEDS_POSITION.among(observations.kind))
        self.lines = list(zip(one.tolist(), other.tolist()))
        for line in np.flatnonzero(points.fixed_xy[one] & points.fixed_xy[other]).tolist():
            for station, target in (self.lines[line], self.lines[line][::-1]):
                rank = HELD_FIXED if (station, target) in held_sights else FIXED
                turns[station].append(Turn(rank, NORTH, target, control.line(station, target).bearing))
        for station, own in turns.items():
            progress.tick()
            self._span(station, sorted(own, key=attrgetter("rank")))

    def _observed_turns(self, latitudes: Floats, progress: Progress) -> dict[int, list[Turn]]:
        """One for each sight or angle, the mean of its rounds."""
        quantities, observations = self._quantities, self.network.observations
        longitudes = np.flatnonzero(ASTRO_LONGITUDES.among(observations.kind))
        longitude = dict(zip(observations.station[longitudes].tolist(), longitudes.tolist()))
        entries = np.flatnonzero(observations.used & HORIZONTAL_ANGLES.among(observations.kind))
        columns = observations.kind, observations.station, observations.target, observations.backsight
        turns: dict[int, list[Turn]] = defaultdict(list)
        directions: dict[int, list[Direction]] = defaultdict(list)
        angles: dict[tuple[int, int, int, int], list[int]] = defaultdict(list)
        for entry, kind, station, target, backsight, circle in zip(
            entries.tolist(), *(column[entries].tolist() for column in (*columns, quantities.equations.sets))
        ):
            turns.setdefault(station, [])
            if circle >= 0:
                directions[station].append((circle, target, entry))
            else:
                angles[kind, station, backsight if backsight >= 0 else NORTH, target].append(entry)
        for station, own in directions.items():
            progress.tick()
            means, checks = mean_directions(station, own, quantities)
            turns[station] += [Turn(MEASURED, NORTH - 1 - circle, target, form) for circle, target, form in means]
            self.rounds += checks
        for (kind, station, start, target), repeats in angles.items():
            readings = on_one_turn([quantities.reading(entry) for entry in repeats], quantities.observed)
            form = mean(readings).form
            name, ends = ("station", (start, station)) if start >= 0 else (self._azimuth_kind(form), (station,))
            self.rounds += round_conditions(name, (*ends, target), Measure.ANGLE, readings, -1.0)
            if ASTRO_AZIMUTHS.among(kind) and station in longitude:
                form = {**form, longitude[station]: -math.sin(latitudes[station])}
            turns[station].append(Turn(AZIMUTH if start == NORTH else MEASURED, start, target, form))
        return turns

    def _span(self, station: int, turns: list[Turn]) -> None:
        groups, tree, nodes = Groups(), defaultdict(list), self.nodes[station]
        if turns[0].start < NORTH and all(turn.start == turns[0].start for turn in turns):  # one set, and no more
            zero = turns[0].start
            nodes.update({zero: (zero, {}), **{turn.end: (zero, turn.form) for turn in turns}})
            return
        for turn in turns:
            if groups.join(turn.start, turn.end):
                tree[turn.start].append((turn.end, 1.0, turn.form))
                tree[turn.end].append((turn.start, -1.0, turn.form))
                if turn.rank in (HELD_FIXED, FIXED):
                    self.fixed_at[station].append(turn.end)
                if turn.rank in (HELD_FIXED, FIXED, WEIGHTED):
                    self.on_control.add(station)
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
            return difference(nodes[end][1], nodes[start][1])
        return None

    def is_measured(self, form: Form) -> bool:
        return not self._measured.isdisjoint(form)

    def _azimuth_kind(self, form: Form) -> str:
        return "azimuth" if self._astronomic.isdisjoint(form) else "laplace"

    def local_conditions(self, tied: Groups) -> Iterator[Condition]:
        """`tied` holds the fixed sights whose angle a triangle's condition checks already."""
        yield from self.rounds
        for station, turn in self.spare:
            form = combined((1.0, self.angle(station, turn.start, turn.end) or {}), (-1.0, turn.form))
            fixed = turn.rank in (HELD_FIXED, FIXED)
            if turn.rank == WEIGHTED:
                kind = "fixed_angle" if self._azimuths.isdisjoint(form) else self._azimuth_kind(form)
                yield Condition(kind, (station, turn.end), Measure.ANGLE, linear(form))
            elif self.is_measured(form) and (
                not fixed or tied.join((station, self.fixed_at[station][0]), (station, turn.end))
            ):
                kind = "fixed_angle" if fixed else self._azimuth_kind(form) if turn.rank else "station"
                ends = (turn.start, station, turn.end) if turn.start >= 0 else (station, turn.end)
                yield Condition(kind, ends, Measure.ANGLE, linear(form))

    def azimuth_conditions(self, traverses: list[Condition]) -> Iterator[Condition]:
        """From one known azimuth through reciprocal sights to the next (Rune, eq. 6), where no traverse does so."""
        sources = [(station, NORTH) for station, nodes in self.nodes.items() if NORTH in nodes]
        if all(self.fixed_at[station] for station, _ in sources):
            return
        lines = [(a, b) for a, b in self.lines if b in self.nodes[a] and a in self.nodes[b]]
        edges = [((a, self.nodes[a][b][0]), (b, self.nodes[b][a][0])) for a, b in lines]
        joined = Groups()
        for source in sources:
            if self.fixed_at[source[0]]:
                joined.join("fixed", source)
        for traverse in traverses:
            if traverse.measure is Measure.ANGLE:
                joined.join((traverse.stations[0], NORTH), (traverse.stations[-1], NORTH))
        for start, steps, _ in bridges(edges, sources, joined):
            legs = [lines[edge][::sense] for edge, sense in steps]
            parts = [part for a, b in legs for part in ((1.0, self.nodes[a][b][1]), (-1.0, self.nodes[b][a][1]))]
            form = combined(*parts, (math.pi * len(legs), {CONSTANT: 1.0}))
            if any(0 <= key < len(self.network.observations) for key in form):  # not a control line against itself
                route = start[0], *(b for _, b in legs)
                yield Condition(self._azimuth_kind(form), route, Measure.ANGLE, linear(form))
