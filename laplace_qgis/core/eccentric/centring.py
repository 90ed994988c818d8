"""The geometry of eccentric instruments and signals. Angles are in radians, and lengths in metres.

The source is Schroeder, A check for the reduction of eccentric directions; docs/methods has its Turkish title.
In the paper's letters, e is the offset, S the length between the centres, ε the angle from the offset's line to the
sight as it was observed, and δ what reduces a direction to centre:

    sin δ = e·sin ε / S

An offset is kept as a complex number: along the line to the far centre, plus i times across it to the right.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices, Metres, Radians, empty, filled, known
from ..errors import InputError
from ..frame import Frame
from ..geometry.state import Sights, State
from ..network import Network
from .ends import eccentric_ends, readings_of

# Each round shrinks the error of δ by about e/S, so this many settle even an offset of four fifths of its sight.
MOST_ROUNDS = 200
# Ten times the rounding error of an angle near a full circle.
SETTLED = 1e-14
# A thousandth of a second of arc.
UNSETTLED = 5e-9
# Keeps arc / sin(arc) at 1 in the plane, where the arc is zero.
LEAST_ARC = 1e-12


class FromCoordinates(NamedTuple):
    """What coordinates say of each end. Empty where a point has none."""

    azimuth: Radians  # to the far centre
    length: Metres
    opening: Radians  # clockwise from the far centre to the reference
    to_reference: Metres


def parallax(offset: Metres, angle: Radians, length: Metres) -> Radians:
    """δ = arcsin(e·sin ε / S): the angle at the far end between the two ends of the offset."""
    return np.arcsin(offset * np.sin(angle) / length)


class Centring:
    """The eccentric `ends` of a network's sights. `entry` is the observation of each sight."""

    def __init__(self, network: Network, sights: Sights, entry: Indices) -> None:
        self.network, self.sights, self.entry = network, sights, entry
        self.ends = eccentric_ends(network, sights, entry)
        self.reading = readings_of(network, entry)

    def by_sight(self, values: Floats) -> Floats:
        """Values of the ends as two rows, for stations and for targets, with zero where an end was on centre."""
        spread = np.zeros((2, len(self.entry)), values.dtype)
        spread[self.ends.at_target.astype(int), self.ends.sight] = values
        return spread

    def layout(self, frame: Frame, x: Floats, y: Floats) -> FromCoordinates:
        centre, far, reference = self.ends.centre, self.ends.far_centre, self.ends.reference
        azimuth, _, length = frame.line(x[centre], y[centre], x[far], y[far])
        azimuth_of_reference, _, to_reference = frame.line(x[centre], y[centre], x[reference], y[reference])
        return FromCoordinates(azimuth, length, azimuth_of_reference - azimuth, to_reference)

    def _directions(self, delta: Radians, lengths: Metres, layout: FromCoordinates, by_circle: Flags) -> Radians:
        """At each centre, the clockwise angle from the far centre to the instrument or signal.

        `delta` and `lengths` are by sight. The opening is taken from the circle if `by_circle`, and else from `layout`.
        """
        ends, reduced = self.ends, self.reading + delta
        opening = np.where(
            by_circle, ends.to_reference.pick(reduced) - ends.to_far_centre.pick(reduced), layout.opening
        )
        to_reference = filled(ends.to_reference.pick(lengths), layout.to_reference)
        along_the_sight = ends.reference == ends.far_centre
        opening = np.where(along_the_sight, 0.0, opening)
        to_reference = np.where(along_the_sight, lengths[ends.sight], to_reference)
        # A station sighted its reference as it stood, which may itself have been off centre: that sight's δ has both.
        delta_of_reference = np.where(
            ends.to_reference.exists & ~ends.at_target,
            ends.to_reference.pick(delta),
            parallax(ends.offset, -ends.angle, to_reference),
        )
        # Seen from the centre, the offset points the other way, and the reference lies δ further round.
        return opening + np.where(ends.measured_at_centre, ends.angle, ends.angle + np.pi - delta_of_reference)

    def settle(
        self, lengths: Metres, layout: FromCoordinates, radius: float, by_circle: Flags | bool = True
    ) -> tuple[Floats, Radians]:
        """Each end's offset, and each sight's δ, for the lengths S by sight, on a sphere of this radius.

        With both ends eccentric, sin δ = (e₁·sin ε₁ + e₂·sin ε₂) / S. Where ε was not measured from the sight itself
        it depends on δ, so the two are iterated. On the sphere, with the arc σ = S / R, the station's term is
        multiplied by σ / tan σ and the target's by σ / sin σ: a geodesic's scale, cos σ, and 1, each over its
        reduced length R·sin σ. A δ that does not settle is empty.
        """
        arc = np.maximum(filled(lengths, 0.0) / radius, LEAST_ARC)
        on_sphere = np.array([arc / np.tan(arc), arc / np.sin(arc)])
        delta, by_circle = np.zeros(len(self.entry)), self.ends.to_far_centre.exists & by_circle
        for _ in range(MOST_ROUNDS):
            offsets = self.ends.offset * np.exp(1j * self._directions(delta, lengths, layout, by_circle))
            e_sin_epsilon = ((self.by_sight(offsets) * np.exp(1j * delta)).imag * on_sphere).sum(axis=0)
            before, delta = delta, np.where(e_sin_epsilon == 0, 0.0, np.arcsin(e_sin_epsilon / lengths))
            if not (np.abs(delta - before) > SETTLED).any() and (known(delta) == known(before)).all():
                return offsets, delta
        return offsets, np.where(np.abs(delta - before) > UNSETTLED, np.nan, delta)

    def set_out(self, state: State, frame: Frame) -> tuple[State, Sights]:
        """Give each eccentric end a point of its own, so that a model computes the sight as it was observed."""
        ends, layout, lengths = self.ends, self.layout(frame, state.x, state.y), empty(len(self.entry))
        lengths[ends.sight] = layout.length
        # Coordinates are the better witness here: the sight to the reference may be a blunder.
        offsets, _ = self.settle(lengths, layout, frame.radius, by_circle=ends.by_reading | ~known(layout.opening))
        unplaced_references = np.unique(
            ends.row[ends.used & ~known(layout.opening) & ~known(offsets) & known(layout.length)]
        )
        if len(unplaced_references):
            source = self.network.eccentricities.source
            raise InputError(
                [
                    f"{source.row(row)}, field `reference`: that point has no position. Give it one."
                    for row in unplaced_references
                ]
            )
        north_east, centre = offsets * np.exp(1j * layout.azimuth), ends.centre
        north, east = north_east.real, north_east.imag
        x, y, _ = frame.moved(state.x[centre], state.y[centre], east, north)
        xi, eta = state.xi[centre], state.eta[centre]
        # The new point is level with its centre, and the geoid falls along the deflection: dN = −ξ·dn − η·de.
        added = {"x": x, "y": y, "geoid": state.geoid[centre] - xi * north - eta * east}
        added |= {"height": state.height[centre], "xi": xi, "eta": eta}
        grown = replace(state, **{name: np.concatenate([getattr(state, name), more]) for name, more in added.items()})
        points = np.array([self.sights.station, self.sights.target])
        points[ends.at_target.astype(int), ends.sight] = len(state.x) + np.arange(len(centre))
        return grown, replace(self.sights, station=points[0], target=points[1])
