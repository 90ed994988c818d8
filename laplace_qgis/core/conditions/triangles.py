"""Triangle conditions, and the side and base conditions that the sine rule carries through triangles."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

from ..arrays import Floats
from ..progress import Progress
from .formulas import CONSTANT, Condition, Form, Function, Measure, Term, combined, difference, linear, value_of
from .graphs import Groups, Side, bridges, loops, side
from .stations import Stations

Triangle = dict[int, Form]  # the inner angle at each corner
HALF_TURN: Form = {CONSTANT: math.pi}
# The sine of an angle too near 0° or 180° to carry a length.
FLAT = 0.02


class Triangles:
    def __init__(
        self, stations: Stations, values: list[float], places: Floats, radius: float, progress: Progress
    ) -> None:
        self.progress, self.ids = progress, stations.network.points.ids
        self.conditions: list[Condition] = []
        #: Those that the sine rule can solve, and those of three fixed points with their measured corners.
        self.solved: list[Triangle] = []
        self.between_fixed: list[tuple[Triangle, list[int]]] = []
        self.fixed_sights = Groups()
        fixed, at = stations.network.points.fixed_xy.tolist(), places.tolist()
        later: dict[int, set[int]] = defaultdict(set)
        for one, other in stations.lines:
            later[one].add(other)
        for number, (a, b) in enumerate(stations.lines):
            progress.tick(0.5 * number / len(stations.lines))
            for c in sorted(later[a] & later[b]):
                found = {
                    p: form
                    for p, q, r in ((a, b, c), (b, c, a), (c, a, b))
                    if (form := stations.angle(p, q, r)) is not None
                }
                if len(found) < 2:
                    continue
                sines = [math.sin(value_of(form, values)) for form in found.values()]
                angles = found if sum(sines) > 0 else {corner: difference({}, form) for corner, form in found.items()}
                measured = [corner for corner, form in angles.items() if stations.is_measured(form)]
                old = fixed[a] and fixed[b] and fixed[c]
                closing = combined((-1.0, HALF_TURN), *[(1.0, form) for form in angles.values()])
                if len(angles) == 3 and len(measured) > old:
                    excess = abs(((at[b] - at[a]) * (at[c] - at[a]).conjugate()).imag) / (2 * radius**2)
                    terms = linear(closing)
                    self.conditions.append(
                        Condition(
                            "triangle",
                            (a, b, c),
                            Measure.ANGLE,
                            terms,
                            excess=excess,
                            closed=True,
                            complete=len(measured) == 3,
                        )
                    )
                    for p, q, r in ((a, b, c), (b, c, a), (c, a, b)) if old else ():
                        self.fixed_sights.join((p, q), (p, r))
                elif len(angles) == 2:
                    angles[({a, b, c} - angles.keys()).pop()] = rest = difference({}, closing)
                    sines.append(math.sin(value_of(rest, values)))
                if min(map(abs, sines)) > FLAT and old:
                    self.between_fixed.append((angles, measured))
                elif min(map(abs, sines)) > FLAT:
                    self.solved.append(angles)

    @staticmethod
    def _ratio(triangle: Triangle, start: Side, end: Side) -> list[Term]:
        """log(end / start), by the sines of the opposite angles."""
        corners = sum(triangle)  # less a side's two ends, it leaves the opposite corner
        return [
            Term(1.0, Function.LOG_SINE, triangle[corners - sum(end)]),
            Term(-1.0, Function.LOG_SINE, triangle[corners - sum(start)]),
        ]

    @cached_property
    def sides(self) -> list[tuple[Side, ...]]:
        """The three of each solved triangle."""
        return [(side(a, b), side(a, c), side(b, c)) for a, b, c in self.solved]

    def pole_conditions(self) -> Iterator[Condition]:
        """Around each pole, a side carried through a ring of triangles must come back as it left."""
        around: dict[int, list[Triangle]] = defaultdict(list)
        for triangle in self.solved:
            for corner in triangle:
                around[corner].append(triangle)
        for pole, triangles in around.items():
            self.progress.tick()
            rims = [tuple(corner for corner in triangle if corner != pole) for triangle in triangles]
            for loop in loops(rims) if len(rims) > 2 else ():  # type: ignore[arg-type]
                steps = [(triangles[edge], rims[edge][::sense]) for edge, sense in loop]
                terms = [term for triangle, (a, b) in steps for term in self._ratio(triangle, (pole, a), (pole, b))]
                yield Condition(
                    "side",
                    tuple(a for _, (a, _) in steps),
                    Measure.RATIO,
                    terms,
                    part=f"pole {self.ids[pole]}",
                    closed=True,
                )

    def base_conditions(self, lengths: dict[Side, Form]) -> Iterator[Condition]:
        """From one known length through triangles to the next."""

        def condition(start: Side, carried: list[Term], end: Side, corners: list[int]) -> Condition:
            terms = [Term(1.0, Function.LOG, lengths[start]), *carried, Term(-1.0, Function.LOG, lengths[end])]
            return Condition("base", tuple(dict.fromkeys([*start, *corners, *end])), Measure.RATIO, terms)

        joined = Groups()
        for triangle, measured in self.between_fixed:
            opposite = {corner: side(*(other for other in triangle if other != corner)) for corner in triangle}
            for one, other in zip(measured, measured[1:]):
                yield condition(
                    opposite[one], self._ratio(triangle, opposite[one], opposite[other]), opposite[other], []
                )
            for pair in combinations(opposite.values(), 2):
                joined.join(*pair)
        edges = [pair for sides in self.sides for pair in combinations(sides, 2)]
        for start, steps, end in bridges(edges, lengths, joined):
            self.progress.tick()
            carried = [
                term for edge, sense in steps for term in self._ratio(self.solved[edge // 3], *edges[edge][::sense])
            ]
            yield condition(start, carried, end, [corner for edge, _ in steps for corner in self.solved[edge // 3]])
