"""Repeated readings of one thing: their mean, and each one's test against the others."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..angles import TURN
from .formulas import ONE, Condition, Form, Measure, combined, difference, linear, value_of

# A reading is tested against at most this many others, or a monitoring station's thousands of rounds would take
# their square in work. The mean of so many is already four times as good as one.
MOST_OTHERS = 16


class Reading(NamedTuple):
    """`variance` only weights a mean. `entries` has the observation, if the reading is that of just one."""

    form: Form
    variance: float
    entries: tuple[int, ...] = ()


def _shares(readings: list[Reading]) -> list[float]:
    """Each one's part in the weighted mean. Held readings, which have no variance, leave none to the others."""
    held = [float(not reading.variance > 0) for reading in readings]
    weights = held if any(held) else [1 / reading.variance for reading in readings]
    total = sum(weights)
    return [weight / total for weight in weights]


def mean(readings: list[Reading]) -> Reading:
    if len(readings) == 1:
        return readings[0]
    parts = list(zip(_shares(readings), readings))
    return Reading(
        combined(*((share, reading.form) for share, reading in parts)),
        sum(share**2 * reading.variance for share, reading in parts),
    )


def on_one_turn(angles: list[Reading], values: list[float]) -> list[Reading]:
    """With whole turns taken off, so that 359° and 1° have the mean 0°."""
    first = value_of(angles[0].form, values)
    turns = [round((value_of(angle.form, values) - first) / TURN, 0) for angle in angles]
    return [
        angle._replace(form=combined((1.0, angle.form), (-TURN * count, ONE))) if abs(count) > 0 else angle
        for angle, count in zip(angles, turns)
    ]


def disagreements(readings: list[Reading]) -> Iterator[Reading]:
    """Each reading less the mean of the others, so that a blunder shows most in its own. Two make only one."""
    if len(readings) == 2:
        first, second = readings
        yield Reading(
            difference(second.form, first.form), first.variance + second.variance, first.entries + second.entries
        )
    for place, reading in enumerate(readings if len(readings) > 2 else ()):
        start = max(0, min(place - MOST_OTHERS // 2, len(readings) - MOST_OTHERS - 1))
        others = mean(readings[start:place] + readings[place + 1 : start + MOST_OTHERS + 1])
        yield Reading(difference(reading.form, others.form), reading.variance + others.variance, reading.entries)


def round_conditions(
    kind: str, stations: tuple[int, ...], measure: Measure, readings: list[Reading], sign: float = 1.0, part: str = ""
) -> list[Condition]:
    return [
        Condition(kind, stations, measure, linear(combined((sign, apart.form))), part, entries=apart.entries)
        for apart in disagreements(readings)
    ]
