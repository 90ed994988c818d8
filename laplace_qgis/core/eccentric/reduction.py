"""Reduction to centre without an adjustment, with Schroeder's checks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..angles import wrap_positive, wrap_signed
from ..arrays import Flags, Floats, Metres, Radians, empty, filled, known, marked
from ..errors import InputError, Notes
from ..frame import horizon
from ..geometry import Model, choose_geometry
from ..geometry.state import sights_of
from ..kinds import (
    AZIMUTHS,
    BASELINE_PARTS,
    BASELINES,
    HEIGHT_DIFFERENCES,
    HORIZONTAL_ANGLES,
    HORIZONTAL_DISTANCES,
    ON_THE_GRID,
    SENSES,
    SLOPE_DISTANCES,
    ZENITHS,
)
from ..network import Network
from ..progress import Progress
from ..setup.circles import settle_circles
from .centring import Centring
from .checks import Form, back_computation


@dataclass(frozen=True)
class Reduction:
    """`correction` and `check` are by observation. The rest is by sight: `offsets` has a row for stations and
    one for targets, each along + i·across the line of centres as seen from that end."""

    network: Network
    centring: Centring
    correction: Floats
    check: Floats
    offsets: Floats
    lengths: Metres
    turns: Radians
    notes: Notes

    @property
    def eccentric(self) -> Flags:
        return marked(len(self.correction), self.centring.entry[self.centring.ends.sight])

    @property
    def reduced(self) -> Floats:
        observations = self.network.observations
        value = observations.as_given(observations.value) + self.correction
        changed = self.eccentric | (observations.carried != 0)
        return np.where(changed & HORIZONTAL_ANGLES.among(observations.kind), wrap_positive(value), value)

    def forms(self) -> list[Form]:
        """One for each row of the eccentricities that turns a sight."""
        centring = self.centring
        angular = HORIZONTAL_ANGLES.among(self.network.observations.kind[centring.entry]) & known(self.turns)
        ends = np.flatnonzero(angular[centring.ends.sight] & (centring.ends.offset > 0))
        ends = ends[np.argsort(centring.ends.row[ends], kind="stable")]
        forms = []
        for group in np.split(ends, np.flatnonzero(np.diff(centring.ends.row[ends])) + 1) if len(ends) else []:
            sights, side = centring.ends.sight[group], int(centring.ends.at_target[group[0]])
            own, other = self.offsets[side, sights], self.offsets[1 - side, sights]
            forms.append(Form.of(int(centring.ends.row[group[0]]), sights, own, other, self.lengths[sights]))
        return forms


def _per_line(centring: Centring, values: Floats) -> Floats:
    """For each sight, the mean of the values that are known on its line."""
    line = centring.sights.lines[2]
    return (np.bincount(line, filled(values, 0.0)) / np.bincount(line, known(values)))[line]


def _baselines(network: Network, centring: Centring) -> tuple[Floats, Floats]:
    """For each sight: if it is a baseline, its north + i·east, and the same for a unit of its own component."""
    points, observations = network.points, network.observations
    first = np.flatnonzero(BASELINES.among(observations.kind))
    entries, station = first[:, None] + np.arange(3), observations.station[first]
    axes = np.broadcast_to(np.eye(3), (len(first), 3, 3))
    if network.frame.ellipsoid is not None:
        axes = horizon(points.x[station], points.y[station])
    level = axes[:, 1] + 1j * axes[:, 0]
    vector, component = empty(len(centring.entry)).astype(complex), empty(len(centring.entry)).astype(complex)
    vector[entries], component[entries] = (level * observations.value[entries]).sum(axis=1, keepdims=True), level
    return vector, component


def _measured_lengths(network: Network, centring: Centring) -> Metres:
    """The horizontal length of each sight as it was observed, where the observation itself gives it."""
    observations = network.observations
    kind, value = observations.kind[centring.entry], observations.elements[centring.entry]
    steepness = _per_line(centring, np.where(ZENITHS.among(kind), np.abs(np.sin(value)), np.nan))
    return np.select(
        [HORIZONTAL_DISTANCES.among(kind), SLOPE_DISTANCES.among(kind)],
        [value, value * steepness],
        np.abs(_baselines(network, centring)[0]),
    )


def _between_centres(measured: Metres, offsets: Floats) -> Metres:
    both = offsets.sum(axis=0)
    return both.real + np.sqrt(measured**2 - both.imag**2)


@np.errstate(all="ignore")
def reduce_to_centre(network: Network, refraction: float = 0.13) -> Reduction:
    """Lengths come from `length`, else from a distance measured on the line, else from coordinates."""
    notes = Notes()
    network = settle_circles(network, choose_geometry(network, Model.AUTOMATIC, refraction), notes, Progress())
    points, observations, frame = network.points, network.observations, network.frame
    sights, entry = sights_of(network)
    centring = Centring(network, sights, entry)
    kind, value = observations.kind[entry], observations.elements[entry]
    layout = centring.layout(frame, points.x, points.y)
    drawn = frame.line(
        points.x[sights.station], points.y[sights.station], points.x[sights.target], points.y[sights.target]
    )[2]
    typed = np.where(
        (np.arange(len(entry)) < len(observations)) & ~HEIGHT_DIFFERENCES.among(kind),
        observations.length[entry],
        np.nan,
    )
    typed = filled(typed, _per_line(centring, typed))
    measured = _measured_lengths(network, centring)
    usable = np.where(observations.used[entry], 1.0, np.nan)
    centres = measured
    for _ in range(100):
        own = HORIZONTAL_DISTANCES.among(kind) & known(centres)
        lengths = np.where(own, centres, filled(filled(typed, _per_line(centring, centres * usable)), drawn))
        by_end, turns = centring.settle(lengths, layout, frame.radius)
        offsets = centring.by_sight(by_end)
        before, centres = centres, filled(_between_centres(measured, offsets), centres)
        if not (np.abs(centres - before) > 1e-11).any():
            break
    level = np.abs(lengths - offsets.sum(axis=0))

    # Meridians converge between the instrument and the centre, so north is not carried parallel.
    eastward = centring.by_sight(by_end * np.exp(1j * layout.azimuth))[0].imag
    convergence = np.zeros(len(entry))
    true_north = (AZIMUTHS - ON_THE_GRID).among(kind) & (offsets[0] != 0)
    if frame.ellipsoid is not None:
        latitude = points.y[sights.station]
        convergence = np.where(true_north, eastward * np.tan(latitude) / frame.ellipsoid.radii(latitude)[1], 0.0)
    elif true_north.any():
        notes.warn("With no CRS, azimuths are reduced without the convergence of the meridians (0.03″·tan φ a metre).")

    # Instrument and signal keep their heights, so the height difference stays as it was.
    bend = (1 - refraction) / (2 * frame.radius)
    face = np.where(np.sin(value) < 0, -1.0, 1.0)
    zenith = np.arctan2(lengths, level / np.tan(face * value - bend * level)) + bend * lengths
    vector, component = _baselines(network, centring)
    # The line of centres is the observed baseline turned by δ.
    moved = offsets.sum(axis=0) * np.exp(1j * (np.angle(vector) + turns))
    by_sight = np.select(
        [
            HORIZONTAL_ANGLES.among(kind),
            HORIZONTAL_DISTANCES.among(kind),
            SLOPE_DISTANCES.among(kind),
            ZENITHS.among(kind),
            BASELINE_PARTS.among(kind),
        ],
        [
            turns - convergence,
            lengths - level,
            np.sqrt(value**2 + lengths**2 - level**2) - value,
            wrap_signed(face * zenith - value),
            (moved * np.conj(component)).real,
        ],
        0.0,
    )
    eccentric = marked(len(entry), centring.ends.sight)
    by_sight = np.where(eccentric, by_sight, 0.0)
    _require_reduced(centring, eccentric & observations.used[entry], by_sight, lengths, np.abs(offsets).sum(axis=0))
    sign = np.where(np.arange(len(entry)) < len(observations), 1.0, -1.0) * SENSES[kind]
    turn_check, length_check = back_computation(offsets, lengths, turns, frame.radius)
    check = np.where(
        HORIZONTAL_ANGLES.among(kind),
        turn_check,
        np.where(HORIZONTAL_DISTANCES.among(kind), length_check - value, np.nan),
    )
    check = np.bincount(entry, sign * np.where(eccentric, check, 0.0))
    check[~marked(len(observations), entry[eccentric])] = np.nan
    return Reduction(network, centring, np.bincount(entry, sign * by_sight), check, offsets, lengths, turns, notes)


def _require_reduced(centring: Centring, needed: Flags, corrections: Floats, lengths: Metres, reach: Metres) -> None:
    network, problems = centring.network, []
    for sight in np.flatnonzero(needed & (~known(corrections) | (reach >= lengths))).tolist():
        if not known(lengths[sight]):
            cause = "its length is not known. Fill in `length`, or give both points coordinates"
        elif centring.by_sight(centring.ends.offset)[:, sight].sum() >= lengths[sight]:
            cause = "the `offset` is as long as the sight. Give both in metres"
        else:
            cause = "its direction against the offset is not known. Give its points and the `reference` coordinates"
        problems.append(f"T{network.describe(centring.entry[sight])[1:]} cannot be reduced to centre: {cause}.")
    if problems:
        raise InputError(problems)
