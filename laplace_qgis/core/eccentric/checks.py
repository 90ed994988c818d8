"""Schroeder's checks. They start from the reduced values, and share no formula with the reduction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..angles import wrap_positive, wrap_signed
from ..arrays import Floats, Indices, Metres, Radians


def back_computation(offsets: Floats, lengths: Metres, turns: Radians, radius: float) -> tuple[Radians, Metres]:
    """By how much the observed sight is missed when it is found again from the centres, and its length.

    For one eccentric end this is the paper's tan ε = sin A / (cos A + e/S).
    """
    arc = np.maximum(lengths / radius, 1e-12)
    station, target = offsets[0] * arc / np.tan(arc), offsets[1] * arc / np.sin(arc)
    miss = np.arctan2(station.imag + target.imag, lengths - station.real - target.real) - turns
    return miss, np.hypot(offsets.imag.sum(axis=0), lengths - offsets.real.sum(axis=0))


@dataclass(frozen=True)
class Form:
    """The paper's form for one row of the eccentricities, with a line for each sight."""

    row: int
    sights: Indices
    offset: float
    lengths: Metres
    observed: Radians  # ε, from the line between the offset's two ends
    turns: Radians  # δ

    @classmethod
    def of(cls, row: int, sights: Indices, own: Floats, other: Floats, lengths: Metres) -> Form:
        """The far end is taken as it stood, so that the paper's triangle is exact when both ends are eccentric."""
        far = lengths - other
        observed = wrap_positive(np.angle((far - own) / -own))
        offset = float(np.abs(own[0]))
        return cls(row, sights, offset, np.abs(far), observed, np.arcsin(offset * np.sin(observed) / np.abs(far)))

    @property
    def ratios(self) -> Floats:
        """E = S / e."""
        return self.lengths / self.offset

    @property
    def reduced(self) -> Radians:
        """A = ε + δ."""
        return self.observed + self.turns

    @property
    def recomputed(self) -> Radians:
        """ε once more, from A."""
        angle = np.arctan2(np.sin(self.reduced), np.cos(self.reduced) + self.offset / self.lengths)
        return self.observed + wrap_signed(angle - self.observed)

    @property
    def length_sums(self) -> tuple[float, float]:
        """[E] and [S] / e."""
        return float(self.ratios.sum()), float(self.lengths.sum() / self.offset)

    @property
    def angle_sums(self) -> tuple[float, float]:
        """[A] − [δ], and [ε] as computed back."""
        return float(self.reduced.sum() - self.turns.sum()), float(self.recomputed.sum())
