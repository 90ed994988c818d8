"""Traverses, levelling loops and GNSS loops. All fixed points count as one, so a run between two is a loop too."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from itertools import accumulate

from ..arrays import Flags, Floats
from .formulas import CONSTANT, Condition, Form, Function, Measure, Term, combined, linear, value_of
from .graphs import Step, loops
from .stations import NORTH, Stations

CONTROL = -1
Leg = tuple[int, int, int]  # its two ends, and its quantity


def _runs(legs: list[Leg], fixed: Flags) -> Iterator[tuple[list[Step], tuple[int, ...]]]:
    """Each loop's steps and points, starting at a fixed point if it has one."""
    is_fixed = fixed.tolist()
    for steps in loops([(CONTROL if is_fixed[a] else a, CONTROL if is_fixed[b] else b) for a, b, _ in legs]):
        first = next((place for place, (edge, sense) in enumerate(steps) if is_fixed[legs[edge][sense < 0]]), 0)
        steps = steps[first:] + steps[:first]
        yield steps, (legs[steps[0][0]][steps[0][1] < 0], *(legs[edge][sense > 0] for edge, sense in steps))


def difference_loops(kind: str, legs: list[Leg], fixed: Flags, parts: tuple[str, ...]) -> Iterator[Condition]:
    """A leg's parts are consecutive quantities."""
    for steps, points in _runs(legs, fixed):
        for place, part in enumerate(parts):
            yield Condition(
                kind,
                points,
                Measure.LENGTH,
                linear({legs[edge][2] + place: float(sense) for edge, sense in steps}),
                part,
            )


def traverses(legs: list[Leg], stations: Stations, values: list[float], places: Floats) -> Iterator[Condition]:
    half_turn = {CONSTANT: math.pi}
    for steps, points in _runs(legs, stations.network.points.fixed_xy):
        lengths = [legs[edge][2] for edge, _ in steps]
        if stations.angle(points[0], NORTH, points[1]) is None:
            points, lengths = points[::-1], lengths[::-1]
        found = [stations.angle(at, back, ahead) for back, at, ahead in zip(points, points[1:], points[2:])]
        bends = [combined((1.0, angle), (1.0, half_turn)) for angle in found if angle is not None]
        if len(bends) < len(found):
            continue
        start, end = stations.angle(points[0], NORTH, points[1]), stations.angle(points[-1], NORTH, points[-2])
        closing: Form | None = None
        if points[0] == points[-1] and (corner := stations.angle(points[0], points[1], points[-2])) is not None:
            closing = combined((-1.0, corner))
        elif start is not None and end is not None and stations.fixed_at[points[0]] and stations.fixed_at[points[-1]]:
            closing = combined((1.0, start), (-1.0, end))
        if closing is not None:
            total = combined((1.0, closing), (1.0, half_turn), *((1.0, bend) for bend in bends))
            yield Condition("traverse", points, Measure.ANGLE, linear(total), "angle")
        gap, axes = complex(places[points[-1]] - places[points[0]]), {"east": math.pi / 2, "north": 0.0}
        if start is None and points[0] == points[-1]:
            start = {CONSTANT: cmath.phase(places[points[1]] - places[points[0]])}
        elif start is None:
            # With no orientation, only the length between the ends can miss.
            bearings = accumulate((value_of(bend, values) for bend in bends), initial=0.0)
            reach = sum(cmath.rect(values[length], bearing) for length, bearing in zip(lengths, bearings))
            start, axes = {CONSTANT: cmath.phase(gap / reach)}, {"length": cmath.phase(gap)}
        for part, axis in axes.items():
            terms = [Term(1.0, Function.COSINE, combined((1.0, start), (-axis, {CONSTANT: 1.0})), lengths[0])]
            terms += [
                Term(1.0, Function.COSINE, bend, length, running=True) for bend, length in zip(bends, lengths[1:])
            ]
            yield Condition(
                "traverse",
                points,
                Measure.LENGTH,
                [*terms, *linear({CONSTANT: -(gap * cmath.rect(1, -axis)).real})],
                part,
            )
