"""The three models. Each gives the computed value of a sight and its derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..arrays import filled
from ..errors import InputError
from ..frame import Frame
from ..kinds import NEEDS_POSITION, SPATIAL
from ..network import Network
from .geodesic import GeodesicView
from .gravity import Levelling
from .plane import PlaneView
from .spatial import SpatialView
from .state import Sights, State


class Model(IntEnum):
    AUTOMATIC = 0
    PLANE = 1
    ELLIPSOID = 2
    SPATIAL = 3


@dataclass(frozen=True)
class Geometry:
    model: Model
    frame: Frame
    refraction: float = 0.0
    levelling: Levelling | None = None

    def view(self, state: State, sights: Sights) -> PlaneView:
        view = {Model.PLANE: PlaneView, Model.ELLIPSOID: GeodesicView, Model.SPATIAL: SpatialView}[self.model]
        return view(self.frame, state, sights, self.refraction, self.levelling)


FLAT = Geometry(Model.PLANE, Frame())


def choose_geometry(network: Network, model: Model, refraction: float) -> Geometry:
    curved, observations = network.frame.ellipsoid is not None, network.observations
    if model is Model.AUTOMATIC:
        kinds = observations.kind[observations.used]
        # Heights that are all zero are what digitising on a 3D layer leaves behind.
        heights = filled(network.points.height, 0.0).any() or network.has_mean_height
        spatial = (heights and NEEDS_POSITION.among(kinds).any()) or SPATIAL.among(kinds).any()
        model = Model.PLANE if not curved else Model.SPATIAL if spatial else Model.ELLIPSOID
    if curved and model is Model.PLANE:
        raise InputError("The plane model needs east and north: use a projected CRS, or the automatic model.")
    if not curved and model is not Model.PLANE:
        raise InputError(f"The {model.name.lower()} model needs a CRS: set one for the points, or use the plane model.")
    return Geometry(model, network.frame, refraction)
