"""A network placed anew on the ellipsoid, by Wolf's parameters dB₀, dL₀, dA₀, da and df."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..angles import wrap_signed
from ..arrays import Floats, Metres, known
from ..frame import Ellipsoid, horizon
from ..network import Network
from .deflections import ellipsoid_of

LATITUDE, LONGITUDE, AZIMUTH, AXIS, FLATTENING = range(5)


def placed(network: Network, origin: int, change: Floats) -> Network:
    """Move and turn the network at its origin, keeping every point's distance and angle from there."""
    old, x, y = ellipsoid_of(network), network.points.x, network.points.y
    new = old
    if change[AXIS] or change[FLATTENING]:
        new = Ellipsoid(old.semi_major + change[AXIS], old.flattening + change[FLATTENING], "fitted")
    azimuth, _, length = old.inverse(x[origin], y[origin], x, y)
    x, y, _ = new.direct(x[origin] + change[LONGITUDE], y[origin] + change[LATITUDE], azimuth + change[AZIMUTH], length)
    moved = replace(network.with_points(x=x, y=y), frame=replace(network.frame, ellipsoid=new))
    points, ellipsoidal = network.points, network.height_system.ellipsoidal
    if not (known(points.geoid).any() or ellipsoidal):
        return moved
    rise = _geoid_change(network, moved, origin)
    return moved.with_points(geoid=points.geoid + rise, height=points.height + rise * ellipsoidal)


def _geoid_change(before: Network, after: Network, origin: int) -> Metres:
    """The geoid stays while the ellipsoid is shifted under it, axes parallel. The origin keeps its geoid height."""
    old, new = (
        ellipsoid_of(network).geocentric(network.points.x, network.points.y, np.array(0.0))
        for network in (before, after)
    )
    normals = horizon(after.points.x, after.points.y)[:, 2]
    change = np.sum(normals * (old + new[origin] - old[origin] - new), axis=1)
    return np.where(known(change), change, 0.0)


def net_change(before: Network, after: Network, origin: int) -> Floats:
    """dA₀ is the mean turn about the origin, since an adjusted network does not turn as one piece."""
    old, new = ellipsoid_of(before), ellipsoid_of(after)
    (x, y), (new_x, new_y) = ((network.points.x, network.points.y) for network in (before, after))
    azimuth, _, length = old.inverse(x[origin], y[origin], x, y)
    turn = wrap_signed(new.inverse(new_x[origin], new_y[origin], new_x, new_y)[0] - azimuth)
    mean_turn = np.nansum(turn * length**2) / np.nansum(length**2 + 0 * turn)
    return np.array(
        [
            new_y[origin] - y[origin],
            wrap_signed(new_x[origin] - x[origin]),
            mean_turn,
            new.semi_major - old.semi_major,
            new.flattening - old.flattening,
        ]
    )
