"""A station's sets of directions, reduced to a common sight and averaged, as in a field book."""

from __future__ import annotations

from collections import defaultdict

from .formulas import Condition, Form, Measure, combined, linear
from .quantities import Quantities
from .repeats import Reading, disagreements, mean, on_one_turn, round_conditions

Direction = tuple[int, int, int]  # its set, its target and its entry


def mean_directions(
    station: int, directions: list[Direction], quantities: Quantities
) -> tuple[list[tuple[int, int, Form]], list[Condition]]:
    """For each target the set that its mean counts from, itself, and the mean; and the tests of the rounds.

    Sets are reduced to the target that most of them have. One that lacks it is reduced to a target that the others
    have settled.
    """
    if len({target for _, target, _ in directions}) == len(directions):
        return [(circle, target, {entry: 1.0}) for circle, target, entry in directions], []
    values = quantities.observed
    pending: dict[int, dict[int, list[Reading]]] = defaultdict(lambda: defaultdict(list))
    sets_of: dict[int, dict[int, None]] = defaultdict(dict)
    for circle, target, entry in directions:
        pending[circle][target].append(quantities.reading(entry))
        sets_of[target][circle] = None
    means, checks = [], []
    settled: dict[int, Reading] = {}
    rounds: dict[int, list[Reading]] = defaultdict(list)
    reference_of: dict[int, int] = {}
    for first in sorted(sets_of, key=lambda target: -len(sets_of[target])):
        if first in settled:
            continue
        settled[first], reached = Reading({}, 0.0), [first]
        for reference in reached:
            seen: dict[int, None] = {}
            for sights in [pending.pop(circle) for circle in sets_of[reference] if circle in pending]:
                zeros = on_one_turn(sights.pop(reference), values)
                checks += round_conditions("station", (station, reference), Measure.ANGLE, zeros, -1.0)
                zero, base = mean(zeros), settled[reference]
                for target, readings in sights.items():
                    seen[target] = None
                    for form, variance, entries in readings:
                        reduced = combined((1.0, base.form), (1.0, form), (-1.0, zero.form))
                        rounds[target].append(Reading(reduced, base.variance + variance + zero.variance, entries))
                        reference_of[entries[0]] = reference
            for target in [target for target in seen if target not in settled]:
                settled[target] = mean(on_one_turn(rounds[target], values))
                reached.append(target)
        circle = next(iter(sets_of[first]))
        means.append((circle, first, settled[first].form))
        for target in reached[1:]:
            readings = on_one_turn(rounds[target], values)
            means.append((circle, target, mean(readings).form))
            for form, _, entries in disagreements(readings):
                ends = reference_of[entries[-1]], station, target
                checks.append(
                    Condition("station", ends, Measure.ANGLE, linear(combined((-1.0, form))), entries=entries)
                )
    return means, checks
