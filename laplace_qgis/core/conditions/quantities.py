"""The observations carried to a conformal plane, where the classical conditions hold exactly.

An observation's plane value is that of the current coordinates, plus its own misfit against them. Rough
coordinates do no harm, since they enter only through the small reduction. Spherical excess, the Laplace
term and eccentricities are all in that reduction.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..adjustment.equations import Equations
from ..adjustment.flat import FlatNetwork
from ..arrays import Floats, filled, known
from ..geometry import FLAT, Geometry
from ..geometry.state import State
from ..kinds import DISTANCES, GNSS, HEIGHT_ONLY, Kind


class Quantities:
    """The observations, followed by a level length and a rise for each slope distance."""

    def __init__(self, equations: Equations, geometry: Geometry) -> None:
        self.equations, self.geometry = equations, geometry
        points, observations = equations.network.points, equations.network.observations
        self.count = len(observations)
        self.slopes = np.flatnonzero(observations.used & (observations.kind == Kind.SLOPE_DISTANCE))
        zeniths = np.flatnonzero(observations.used & (observations.kind == Kind.ZENITH))

        def sights(entries: Floats) -> list[tuple[float, ...]]:
            return list(
                zip(
                    *(
                        column[entries].tolist()
                        for column in (
                            observations.station,
                            observations.target,
                            observations.inst_h,
                            observations.target_h,
                        )
                    )
                )
            )

        by_sight = dict(zip(sights(zeniths), zeniths.tolist()))
        self.zeniths = np.array([by_sight.get(sight, -1) for sight in sights(self.slopes)], int)
        station, target = observations.station[self.slopes], observations.target[self.slopes]
        #: With no zenith angle, a slope distance is levelled only between fixed heights.
        self.has_level = (self.zeniths >= 0) | (points.fixed_z[station] & points.fixed_z[target])
        self.levels = self.count + np.arange(len(self.slopes))
        self.rises = self.levels + len(self.slopes)

    def plane_values(self, state: State, chart_of: FlatNetwork, values: Floats) -> tuple[Floats, sparse.csr_matrix]:
        """For the given values of the observations; also the quantities' derivatives by those."""
        equations = self.equations
        kind = equations.network.observations.kind
        places = chart_of.chart.places(state.x, state.y)
        flat = replace(state, x=places.imag, y=places.real)
        curved, plane = equations.computed(self.geometry, state), equations.computed(FLAT, flat, centred=True)
        misfit = filled(equations.difference(values, curved), 0.0)
        ratio = np.where(DISTANCES.among(kind), filled(plane / curved, 1.0), 1.0)
        # Loops of differences close on the coordinates by themselves, so their misfits are all that counts.
        own = np.where(GNSS.among(kind) | HEIGHT_ONLY.among(kind), 0.0, plane) + ratio * misfit
        slopes, zeniths = self.slopes, self.zeniths
        sighted = zeniths >= 0
        sights = equations.sights
        up = (
            flat.height[sights.target[slopes]]
            + sights.target_h[slopes]
            - flat.height[sights.station[slopes]]
            - sights.inst_h[slopes]
        )
        slope, sine, cosine = own[slopes], np.sin(own[zeniths]), np.cos(own[zeniths])
        level = np.where(sighted, slope * np.abs(sine), np.sqrt(slope**2 - up**2))
        rates = [
            ratio,
            np.where(sighted, np.abs(sine), slope / level),
            sighted * slope * cosine * np.sign(sine),
            cosine,
            -(sighted * slope * sine),
        ]
        rows = [np.arange(self.count), self.levels, self.levels, self.rises, self.rises]
        columns = [np.arange(self.count), slopes, np.maximum(zeniths, 0), slopes, np.maximum(zeniths, 0)]
        data = np.concatenate(rates)
        jacobian = sparse.csr_matrix(
            (np.where(known(data), data, 0.0), (np.concatenate(rows), np.concatenate(columns))),
            (self.count + 2 * len(slopes), self.count),
        )
        return np.concatenate([own, level, slope * cosine - up]), jacobian
