"""Conditions as sums of terms, so that all of them are evaluated and differentiated at once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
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


def combined(*parts: tuple[float, Form]) -> Form:
    total: Form = {}
    for factor, form in parts:
        for key, coefficient in form.items():
            total[key] = total.get(key, 0.0) + factor * coefficient
    return {key: coefficient for key, coefficient in total.items() if coefficient}


def value_of(form: Form, values: list[float]) -> float:
    """`values` ends with a 1, for the constant."""
    return sum(coefficient * values[key] for key, coefficient in form.items())


class Measure(Enum):
    ANGLE = "angle"
    RATIO = "ratio"
    LENGTH = "length"


class Function(IntEnum):
    SELF = 0
    LOG = 1
    LOG_SINE = 2
    COSINE = 3


class Term(NamedTuple):
    """factor · function(argument), times the quantity `times` if there is one. A `running` argument adds to the one
    before.
    """

    factor: float
    function: Function
    argument: Form
    times: int = CONSTANT
    running: bool = False


@dataclass(frozen=True)
class Condition:
    kind: str
    stations: tuple[int, ...]
    measure: Measure
    terms: list[Term] = field(default_factory=list)
    part: str = ""
    excess: float = np.nan
    closed: bool = False
    #: A triangle whose three angles were all measured counts for Ferrero's error.
    complete: bool = False


def linear(form: Form) -> list[Term]:
    return [Term(1.0, Function.SELF, form)]


class Formulas:
    def __init__(self, conditions: list[Condition], quantity_count: int, progress: Progress) -> None:
        self._width = quantity_count + 1
        self._angular = np.array([condition.measure is Measure.ANGLE for condition in conditions], bool)
        terms = list(chain.from_iterable(condition.terms for condition in conditions))
        self._owner = np.repeat(np.arange(len(conditions)), [len(condition.terms) for condition in conditions])

        def array(items: Iterable[float], kind: type) -> Floats:
            progress.tick()
            return np.fromiter(items, kind)

        self._factor, self._function, self._times, self._running = (
            array(map(attrgetter(name), terms), kind)
            for name, kind in (("factor", float), ("function", int), ("times", int), ("running", bool))
        )
        forms = [term.argument for term in terms]
        keys = array(chain.from_iterable(forms), int) % self._width
        values = array(chain.from_iterable(form.values() for form in forms), float)
        self._arguments = sparse.csr_matrix((values, keys, np.cumsum([0, *map(len, forms)])), (len(forms), self._width))

    def evaluate(self, quantities: Floats) -> tuple[Floats, sparse.csr_matrix]:
        """The misclosures, and their derivatives by the quantities."""
        count, every = len(self._angular), np.arange(len(self._owner))
        factor, function, times, running = self._factor, self._function, self._times, self._running
        values = np.append(quantities, 1.0)
        argument = self._arguments @ values
        edges = np.flatnonzero(np.diff(np.concatenate([[False], running, [False]]).astype(int))).reshape(-1, 2)
        runs = [slice(start - 1, end) for start, end in edges.tolist()]
        for run in runs:
            argument[run] = np.cumsum(argument[run])
        result = np.choose(function, [argument, np.log(argument), np.log(np.abs(np.sin(argument))), np.cos(argument)])
        rate = (
            np.choose(function, [np.ones(len(every)), 1 / argument, 1 / np.tan(argument), -np.sin(argument)])
            * factor
            * values[times]
        )
        for run in runs:
            rate[run] = np.cumsum(rate[run][::-1])[::-1]
        misclosure = np.bincount(self._owner, factor * result * values[times], count)
        jacobian = sparse.csr_matrix((rate, (self._owner, every)), (count, len(every))) @ self._arguments
        jacobian += sparse.csr_matrix((factor * result, (self._owner, times % self._width)), jacobian.shape)
        return np.where(self._angular, wrap_signed(misclosure), misclosure), jacobian[:, :-1]
