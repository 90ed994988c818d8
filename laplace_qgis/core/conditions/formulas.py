"""Conditions as sums of terms, so that all of them are evaluated and differentiated at once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..angles import wrap_signed
from ..arrays import Floats
from ..progress import Progress

CONSTANT = -1
Form = dict[int, float]  # a linear combination of quantities, and the constant
ONE: Form = {CONSTANT: 1.0}
# The shares of a mean cancel only to rounding, and what is left must not pass for a check of that observation.
CANCELLED = 1e-13


def combined(*parts: tuple[float, Form]) -> Form:
    total: Form = {}
    for factor, form in parts:
        for key, coefficient in form.items():
            total[key] = total.get(key, 0.0) + factor * coefficient
    return {key: coefficient for key, coefficient in total.items() if abs(coefficient) > CANCELLED}


def difference(form: Form, less: Form) -> Form:
    if form.keys().isdisjoint(less):  # the usual case, and by far the quicker
        total = form.copy()
        for key, coefficient in less.items():
            total[key] = -coefficient
        return total
    return combined((1.0, form), (-1.0, less))


def value_of(form: Form, values: list[float]) -> float:
    """`values` ends with a 1, for the constant."""
    total = 0.0
    for key, coefficient in form.items():
        total += coefficient * values[key]
    return total


def matrix_of(forms: list[Form], quantity_count: int) -> sparse.csr_matrix:
    """A row for each form. The last column is the constant's."""
    keys = np.fromiter(chain.from_iterable(forms), int) % (quantity_count + 1)
    values = np.fromiter(chain.from_iterable(map(dict.values, forms)), float)
    return sparse.csr_matrix((values, keys, np.cumsum([0, *map(len, forms)])), (len(forms), quantity_count + 1))


class Measure(Enum):
    ANGLE = "angle"
    RATIO = "ratio"
    LENGTH = "length"


class Function(IntEnum):
    SELF = 0
    LOG = 1
    LOG_SINE = 2
    COSINE = 3


class Sum(IntEnum):
    """A condition is the sum of its plain terms, plus the length of the vector that its other terms add up to."""

    PLAIN = 0
    NORTH = 1
    EAST = 2


class Term(NamedTuple):
    """factor · function(argument) · times. A `running` argument adds to the one before."""

    factor: float
    function: Function
    argument: Form
    times: Form = ONE
    running: bool = False
    adds_to: Sum = Sum.PLAIN


@dataclass(frozen=True, eq=False)
class Run:
    """A traverse, or a levelling or GNSS line or loop, which its conditions share. Its length is in metres."""

    length: float


class Condition(NamedTuple):
    kind: str
    stations: tuple[int, ...]
    measure: Measure
    terms: Sequence[Term] = ()
    part: str = ""
    excess: float = np.nan
    closed: bool = False
    #: A triangle whose three angles were all measured counts for Ferrero's error.
    complete: bool = False
    run: Run | None = None
    #: Where repeats are compared: the observation that is tested against the others, or both of two.
    entries: tuple[int, ...] = ()


def linear(form: Form) -> list[Term]:
    return [Term(1.0, Function.SELF, form)]


class Formulas:
    def __init__(self, conditions: list[Condition], quantity_count: int, progress: Progress) -> None:
        self._angular = np.array([condition.measure is Measure.ANGLE for condition in conditions], bool)
        terms = list(chain.from_iterable(condition.terms for condition in conditions))
        self._owner = np.repeat(np.arange(len(conditions)), [len(condition.terms) for condition in conditions])

        def array(items: Iterable[float], kind: type) -> Floats:
            progress.tick()
            return np.fromiter(items, kind)

        self._factor, self._function, self._running, self._adds_to = (
            array(map(attrgetter(name), terms), kind)
            for name, kind in (("factor", float), ("function", int), ("running", bool), ("adds_to", int))
        )
        self._arguments = matrix_of([term.argument for term in terms], quantity_count)
        progress.tick()
        self._times = matrix_of([term.times for term in terms], quantity_count)

    def evaluate(self, quantities: Floats) -> tuple[Floats, sparse.csr_matrix]:
        """The misclosures, and their derivatives by the quantities."""
        count, every = len(self._angular), np.arange(len(self._owner))
        factor, function, running = self._factor, self._function, self._running
        values = np.append(quantities, 1.0)
        argument, times = self._arguments @ values, self._times @ values
        edges = np.flatnonzero(np.diff(np.concatenate([[False], running, [False]]).astype(int))).reshape(-1, 2)
        runs = [slice(start - 1, end) for start, end in edges.tolist()]
        for run in runs:
            argument[run] = np.cumsum(argument[run])
        result = np.choose(function, [argument, np.log(argument), np.log(np.abs(np.sin(argument))), np.cos(argument)])
        slot = len(Sum) * self._owner + self._adds_to
        plain, north, east = np.bincount(slot, factor * result * times, len(Sum) * count).reshape(-1, len(Sum)).T
        chord = np.hypot(north, east)
        misclosure = plain + chord
        factor = factor * np.column_stack([np.ones(count), north / chord, east / chord]).ravel()[slot]
        rate = (
            np.choose(function, [np.ones(len(every)), 1 / argument, 1 / np.tan(argument), -np.sin(argument)])
            * factor
            * times
        )
        for run in runs:
            rate[run] = np.cumsum(rate[run][::-1])[::-1]
        jacobian = sparse.csr_matrix((rate, (self._owner, every)), (count, len(every))) @ self._arguments
        jacobian += sparse.csr_matrix((factor * result, (self._owner, every)), (count, len(every))) @ self._times
        return np.where(self._angular, wrap_signed(misclosure), misclosure), jacobian[:, :-1]
