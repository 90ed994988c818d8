"""A point's height: which of field and geometry gives it, and in what unit and of what kind it is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Metres, empty, filled, known
from ..conventions import Conventions, HeightSystem, LengthUnit, unit_name
from ..errors import Notes
from ..frame import Frame
from ..kinds import HEIGHTS
from ..network import Network
from .cells import Cells


def read_geoid(cells: Cells, conventions: Conventions) -> Metres:
    """Geoid models are published in metres, so the field is in feet only if its name says so."""
    unit = conventions.height_unit.metres if cells.unit_of("geoid") == "ft" else 1.0
    return cells.lengths("geoid", unit, parameter="HEIGHT_UNIT")


def _of_result(cells: Cells, frame: Frame) -> HeightSystem | None:
    """What an earlier result says of its heights. Those of release 1.0.0 say nothing, and are as a field's."""
    words = cells.texts("z_system")
    if not (words != "").any():
        return HeightSystem() if "point_kind" in map(str.lower, cells.table.header) else None
    units = [frame.height_unit or 1.0, *(unit.metres for unit in LengthUnit)]
    systems = {str(system): system for system in (HeightSystem(unit, kind) for unit in units for kind in (False, True))}
    first = words[words != ""][0]
    cells.fault((words != "") & (words != first), "z_system", "differs from an earlier row's. Convert the heights")
    cells.fault((words == first) & (first not in systems), "z_system", "is not understood. Empty it, and set HEIGHTS")
    return systems.get(first)


def _system(cells: Cells, frame: Frame, conventions: Conventions, drawn: bool) -> HeightSystem:
    """What is stated wins over what a result says of itself, and that over what a geometry's CRS declares."""
    if (recorded := _of_result(cells, frame)) is None:
        return HeightSystem.of(conventions, frame, drawn)
    as_recorded = replace(frame, height_unit=recorded.metres_per_unit, ellipsoidal_heights=recorded.ellipsoidal)
    system = replace(HeightSystem.of(conventions, as_recorded, drawn=True), drawn=False, recorded="z_system" in cells)
    if system.recorded and str(system) != str(recorded):
        cells.notes.warn(
            f"{cells.table.name}: `z` was taken as {system}, as stated, but `z_system` says {recorded}. "
            "Check HEIGHTS and HEIGHT_UNIT."
        )
    return system


def _rounding(typed: Floats) -> float:
    """How far a field may be from a Z that it was rounded from: to two decimals, or to three."""
    return 0.0051 if np.allclose(typed[known(typed)], typed[known(typed)].round(2), rtol=0, atol=1e-9) else 0.00051


def read_heights(cells: Cells, frame: Frame, conventions: Conventions, geoid: Metres) -> tuple[Metres, HeightSystem]:
    """A geometry's Z wins over the field, unless every Z is 0, which is what digitising leaves behind."""
    geometry = cells.table.geometry
    drawn = empty(len(cells)) if geometry is None else geometry[:, 2]
    has_z = bool(filled(drawn, 0.0).any())
    system = _system(cells, frame, conventions, has_z or cells.table.z_is_geometry)
    unit = system.metres_per_unit
    if geometry is None or not has_z:
        typed = cells.lengths("z", unit, parameter="HEIGHT_UNIT")
        zeros = drawn + np.nan if np.isfinite(conventions.mean_height) else drawn
        return typed if "z" in cells else zeros, system

    # Beside a Z, the field may repeat it, or be the same height in metres above the geoid, or be geocentric.
    typed, field_system = cells.numbers("z"), HeightSystem.of(conventions, frame, False) if system.drawn else system
    lift = filled(geoid, 0.0) * (system.ellipsoidal - field_system.ellipsoidal)
    converted, rounding = typed * field_system.metres_per_unit + lift, _rounding(typed)
    repeats = np.abs(typed - drawn) <= rounding
    agrees = repeats | (np.abs(converted - drawn * unit) <= rounding)
    if frame.ellipsoid is not None and frame.geographic:
        polar = frame.ellipsoid.geocentric(*frame.positions(geometry[:, 0], geometry[:, 1]), drawn)[:, 2]
        agrees |= np.abs(typed - polar) <= rounding
    if (contradicts := known(typed) & known(drawn) & ~agrees).any():
        most = np.abs(typed - drawn)[contradicts].max()
        cells.warn(
            contradicts,
            "z",
            f"it differs from the geometry's Z by up to {most:.4g}, and the Z was used. To use the field, drop the Z "
            "values; otherwise correct or empty the field",
        )
    if repeats.any():
        converted = typed * unit
    elif (system.ellipsoidal, unit) != (field_system.ellipsoidal, field_system.metres_per_unit):
        cells.warn(
            known(typed) & ~known(drawn),
            "z",
            f"read as {field_system}, though the geometry's Z is in {system}. "
            "If both are alike, set HEIGHTS and HEIGHT_UNIT",
        )
    if (known(typed) & ~known(drawn)).any():
        cells.check_unit("z", unit if repeats.any() else field_system.metres_per_unit, "HEIGHT_UNIT")
    return filled(drawn * unit, converted), system


def doubt_heights(network: Network, notes: Notes) -> None:
    """Where the CRS, or the unit of the lengths, suggests that the heights are not what they were taken to be."""
    frame, stated, system, observations = (
        network.frame,
        network.conventions,
        network.height_system,
        network.observations,
    )
    observed = observations.value[observations.used & HEIGHTS.among(observations.kind)]
    highest = np.abs(filled(np.concatenate([network.points.height, observed, [network.mean_height]]), 0.0)).max()
    if highest == 0:
        return
    declared = HeightSystem.of(Conventions(), frame, drawn=True)
    if frame.geocentric:
        if HeightSystem.of(stated, frame, drawn=True) != system:
            notes.warn("HEIGHTS and HEIGHT_UNIT were ignored: geocentric coordinates give ellipsoidal metres.")
        return
    if not (stated.height_unit or system.recorded or (system.drawn and frame.height_unit)):
        suggestions = (
            (frame.height_unit, f"{frame.name} declares"),
            (stated.length_unit.metres, "the lengths are in"),
            (frame.metres_per_unit, "x and y are in"),
        )
        for unit, reason in suggestions:
            if unit and unit != 1:
                notes.warn(
                    f"Heights were taken as metres, but {reason} {unit_name(unit)}. If they are in those, they are "
                    f"off by up to {highest * abs(1 - unit):.4g} m, and so are all that follow from them. "
                    "Set HEIGHT_UNIT."
                )
            if unit and (unit != 1 or frame.height_unit):
                break
    if not (stated.heights or system.drawn or system.recorded) and frame.ellipsoidal_heights:
        geoid = network.points.geoid[known(network.points.geoid)]
        size = (
            f"up to {np.ptp(geoid):.3g} m, which is how far the geoid rises across the network"
            if len(geoid) and np.ptp(geoid)
            else "as much as the geoid rises across the network, often 50 mm in a kilometre"
        )
        notes.warn(
            f"`z` was taken as above the geoid, but {frame.name} declares ellipsoidal heights. If it is "
            f"ellipsoidal, new heights are off by {size}. Set HEIGHTS."
        )
    overruled = (frame.height_unit and not np.isclose(declared.metres_per_unit, system.metres_per_unit, 1e-9)) or (
        frame.ellipsoidal_heights not in (None, system.ellipsoidal)
    )
    if system.drawn and overruled:
        notes.warn(
            f"The geometry's Z was taken as {system}, as stated, though {frame.name} declares otherwise. "
            "Other tools will misread it, and the results' Z too: give the layer its true CRS."
        )
