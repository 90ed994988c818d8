"""The observation types. Their equations are the table in adjustment/equations.py."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from .arrays import Flags, Indices


class Kind(IntEnum):
    DIRECTION = 0
    ANGLE = 1
    AZIMUTH = 2
    ASTRO_AZIMUTH = 3
    GRID_BEARING = 4
    DISTANCE = 5
    ELLIPSOID_DISTANCE = 6
    GRID_DISTANCE = 7
    SLOPE_DISTANCE = 8
    ZENITH = 9
    HEIGHT_DIFFERENCE = 10
    # A baseline is three consecutive entries.
    GNSS_X = 11
    GNSS_Y = 12
    GNSS_Z = 13
    EASTING = 14
    NORTHING = 15
    HEIGHT = 16
    # These come from the point layer.
    PRIOR_EAST = 17
    PRIOR_NORTH = 18
    PRIOR_HEIGHT = 19
    ASTRO_LATITUDE = 20
    ASTRO_LONGITUDE = 21
    TRIG_HEIGHT_DIFFERENCE = 22

    @property
    def label(self) -> str:
        """The name in the `type` field."""
        return "gnss" if self in GNSS else self.name.lower()


class Status(IntEnum):
    USE = 0
    HOLD = 1
    SKIP = 2


class Kinds(frozenset[Kind]):
    """A set of kinds that can pick its members out of a column."""

    def among(self, kind: Indices) -> Flags:
        return np.array([member in self for member in Kind])[kind]


AZIMUTHS = Kinds({Kind.AZIMUTH, Kind.ASTRO_AZIMUTH, Kind.GRID_BEARING})
HORIZONTAL_ANGLES = Kinds({Kind.DIRECTION, Kind.ANGLE} | AZIMUTHS)
ASTRONOMIC_POSITIONS = Kinds({Kind.ASTRO_LATITUDE, Kind.ASTRO_LONGITUDE})
ANGULAR = Kinds(HORIZONTAL_ANGLES | {Kind.ZENITH} | ASTRONOMIC_POSITIONS)
HORIZONTAL_DISTANCES = Kinds({Kind.DISTANCE, Kind.ELLIPSOID_DISTANCE, Kind.GRID_DISTANCE})
DISTANCES = Kinds(HORIZONTAL_DISTANCES | {Kind.SLOPE_DISTANCE})
GNSS = Kinds({Kind.GNSS_X, Kind.GNSS_Y, Kind.GNSS_Z})
SPATIAL = Kinds(GNSS | {Kind.SLOPE_DISTANCE, Kind.ZENITH})
ON_THE_GRID = Kinds({Kind.GRID_BEARING, Kind.GRID_DISTANCE, Kind.EASTING, Kind.NORTHING})
COORDINATES = Kinds({Kind.EASTING, Kind.NORTHING, Kind.HEIGHT})
OF_POINT_LAYER = Kinds({Kind.PRIOR_EAST, Kind.PRIOR_NORTH, Kind.PRIOR_HEIGHT} | ASTRONOMIC_POSITIONS)
WEIGHTED_CONTROL = Kinds(COORDINATES | {Kind.PRIOR_EAST, Kind.PRIOR_NORTH, Kind.PRIOR_HEIGHT})
HEIGHT_DIFFERENCES = Kinds({Kind.HEIGHT_DIFFERENCE, Kind.TRIG_HEIGHT_DIFFERENCE})
HEIGHT_ONLY = Kinds(HEIGHT_DIFFERENCES | {Kind.HEIGHT, Kind.PRIOR_HEIGHT})
# A slope distance may or may not determine a height: adjustment/unknowns.py decides.
GIVES_HEIGHT = Kinds(HEIGHT_ONLY | GNSS | {Kind.ZENITH})
NEEDS_POSITION = Kinds(set(Kind) - HEIGHT_ONLY - ASTRONOMIC_POSITIONS)
