"""Which end of which sight stood off centre, and which readings tie its offset to that sight."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Indices, Metres, Radians, known
from ..errors import InputError, quoted
from ..geometry.state import Sights
from ..kinds import ANGLES, AZIMUTHS, COUNTED_OTHERWISE, DIRECTIONS, HORIZONTAL_ANGLES, NEEDS_POSITION, SIGHTED
from ..network import Network


@dataclass(frozen=True)
class SomeSights:
    """For each end a sight, where it `exists`."""

    exists: Flags
    number: Indices

    @classmethod
    def of(cls, sights: list[int | None]) -> SomeSights:
        return cls(
            np.array([sight is not None for sight in sights], bool), np.array([sight or 0 for sight in sights], int)
        )

    def pick(self, by_sight: Radians | Metres) -> Radians | Metres:
        """Empty where there is no sight."""
        return np.where(self.exists, by_sight[self.number], np.nan)


@dataclass(frozen=True)
class EccentricEnds:
    """One entry for each end of a sight at which the instrument or the signal stood off centre."""

    sight: Indices
    #: The signal stood off centre, and not the instrument.
    at_target: Flags
    #: Its row of the eccentricities.
    row: Indices
    #: The points: its own centre, the centre at the sight's other end, and the one that its angle counts from.
    centre: Indices
    far_centre: Indices
    reference: Indices
    #: e, the length of the offset.
    offset: Metres
    #: Clockwise from the sight to the reference to the other end of the offset.
    angle: Radians
    #: That angle was measured on the centre, and not where the instrument or signal stood.
    measured_at_centre: Flags
    #: The row named no reference, and gave the circle reading to the centre.
    by_reading: Flags
    #: Two sights from its point on one circle, whose readings give the angle between the far centre and the reference.
    to_far_centre: SomeSights
    to_reference: SomeSights
    used: Flags


class _Circle(NamedTuple):
    """Readings with one zero: a set, the two arms of an angle, or a station's azimuths of one type."""

    kind: int
    number: int


class _Circles:
    """At each eccentric point, by circle and target, the sight that read it."""

    def __init__(self, network: Network, sights: Sights, entry: Indices, reading: Radians) -> None:
        observations = network.observations
        self._observations, self._entry, self._sets = observations, entry, observations.direction_sets()[0]
        self._at: dict[int, dict[_Circle, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
        read = HORIZONTAL_ANGLES.among(observations.kind[entry]) & observations.used[entry] & known(reading)
        for sight in np.flatnonzero(read & np.isin(sights.station, network.eccentricities.point)).tolist():
            self._at[sights.station[sight]][self._circle_of(sight)].setdefault(sights.target[sight], sight)

    def _circle_of(self, sight: int) -> _Circle:
        entry = int(self._entry[sight])
        kind = int(self._observations.kind[entry])
        return _Circle(kind, int(self._sets[entry]) if DIRECTIONS.among(kind) else entry if ANGLES.among(kind) else 0)

    def through_reference(self, point: int, sight: int, far: int, reference: int, at_target: bool) -> list[int | None]:
        """The sights to the far centre and to the reference: on the sight's own circle, or on any that has both."""
        circles, circle = self._at[point], self._circle_of(sight)
        if not at_target and reference in circles.get(circle, ()):
            return [sight, sight if reference == far else circles[circle][reference]]
        shared = (targets for targets in circles.values() if far in targets and reference in targets)
        return next(([targets[far], targets[reference]] for targets in shared), [None, None])

    def through_reading(self, point: int, sight: int, far: int) -> list[int | None]:
        """The same for a row that gives a circle reading. Any sight on that circle serves as the reference."""
        circles, circle, set_id = self._at[point], self._circle_of(sight), self._observations.set_id
        if DIRECTIONS.among(circle.kind):
            return [sight, sight]
        sets = [targets for other, targets in circles.items() if DIRECTIONS.among(other.kind)]
        label = set_id[self._entry[sight]]
        sets = [targets for targets in sets if set_id[self._entry[next(iter(targets.values()))]] == label] or sets
        if len(sets) == 1:
            return [sets[0].get(far), sets[0].get(far, next(iter(sets[0].values())))]
        on_north = not sets and circle in circles and AZIMUTHS.among(circle.kind)
        return [sight, sight] if on_north else [None, None]


def readings_of(network: Network, entry: Indices) -> Radians:
    """By sight. The backsight of an angle reads zero."""
    observations = network.observations
    return np.where(np.arange(len(entry)) < len(observations), observations.elements[entry], 0.0)


def _matched(network: Network, sights: Sights, entry: Indices) -> list[tuple[int, int]]:
    """Pairs of a sight and a row of the eccentricities. A row for one set goes before a row for all."""
    observations, rows = network.observations, network.eccentricities
    index = {key: row for row, key in enumerate(zip(rows.point.tolist(), rows.is_target.tolist(), rows.set_id))}
    sighted, pairs = (SIGHTED & NEEDS_POSITION).among(observations.kind[entry]), []
    for at_target, points in ((False, sights.station), (True, sights.target)):
        for sight in np.flatnonzero(sighted & np.isin(points, rows.point)).tolist():
            point, label = int(points[sight]), observations.set_id[entry[sight]]
            if (row := index.get((point, at_target, label), index.get((point, at_target, "")))) is not None:
                pairs.append((sight, row))
    if idle := sorted(set(range(len(rows))) - {row for _, row in pairs}):
        raise InputError(
            [
                f"{rows.source.row(row)}: no observation has {quoted(network.points.ids[rows.point[row]])} as its "
                f"{'target' if rows.is_target[row] else 'station'}{' in that set' * bool(rows.set_id[row])}. "
                "Check `point`, `role` and `set_id`, or delete the row."
                for row in idle
            ]
        )
    return pairs


def _require_one_circle(network: Network, ends: EccentricEnds, entry: Indices) -> None:
    """A circle reading to the centre means something on one circle only, and one that runs clockwise from zero."""
    counted_otherwise = (DIRECTIONS & COUNTED_OTHERWISE).among(network.observations.kind[entry])
    moved = network.observations.circle[entry[ends.sight]] > 0
    for wrong, reason, remedy in (
        (counted_otherwise[ends.to_reference.number], "the circle that goes with {} does not count as usual", ""),
        (~ends.to_reference.exists, "no direction set goes with {} to give the circle reading a meaning", ""),
        (
            moved,
            "the circle was moved before {}, so one reading of the centre cannot serve",
            ", or give each set its own `set_id` and its own row",
        ),
    ):
        for end in np.flatnonzero(ends.by_reading & ends.used & wrong)[:1]:
            raise InputError(
                f"{network.eccentricities.source.row(ends.row[end])}: field `reference` is empty, and "
                f"{reason.format(network.describe(entry[ends.sight[end]]))}. Name a reference point{remedy}."
            )


def eccentric_ends(network: Network, sights: Sights, entry: Indices) -> EccentricEnds:
    """`entry` is the observation of each sight."""
    rows, reading = network.eccentricities, readings_of(network, entry)
    sight, row = np.array(_matched(network, sights, entry), int).reshape(-1, 2).T
    at_target, centre, named = rows.is_target[row], rows.point[row], rows.reference[row]
    far, by_reading = np.where(at_target, sights.station[sight], sights.target[sight]), named < 0
    circles = _Circles(network, sights, entry, reading)
    ties = [
        circles.through_reading(*end[:3]) if unnamed else circles.through_reference(*end)
        for unnamed, *end in zip(*(column.tolist() for column in (by_reading, centre, sight, far, named, at_target)))
    ]
    to_far, to_reference = (SomeSights.of([tie[which] for tie in ties]) for which in range(2))
    ends = EccentricEnds(
        sight=sight,
        at_target=at_target,
        row=row,
        centre=centre,
        far_centre=far,
        reference=np.where(by_reading, sights.target[to_reference.number], named),
        offset=rows.offset[row],
        angle=rows.angle[row] - np.where(by_reading, to_reference.pick(reading), 0.0),
        measured_at_centre=rows.at_centre[row],
        by_reading=by_reading,
        to_far_centre=to_far,
        to_reference=to_reference,
        used=network.observations.used[entry[sight]],
    )
    _require_one_circle(network, ends, entry)
    return ends
