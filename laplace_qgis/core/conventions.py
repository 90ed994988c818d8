"""What a job's numbers mean: their units, the kind of height, the geoid, and the frame of its GNSS rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Protocol

from .arrays import Floats, Metres, Radians
from .frame import Frame

INTERNATIONAL_FOOT, US_SURVEY_FOOT = 0.3048, 1200 / 3937


class LengthUnit(IntEnum):
    NOT_STATED = 0
    METRES = 1
    INTERNATIONAL_FEET = 2
    US_SURVEY_FEET = 3

    @property
    def metres(self) -> float:
        return (1.0, 1.0, INTERNATIONAL_FOOT, US_SURVEY_FOOT)[self]


def unit_name(metres: float) -> str:
    """Of a unit of this size."""
    for size, name in ((1.0, "metres"), (INTERNATIONAL_FOOT, "international feet"), (US_SURVEY_FOOT, "US survey feet")):
        if math.isclose(metres, size, rel_tol=1e-9):
            return name
    return f"units of {metres:.9g} m"


class Heights(IntEnum):
    NOT_STATED = 0
    ABOVE_THE_GEOID = 1
    ELLIPSOIDAL = 2


class Bearings(IntEnum):
    NOT_STATED = 0
    FROM_NORTH = 1
    FROM_SOUTH = 2


class GeoidValues(NamedTuple):
    """N, and the deflections ξ = −∂N/∂north and η = −∂N/∂east. All are NaN outside the model."""

    height: Metres
    xi: Radians
    eta: Radians


class GeoidModel(Protocol):
    name: str
    #: Where its deflections come from: "slope" or "bands".
    deflections: str
    #: Whole sentences for the user, to which `at` may add.
    doubts: tuple[str, ...]

    def at(self, longitude: Radians, latitude: Radians) -> GeoidValues:
        """For positions in the job's datum. An empty position gives empty values."""


class Transformed(NamedTuple):
    """Geocentric positions in the job's datum, one a row, and what was done to them."""

    positions: Metres
    #: PROJ's name for the operation, with its stated accuracy. Empty if the two frames are one.
    operation: str
    #: The result depends on the epoch.
    needs_epoch: bool = False
    #: Whole sentences for the user: a ballpark operation, a better one whose grid is missing, a job in a moving frame.
    doubts: tuple[str, ...] = ()


class GnssFrame(Protocol):
    """The frame that some GNSS rows are in."""

    name: str
    #: Its own coordinates, for positions that are not given as geocentric.
    frame: Frame

    def to_job(self, positions: Metres, epochs: Floats) -> Transformed:
        """From geocentric positions, one a row, at decimal years that may be NaN. What fails comes back NaN."""


@dataclass(frozen=True)
class Conventions:
    """As the user states them. What is not stated is taken as metres above the geoid, in the points' own datum."""

    length_unit: LengthUnit = LengthUnit.NOT_STATED
    height_unit: LengthUnit = LengthUnit.NOT_STATED
    heights: Heights = Heights.NOT_STATED
    geoid: GeoidModel | None = None
    #: For points that have no height, in the unit and of the kind of `z`.
    mean_height: float = math.nan
    bearings: Bearings = Bearings.NOT_STATED
    #: For GNSS rows that have no `gnss_crs` or `epoch` of their own.
    gnss_crs: str = ""
    epoch: float = math.nan
    #: Finds a frame by its name, or raises an `InputError`. The core has no database of frames.
    gnss_frames: Callable[[str], GnssFrame] | None = None


@dataclass(frozen=True)
class HeightSystem:
    """What `z` was taken to be."""

    metres_per_unit: float = 1.0
    ellipsoidal: bool = False
    #: The heights are a geometry's, so what the CRS declares applies to them.
    drawn: bool = False
    #: They are an earlier result's, which says what they are.
    recorded: bool = False

    @classmethod
    def of(cls, conventions: Conventions, frame: Frame, drawn: bool) -> HeightSystem:
        """What is stated wins. Failing that a geometry's Z is what its CRS declares, and a field is metres above
        the geoid."""
        declared_unit, declared_ellipsoidal = (frame.height_unit, frame.ellipsoidal_heights) if drawn else (None, None)
        return cls(
            conventions.height_unit.metres if conventions.height_unit else declared_unit or 1.0,
            conventions.heights is Heights.ELLIPSOIDAL if conventions.heights else bool(declared_ellipsoidal),
            drawn,
        )

    def __str__(self) -> str:
        return f"{unit_name(self.metres_per_unit)} above the {'ellipsoid' if self.ellipsoidal else 'geoid'}"
