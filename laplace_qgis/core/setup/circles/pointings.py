"""The face that each circle reading was taken in, as far as the rows say."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Indices, known
from ...kinds import ZENITHS
from ...network import Observations

UNKNOWN, FIRST, SECOND = 0, 1, 2


def _rank_in_group(group: Indices) -> Indices:
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), int)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def _common_face(group: Indices, zeniths: Indices, faces: Indices) -> Indices:
    """By entry, the face of its group's zenith angles, if they have only one."""
    first, second = (np.bincount(group[zeniths], faces == face, group.max() + 1) > 0 for face in (FIRST, SECOND))
    return np.select([first & ~second, second & ~first], [FIRST, SECOND], UNKNOWN)[group]


def faces_of(observations: Observations, readings: Flags) -> tuple[Indices, Flags]:
    """By entry, the face of the chosen readings, and whether only the order of the rows says so.

    The field `face` goes first. Otherwise a reading has the face of its own zenith angle: the n-th of its sight,
    where the two are equally many, and else the one in the rows next to it.
    """
    stated = np.where(readings, observations.face, UNKNOWN)
    zeniths = np.flatnonzero(ZENITHS.among(observations.kind) & known(observations.elements))
    if len(zeniths) == 0:
        return stated, np.zeros(len(stated), bool)
    faces = np.where(observations.second_face_zeniths[zeniths], SECOND, FIRST)
    base = int(observations.target.max()) + 2
    sight = np.unique(observations.station.astype(np.int64) * base + observations.target, return_inverse=True)[1]
    run = np.cumsum(np.diff(sight, prepend=-1) != 0)
    entries = np.flatnonzero(readings)

    def counts(group: Indices) -> tuple[Indices, Indices]:
        return tuple(np.bincount(group[rows], minlength=group.max() + 1)[group] for rows in (entries, zeniths))  # type: ignore[return-value]

    def in_turn(group: Indices) -> Indices:
        order = np.argsort(group[zeniths], kind="stable")
        place = np.searchsorted(group[zeniths][order], group[entries]) + _rank_in_group(group[entries])
        found = np.zeros(len(group), int)
        found[entries] = faces[order][np.minimum(place, len(zeniths) - 1)]
        return np.where(np.equal(*counts(group)), found, UNKNOWN)

    beside, by_order = in_turn(run), in_turn(sight)
    # Beside one zenith angle and two readings, either reading could be its own.
    whole = np.where(np.less_equal(*counts(sight)), _common_face(sight, zeniths, faces), UNKNOWN)
    face = np.select([stated > 0, beside > 0, whole > 0], [stated, beside, whole], by_order)
    return np.where(readings, face, UNKNOWN), readings & (stated + beside + whole == 0) & (by_order > 0)
