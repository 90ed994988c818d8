"""Brings GNSS rows from their own frame and epoch into the job's."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..arrays import Flags, Metres, filled, known
from ..conventions import GnssFrame, Transformed
from ..errors import counted
from ..frame import Ellipsoid, horizon
from ..network import Network
from .cells import Cells
from .gnss_positions import read_positions, to_geocentric_axes
from .gnss_rows import COMPONENTS, GnssRows


def _rough_starts(vectors: GnssRows, ellipsoid: Ellipsoid) -> Metres:
    """Where each baseline starts, roughly: given, observed, or carried along the baselines."""
    points = vectors.network.points
    places = ellipsoid.geocentric(points.x, points.y, filled(points.height, 0.0))
    places[vectors.station[vectors.position]] = vectors.values[vectors.position]
    steps = defaultdict(list)
    for row in np.flatnonzero(vectors.baseline & known(vectors.values).all(axis=1)).tolist():
        steps[vectors.station[row]].append((vectors.target[row], vectors.values[row]))
        steps[vectors.target[row]].append((vectors.station[row], -vectors.values[row]))
    placed = known(places).all(axis=1)
    reached = np.flatnonzero(placed).tolist()
    for point in reached:
        for other, step in steps[point]:
            if not placed[other]:
                places[other], placed[other] = places[point] + step, True
                reached.append(other)
    if placed.any():
        places[~placed] = places[placed].mean(axis=0)
    return places[vectors.station]


def _transform(vectors: GnssRows, chosen: Flags, frame: GnssFrame, starts: Metres | None) -> Transformed | None:
    """Positions, or with their `starts` baselines, which are transformed at both ends."""
    chosen = chosen & known(vectors.values if starts is None else starts + vectors.values).all(axis=1)
    if not chosen.any():
        return None
    epochs, values = vectors.epochs(chosen), vectors.values[chosen]
    if starts is None:
        result = frame.to_job(values, epochs[chosen])
        vectors.values[chosen] = result.positions
    else:
        ends = np.vstack([starts[chosen], starts[chosen] + values])
        result = frame.to_job(ends, np.tile(epochs[chosen], 2))
        near, far = np.split(result.positions - ends, 2)
        vectors.values[chosen] = values + far - near
    vectors.fault(chosen & ~known(vectors.values).all(axis=1), "station", f"cannot be transformed from {frame.name}")
    undated = chosen & ~known(epochs) & result.needs_epoch
    if starts is None:
        reason = f"will not do: points move by centimetres a year in {frame.name}. Fill it in, or set EPOCH"
        vectors.fault(undated, "epoch", reason)
    else:
        vectors.cells.warn(
            vectors.in_table(undated & vectors.used),
            "epoch",
            f"empty, so the baseline was transformed from {frame.name} at the operation's own epoch. Ten years turn "
            "it by up to 0.1 mm in a kilometre. Fill it in, or set EPOCH",
        )
    years = epochs[chosen & known(epochs)]
    when = " to ".join(dict.fromkeys(f"{year:.2f}" for year in (years.min(), years.max()))) if len(years) else ""
    what = counted(int(chosen.sum()), "position" if starts is None else "baseline")
    done = f"transformed by {result.operation}" if result.operation else "which is the points' own datum"
    vectors.cells.notes.assumptions[f"GNSS {'positions' if starts is None else 'baselines'} in {frame.name}"] = (
        f"{what}{f' of epoch {when}' * bool(when)}, {done}."
    )
    for doubt in result.doubts:
        vectors.cells.notes.warn(doubt)
    return result


def read_gnss(cells: Cells, network: Network, own_frames: bool) -> Network:
    """For a network whose baselines have been read."""
    vectors, stated = GnssRows(cells, network), network.conventions
    observations, entries, ellipsoid = network.observations, vectors.entries, network.frame.ellipsoid
    if len(entries) == 0 or cells.problems.total:
        if stated.gnss_crs and not len(entries):
            cells.notes.tell("GNSS_CRS was not needed, as there are no GNSS rows.")
        return network
    value, carried, framed = observations.value.copy(), observations.carried.copy(), np.zeros(len(observations), bool)
    if own_frames:
        for axis, field in enumerate(COMPONENTS):
            given = cells.numbers(field, rows=vectors.in_table(vectors.position))[vectors.rows]
            value[entries[vectors.position, axis]] = (given * network.length_units()[entries[:, 0]])[vectors.position]
        return network.with_observations(value=value)
    names = vectors.frame_names()
    if (names == "").all() and known(np.array(stated.epoch)):
        cells.notes.warn("EPOCH was not used, as the GNSS rows have no frame of their own. Set GNSS_CRS.")
    frames = {name: vectors.frame(name, names == name) for name in dict.fromkeys(names.tolist()) if name}
    on_a_map = read_positions(vectors, vectors.position & (names == ""), None)
    usable = [(names == name, frame) for name, frame in frames.items() if frame is not None]
    for chosen, frame in usable:
        on_a_map |= read_positions(vectors, vectors.position & chosen, frame.frame)
    as_given = vectors.values.copy()
    if ellipsoid is not None:
        for chosen, frame in usable:
            _transform(vectors, vectors.position & chosen, frame, None)
        starts = _rough_starts(vectors, ellipsoid) if usable else None
        for chosen, frame in usable:
            _transform(vectors, vectors.baseline & chosen, frame, starts)
        if (on_a_map := on_a_map & known(vectors.values).all(axis=1)).any():
            axes = horizon(*ellipsoid.geodetic(vectors.values[on_a_map])[:2])
            network = to_geocentric_axes(network, entries[on_a_map], axes)
    value[entries], carried[entries] = vectors.values, filled(vectors.values - as_given, 0.0)
    framed[entries] = ((names != "") | on_a_map)[:, None]
    return network.with_observations(value=value, carried=carried, frame_stated=framed)
