"""Which end of which sight stood off centre, and in what direction."""

from __future__ import annotations

import copy
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices, Metres, Radians, empty, filled, known
from ..errors import InputError, quoted
from ..frame import Frame
from ..geometry.state import Sights, State
from ..kinds import AZIMUTHS, HEIGHT_DIFFERENCES, Kind
from ..network import Network


class Centring:
    """One entry per eccentric end of a sight.

    `ends` numbers them: k is the station of sight k, and k plus the number of sights is its target. An offset's
    direction is tied to the sight through two sights from its point that share a circle (`to_far` and
    `to_reference`), or else through coordinates.
    """

    def __init__(self, network: Network, sights: Sights, entry: Indices) -> None:
        self.network, self.sights, self.entry = network, sights, entry
        observations, rows = network.observations, network.eccentricities
        self.count = len(entry)
        self.reading: Radians = np.where(np.arange(self.count) < len(observations), observations.value[entry], 0.0)
        self._sets = observations.direction_sets()[0]
        self._circles = self._read_circles()
        ends, chosen = self._match()
        self.ends, self.rows = np.array(ends, int), np.array(chosen, int)
        self.sight: Indices = self.ends % self.count
        self.point: Indices = rows.point[self.rows]
        self.far: Indices = np.concatenate([sights.target, sights.station])[self.ends]
        self.offset: Metres = rows.offset[self.rows]
        links = [self._link(*end) for end in zip(self.sight.tolist(), chosen, self.far.tolist())]
        self.to_far, self.to_reference = np.array(links, int).reshape(-1, 2).T
        # With no reference point, any sight on the circle that read the centre serves as one.
        given = rows.reference[self.rows]
        self._by_reading = given < 0
        self.reference: Indices = np.where(self._by_reading, sights.target[self.to_reference], given)
        self._used = observations.used[entry[self.sight]]
        lost = np.flatnonzero(self._by_reading & (self.to_reference < 0) & self._used)
        if len(lost):
            raise InputError(
                f"{rows.source.row(self.rows[lost[0]])}: field `reference` is empty, and no direction set goes with "
                f"{network.describe(entry[self.sight[lost[0]]])} to give the circle reading a meaning. "
                "Name a reference point."
            )
        moved = np.flatnonzero(self._by_reading & self._used & (observations.circle[entry[self.sight]] > 0))
        if len(moved):
            raise InputError(
                f"{rows.source.row(self.rows[moved[0]])}: field `reference` is empty, and the circle was moved before "
                f"{network.describe(entry[self.sight[moved[0]]])}, so one reading of the centre cannot serve. "
                "Name a reference point, or give each set its own `set_id` and its own row."
            )

    def _circle_of(self, sight: int) -> tuple[int, int]:
        entry = int(self.entry[sight])
        kind = int(self.network.observations.kind[entry])
        return kind, int(self._sets[entry]) if kind == Kind.DIRECTION else entry if kind == Kind.ANGLE else 0

    def _read_circles(self) -> dict[int, dict[tuple[int, int], dict[int, int]]]:
        """At each eccentric point, the sight to each target on each circle."""
        observations = self.network.observations
        kind = observations.kind[self.entry]
        angular = np.isin(kind, (Kind.DIRECTION, Kind.ANGLE)) | AZIMUTHS.among(kind)
        wanted = angular & known(self.reading) & np.isin(self.sights.station, self.network.eccentricities.point)
        circles: dict[int, dict[tuple[int, int], dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
        for sight in np.flatnonzero(wanted & observations.used[self.entry]).tolist():
            circles[self.sights.station[sight]][self._circle_of(sight)].setdefault(self.sights.target[sight], sight)
        return circles

    def _match(self) -> tuple[list[int], list[int]]:
        """A row for one set goes before a row for all."""
        observations, rows = self.network.observations, self.network.eccentricities
        index = {key: row for row, key in enumerate(zip(rows.point.tolist(), rows.is_target.tolist(), rows.set_id))}
        sighted = (self.sights.station != self.sights.target) & ~HEIGHT_DIFFERENCES.among(observations.kind[self.entry])
        ends, chosen = [], []
        for is_target, points in ((False, self.sights.station), (True, self.sights.target)):
            for sight in np.flatnonzero(sighted & np.isin(points, rows.point)).tolist():
                point, label = int(points[sight]), observations.set_id[self.entry[sight]]
                row = index.get((point, is_target, label), index.get((point, is_target, "")))
                if row is not None:
                    ends.append(sight + is_target * self.count)
                    chosen.append(row)
        idle = sorted(set(range(len(rows))) - set(chosen))
        if idle:
            raise InputError(
                [
                    f"{rows.source.row(row)}: "
                    f"no observation has {quoted(self.network.points.ids[rows.point[row]])} as its "
                    f"{'target' if rows.is_target[row] else 'station'}{' in that set' * bool(rows.set_id[row])}. "
                    "Check `point`, `role` and `set_id`, or delete the row."
                    for row in idle
                ]
            )
        return ends, chosen

    def _link(self, sight: int, row: int, far: int) -> tuple[int, int]:
        rows, labels = self.network.eccentricities, self.network.observations.set_id
        circles, reference = self._circles[rows.point[row]], rows.reference[row]
        own = self._circle_of(sight)
        on_own = not rows.is_target[row] and own in circles
        if reference >= 0:
            if on_own and reference in circles[own]:
                return sight, sight if reference == far else circles[own][reference]
            return next(
                ((seen[far], seen[reference]) for seen in circles.values() if far in seen and reference in seen),
                (-1, -1),
            )
        if own[0] == Kind.DIRECTION:
            return sight, sight
        sets = [seen for (kind, _), seen in circles.items() if kind == Kind.DIRECTION]
        same = [seen for seen in sets if labels[self.entry[next(iter(seen.values()))]] == labels[self.entry[sight]]]
        if len(same or sets) != 1:
            return (sight, sight) if on_own and not sets and own[0] in AZIMUTHS else (-1, -1)
        seen = (same or sets)[0]
        return (seen[far], seen[far]) if far in seen else (-1, next(iter(seen.values())))

    def directions(self, corrections: Radians, lengths: Metres, opening: Radians, to_reference: Metres) -> Radians:
        """The angle at each centre, clockwise from the far centre to the instrument or signal.

        `corrections` and `lengths` are by sight. From coordinates come `opening`, the angle from the far centre
        to the reference, and the length `to_reference`; they are used where no sight gives them.
        """
        rows = self.network.eccentricities
        angle, at_centre = rows.angle[self.rows], rows.at_centre[self.rows]
        on_circle = self.reading + corrections
        opening = np.where(self.to_far >= 0, on_circle[self.to_reference] - on_circle[self.to_far], opening)
        opening = np.where(self.reference == self.far, 0.0, opening)
        sighted = self.to_reference >= 0
        to_reference = filled(np.where(sighted, lengths[self.to_reference], np.nan), to_reference)
        to_reference = np.where(self.reference == self.far, lengths[self.sight], to_reference)
        parallax = -np.arcsin(self.offset * np.sin(angle) / to_reference)
        # A station sighted its reference as it stood, which may itself have been off centre.
        parallax = np.where(sighted & (self.ends < self.count), corrections[self.to_reference], parallax)
        angle = np.where(self._by_reading, angle - self.reading[self.to_reference], angle)
        return opening + np.where(at_centre, angle, angle + np.pi - parallax)

    def by_end(self, values: Floats) -> Floats:
        """Two rows, for stations and for targets, with zero where an end was on centre."""
        spread = np.zeros(2 * self.count, values.dtype)
        spread[self.ends] = values
        return spread.reshape(2, -1)

    def survey(self, frame: Frame, x: Floats, y: Floats) -> tuple[Radians, Metres, Radians, Metres]:
        """From coordinates, for each end: the azimuth and length to the far centre, the opening, the length to the
        reference.
        """
        ahead, _, length = frame.line(x[self.point], y[self.point], x[self.far], y[self.far])
        aside, _, to_reference = frame.line(x[self.point], y[self.point], x[self.reference], y[self.reference])
        return ahead, length, aside - ahead, to_reference

    def settle(self, lengths: Metres, opening: Radians, to_reference: Metres, radius: float) -> tuple[Floats, Radians]:
        """Each end's offset, along + i·across its line of centres, and each sight's correction δ.

        Schroeder's sin δ = e·sin ε / S, summed over both ends, holds for ε counted from the sight as observed.
        Where ε was not measured from that sight it depends on δ, and a few rounds settle it.
        """
        corrections = np.zeros(self.count)
        arc = np.maximum(filled(lengths, 0.0) / radius, 1e-12)
        on_sphere = np.array([arc / np.tan(arc), arc / np.sin(arc)])
        for _ in range(200):
            offsets = self.offset * np.exp(1j * self.directions(corrections, lengths, opening, to_reference))
            across = ((self.by_end(offsets) * np.exp(1j * corrections)).imag * on_sphere).sum(axis=0)
            before, corrections = corrections, np.where(across == 0, 0.0, np.arcsin(across / lengths))
            if not (np.abs(corrections - before) > 1e-14).any() and (known(corrections) == known(before)).all():
                break
        return offsets, corrections

    def set_out(self, state: State, frame: Frame) -> tuple[State, Sights]:
        """Give each eccentric end a point of its own, so that a model computes the sight as it was observed."""
        ahead, length, opening, to_reference = self.survey(frame, state.x, state.y)
        lengths = empty(self.count)
        lengths[self.sight] = length
        # Coordinates are the better witness here: the sight to the reference may be a blunder.
        by_coordinates = copy.copy(self)
        by_coordinates.to_far = np.where(known(opening) & ~self._by_reading, -1, self.to_far)
        offsets = by_coordinates.settle(lengths, opening, to_reference, frame.radius)[0] * np.exp(1j * ahead)
        lost = np.unique(self.rows[self._used & ~known(opening) & ~known(offsets) & known(length)])
        if len(lost):
            source = self.network.eccentricities.source
            raise InputError(
                [f"{source.row(row)}, field `reference`: that point has no position. Give it one." for row in lost]
            )
        east, north, at = offsets.imag, offsets.real, self.point
        x, y, _ = frame.moved(state.x[at], state.y[at], east, north)
        geoid = state.geoid[at] - state.xi[at] * north - state.eta[at] * east
        added = {"x": x, "y": y, "height": state.height[at], "geoid": geoid, "xi": state.xi[at], "eta": state.eta[at]}
        points = np.concatenate([self.sights.station, self.sights.target])
        points[self.ends] = len(state.x) + np.arange(len(at))
        grown = replace(state, **{name: np.concatenate([getattr(state, name), more]) for name, more in added.items()})
        return grown, replace(self.sights, station=points[: self.count], target=points[self.count :])
