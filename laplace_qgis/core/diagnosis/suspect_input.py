"""Recognises a network that was read in the wrong unit, or with its axes swapped."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..angles import TURN, AngleUnit, in_input_unit, wrap_signed
from ..arrays import Floats, known
from ..conventions import INTERNATIONAL_FOOT
from ..errors import Notes
from ..geometry.chart import Chart
from ..kinds import ANGLES, ANGULAR, DISTANCES, HORIZONTAL_ANGLES, OF_POINT_LAYER, ZENITHS
from ..network import Network

CIRCLES = (
    "Check the angle unit, that each set-up has its own `set_id`, and that a reading in the second face has its "
    "zenith angle or `face` = 2."
)
VERTICAL_ANGLES = "Use the type zenith for angles from the zenith, and elevation for angles from the horizon."
# The sine of 15°. A vertical angle that is counted from the wrong zero makes a level sight as steep as this.
NEARLY_PLUMB = 0.26
MIRROR = (
    "The network fits its mirror image: x and y may be swapped (x is east, y is north), "
    "or the angles may run anticlockwise."
)


def _unpacked(numbers: Floats) -> Floats:
    degrees, rest = np.divmod(np.round(np.abs(numbers) * 1e10), 1e10)
    minutes, seconds = np.divmod(rest, 1e8)
    possible = (minutes < 60) & (seconds < 60e6)
    return np.where(possible, np.sign(numbers) * np.radians(degrees + minutes / 60 + seconds / 3.6e9), np.nan)


def other_readings(network: Network) -> Iterator[tuple[str, Network]]:
    """What else the file's numbers could mean, each with the message for it."""
    observations, unit = network.observations, network.angle_unit
    kind, value = observations.kind, observations.value
    angles = ANGULAR.among(kind) & ~OF_POINT_LAYER.among(kind)
    if angles.any():
        typed = in_input_unit(value, unit)
        for other in (other for other in AngleUnit if other is not unit):
            read = _unpacked(typed) if other is AngleUnit.PACKED else typed * other.radians
            message = (
                f"The angles fit when read as {other.label}, not as {unit.label}. Set the angle unit to {other.label}."
            )
            if (np.abs(read[angles & observations.used]) <= TURN).all():
                yield message, network.with_observations(value=np.where(angles, read, value))
        yield MIRROR, network.with_observations(value=np.where(HORIZONTAL_ANGLES.among(kind), -value, value))
    if (vertical := ZENITHS.among(kind)).any():
        message = f"The vertical angles fit when counted the other way. {VERTICAL_ANGLES}"
        yield message, network.with_observations(value=np.where(vertical, (np.pi / 2 - value) % TURN, value))
    lengths = DISTANCES.among(kind)
    if lengths.any():
        in_metres = network.conventions.length_unit.metres == 1
        factor = INTERNATIONAL_FOOT if in_metres else 1 / network.conventions.length_unit.metres
        message = f"The distances fit when read as {'feet' if in_metres else 'metres'}. Set LENGTH_UNIT to their unit."
        yield message, network.with_observations(value=np.where(lengths, value * factor, value))


def check_given(network: Network, notes: Notes) -> None:
    """Doubts that the input raises before any adjustment."""
    points, observations = network.points, network.observations
    kind, used = observations.kind, observations.used
    stated = used & known(observations.sd)
    lengths = stated & DISTANCES.among(kind)
    if lengths.any() and np.median(observations.sd[lengths]) < 5e-5:
        notes.warn(
            "The `sd` of the distances is under 0.05 mm: it may have been typed in metres. Give it in millimetres."
        )
    angles = stated & HORIZONTAL_ANGLES.among(kind)
    if angles.any() and np.median(observations.sd[angles]) < 0.01 * network.angle_unit.second:
        notes.warn(
            "The `sd` of the angles is tiny: it may have been typed in degrees or gon. "
            "Give it in seconds, or cc with gon."
        )
    vertical = used & known(observations.value) & ZENITHS.among(kind)
    if vertical.any() and np.median(np.abs(np.sin(observations.elements[vertical]))) < NEARLY_PLUMB:
        first = network.describe(int(np.argmax(vertical)))
        notes.warn(f"Most sights are nearly plumb: check {first}. {VERTICAL_ANGLES}")

    # With two fixed points a mirrored network adjusts perfectly, so only the start coordinates can tell.
    sets = observations.direction_sets()[0]
    seen = used & known(points.x[observations.station]) & known(points.x[observations.target])
    rows = np.flatnonzero(seen & (sets >= 0))
    rows = rows[np.argsort(sets[rows], kind="stable")][:2000]
    paired = sets[rows[1:]] == sets[rows[:-1]]
    ahead, behind = rows[1:][paired], rows[:-1][paired]
    turned = np.flatnonzero(seen & ANGLES.among(kind) & known(points.x[observations.backsight]))[:2000]
    readings = observations.elements
    measured = np.concatenate([readings[ahead] - readings[behind], readings[turned]])
    if len(measured) == 0:
        return
    chart = Chart.around(network.frame, points.x, points.y)
    rows = np.concatenate([ahead, turned])
    ends = (
        observations.station[rows],
        observations.target[rows],
        np.concatenate([observations.target[behind], observations.backsight[turned]]),
    )
    station, target, backsight = (chart.places(points.x[end], points.y[end]) for end in ends)
    drawn = np.angle((target - station) * np.conj(backsight - station))
    direct, mirrored = (np.median(np.abs(wrap_signed(drawn - sign * measured))) for sign in (1, -1))
    if direct > 0.1 and mirrored < direct / 5:
        notes.warn(MIRROR)
