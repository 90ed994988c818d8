"""Which stations are neighbours, where no sides are given."""

from __future__ import annotations

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import Floats, Indices, distinct_pairs, marked
from ..frame import Frame
from ..geometry.chart import Chart


def natural_neighbours(frame: Frame, x: Floats, y: Floats, widest: float = np.pi / 2) -> tuple[Indices, Indices]:
    """Delaunay sides that no third station sees under more than `widest`. A right angle gives the Gabriel graph,
    which joins all stations."""
    if len(x) < 3:
        return np.arange(len(x) - 1), np.arange(1, len(x))
    places = Chart.around(frame, x, y).places(x, y)
    # A far triangle around them all lets Qhull take stations that lie on one line.
    places = np.append(places, 50 * (np.abs(places).max() + 1) * np.exp(2j * np.pi * np.arange(3) / 3))
    corners = Delaunay(np.column_stack([places.real, places.imag])).simplices
    one, other, apex = (np.roll(corners, turn, axis=1).ravel() for turn in range(3))
    blocked = np.abs(np.angle((places[one] - places[apex]) * np.conj(places[other] - places[apex]))) > widest + 1e-6
    low, high, which = distinct_pairs(one, other)
    keep = ~marked(len(low), which[blocked]) & (high < len(x))
    return low[keep], high[keep]
