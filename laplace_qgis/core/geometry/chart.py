"""A flat, nearly conformal picture of a network, for work that needs its shape but not the last millimetre."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Metres, Radians, known
from ..frame import Frame, horizon


@dataclass(frozen=True)
class Chart:
    """A stereographic projection about (`x`, `y`). Places are north + i·east, so their argument is a bearing."""

    frame: Frame
    x: float
    y: float
    radius: float = math.inf

    @classmethod
    def around(cls, frame: Frame, x: Floats, y: Floats) -> Chart:
        x, y = (x[known(x)], y[known(x)]) if known(x).any() else (np.zeros(1), np.zeros(1))
        if frame.ellipsoid is None:
            return cls(frame, float(x.mean()), float(y.mean()))
        # The mean of the normals is at home across the antimeridian and around a pole.
        u, v, w = horizon(x, y)[:, 2].mean(axis=0)
        latitude = math.atan2(w, math.hypot(u, v))
        return cls(frame, math.atan2(v, u), latitude, float(frame.ellipsoid.mean_radius(np.array(latitude))))

    def places(self, x: Floats, y: Floats) -> Floats:
        if self.frame.ellipsoid is None:
            return (y - self.y) + 1j * (x - self.x)
        azimuth, _, length = self.frame.line(np.array(self.x), np.array(self.y), x, y)
        return 2 * self.radius * np.tan(length / (2 * self.radius)) * (np.cos(azimuth) + 1j * np.sin(azimuth))

    def positions(self, places: Floats) -> tuple[Floats, Floats]:
        if self.frame.ellipsoid is not None:
            half_angle = np.maximum(np.abs(places) / (2 * self.radius), 1e-12)
            places = places * (np.arctan(half_angle) / half_angle)
        return self.frame.moved(np.array(self.x), np.array(self.y), places.imag, places.real)[:2]

    def north(self, places: Floats) -> Radians:
        """The bearing of true north on the chart: along the circle through the images of the two poles."""
        if self.frame.ellipsoid is None:
            return np.zeros(np.shape(places))
        ratio, w = math.tan(math.pi / 4 - self.y / 2), places / (2 * self.radius)
        return np.angle((ratio - w) * (1 + ratio * w))

    def scale(self, places: Floats) -> Metres:
        return 1 + (np.abs(places) / (2 * self.radius)) ** 2
