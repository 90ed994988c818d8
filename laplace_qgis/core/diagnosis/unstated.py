"""Warns of each assumption that could move a point by more than its own standard deviation."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..angles import ARC_SECOND
from ..arrays import Flags, Floats, filled, known
from ..conventions import INTERNATIONAL_FOOT, unit_name
from ..estimation.further import GNSS_SCALE, ROTATIONS, rates_of
from ..estimation.problem import Solution
from ..frame import horizon
from ..geometry import Model
from ..geometry.chart import Chart
from ..kinds import (
    AZIMUTHS,
    BASELINE_PARTS,
    DISTANCES,
    GNSS,
    GROUND_DISTANCES,
    HEIGHT_DIFFERENCES,
    HEIGHTS,
    NEEDS_POSITION,
    PARTS,
    POSITIONS,
    SENSES,
    ZENITHS,
    Kinds,
)
from ..quality.result import Adjustment
from ..setup.geoid import is_relative
from .sensitivity import Sensitivity

# What is usual, and was not stated. Ground may lie a kilometre up. The geoid is 30 m from the ellipsoid at the root
# mean square, and in hill country slopes by 10″, which changes by 1″ in a kilometre, up to half as much.
ALTITUDE, GEOID_HEIGHT = 1000.0, 30.0
DEFLECTION, DEFLECTION_CHANGE, MOST_CHANGE = 10 * ARC_SECOND, ARC_SECOND / 1000, 5 * ARC_SECOND
# Against the frame of the satellites: a scale or rotation, and a shift in metres. Datums on GRS 80 or WGS 84 were
# made with satellites, and have since drifted with their plates.
MODERN, CLASSICAL = (0.2e-6, 1.5), (30e-6, 200.0)
# What a classical datum's transformation leaves.
DISTORTION = 5e-6, 0.5
MEAN_RADIUS = 6371e3
# How well rough positions give a network's size, and how many of them are enough for that.
ROUGH_SCALE, ENOUGH_POINTS = 0.15, 500


class _Doubts:
    def __init__(self, result: Adjustment, solution: Solution) -> None:
        self.result, self.solution, self.sensitivity = result, solution, Sensitivity(result, solution.normals)
        self.network, self.state, self.model = result.network, result.state, result.geometry.model
        self.stated, self.frame = self.network.conventions, self.network.frame
        self.chosen = result.fit.options.model is not Model.AUTOMATIC
        self.classical = self.frame.ellipsoid is not None and self.frame.ellipsoid.is_classical

    def rows(self, kinds: Kinds) -> Flags:
        return self.result.weights.active & kinds.among(self.network.observations.kind)

    def scaled(self, kinds: Kinds, scale: Floats | float) -> Floats:
        return self.rows(kinds) * self.network.observations.value * scale

    def warn(self, assumed: str, error: str, remedy: str, *moves: Floats) -> None:
        if moves and (moved := self.sensitivity.beyond_sd(*moves)):
            self.result.notes.warn(f"{assumed}. {error} could move {moved}. {remedy}.")

    @cached_property
    def places(self) -> Floats:
        observed = np.where(self.network.touched(self.result.weights.active), 0.0, np.nan)
        return Chart.around(self.frame, self.state.x + observed, self.state.y).places(
            self.state.x + observed, self.state.y
        )

    @property
    def has_heights(self) -> bool:
        heights = self.network.points.height  # unless their kind is stated, zeros may only fill the cells
        given = (known(heights) if self.stated.heights else filled(heights, 0.0)).any()
        given = given or self.rows(POSITIONS | HEIGHTS).any()
        return bool(self.model is Model.SPATIAL and (given or self.network.has_mean_height))

    def no_height(self) -> None:
        if self.model is Model.PLANE or (self.chosen and self.model is Model.ELLIPSOID) or self.has_heights:
            return
        if self.rows(GROUND_DISTANCES | BASELINE_PARTS).any():
            self.warn(
                "No point has a height other than 0, so lengths were taken as measured on the ellipsoid",
                f"A height of {ALTITUDE:,.0f} m, which is {1e6 * ALTITUDE / MEAN_RADIUS:.0f} ppm,",
                "Set MEAN_HEIGHT or give `z`. For lengths that are reduced already, use the type ellipsoid_distance",
                self.sensitivity.to(self.scaled(GROUND_DISTANCES | BASELINE_PARTS, ALTITUDE / MEAN_RADIUS)).possible,
            )

    def idle_mean_height(self) -> None:
        """The points' own heights win, though they may count from an arbitrary level."""
        needed = self.network.touched(self.rows(NEEDS_POSITION))
        if self.model is not Model.SPATIAL or not self.network.has_mean_height or not needed.any():
            return
        own, stated = self.result.heights[needed], self.network.mean_height
        if known(own).all() and not own.min() <= stated <= own.max():
            self.warn(
                f"MEAN_HEIGHT was not used, as every point has a height, of {own.mean():,.0f} m on average",
                "The difference",
                "Give `z` as true heights, or empty MEAN_HEIGHT",
                self.sensitivity.to(self.scaled(GROUND_DISTANCES, (stated - own.mean()) / MEAN_RADIUS)).moves,
            )

    def _tilts(self) -> list[Floats]:
        """The moves for a geoid that slopes north, slopes east, and curves. A slope is ξ + i·η."""
        state, places = self.state, filled(self.places, 0.0)
        curvature = min(DEFLECTION_CHANGE, MOST_CHANGE / max(np.abs(places).max(), 1.0))
        # With each, the share of it that the mean slope from the centre has.
        slopes = [(DEFLECTION + 0 * places, 1.0), (1j * DEFLECTION + 0 * places, 1.0), (curvature * places, 0.5)]
        return [
            self.sensitivity.to_state(
                geoid=state.geoid - mean * (slope * places.conj()).real,
                xi=state.xi + slope.real,
                eta=state.eta + slope.imag,
            ).possible
            for slope, mean in slopes
        ]

    def _lifted(self) -> Floats:
        """The moves for a geoid that lies higher everywhere."""
        lengthened = self.scaled(GROUND_DISTANCES | BASELINE_PARTS, GEOID_HEIGHT / MEAN_RADIUS)
        return self.sensitivity.to(lengthened + self._along_horizon(2) * GEOID_HEIGHT).possible

    def no_geoid(self) -> None:
        surface, state, assumed = (
            self.result.geoid,
            self.state,
            "There is no geoid, so it was taken to be the ellipsoid",
        )
        # A tilt matters only where heights above the geoid meet heights above the ellipsoid.
        tilted = (
            self.rows(ZENITHS | HEIGHT_DIFFERENCES)
            if state.ellipsoidal
            else self.rows(GNSS) & (self.model is Model.SPATIAL)
        )
        level_matters = not state.ellipsoidal and self.has_heights
        if surface.has_heights:
            if level_matters and is_relative(self.frame, surface.given.height):
                self.warn(
                    "The geoid heights seem to count from 0 at an origin, and were taken as above the ellipsoid",
                    f"A geoid that lies {GEOID_HEIGHT:.0f} m higher, as many do,",
                    "Give the origin its true `geoid`, and compute the others again",
                    self._lifted(),
                )
            return
        remedy = "Set GEOID_GRID, or fill in `geoid`"
        moves, errors = [], []
        if (self.network.touched(tilted) & ~known(state.x)).any():
            self.result.notes.warn(
                f"{assumed}, and levelling to give ellipsoidal differences. A geoid that slopes by "
                f"{DEFLECTION / ARC_SECOND:.0f}″ puts them off by {1e6 * DEFLECTION:.0f} mm in a kilometre. "
                "Fill in `geoid`."
            )
        elif tilted.any() and not (surface.has_deflections and surface.completed.any()):
            moves += self._tilts()
            errors.append(f"slopes by {DEFLECTION / ARC_SECOND:.0f}″")
        if level_matters:
            moves.append(self._lifted())
            errors.append(f"lies {GEOID_HEIGHT:.0f} m above it")
        remedy += ". If `z` is ellipsoidal, set HEIGHTS" * (not self.stated.heights and not state.ellipsoidal)
        self.warn(assumed, f"A geoid that {' and '.join(errors)}, as many do,", remedy, *moves)

    def two_geoids(self) -> None:
        surface = self.result.geoid
        own = known(surface.own.height) & surface.needed
        step = filled(surface.grid.height - surface.own.height, 0.0) * own
        if (surface.needed & ~own).any() and step.any():
            self.warn(
                f"Some points have their own `geoid`, up to {np.abs(step).max():.3f} m from the others' grid",
                "That step",
                "Empty `geoid`, or fill it in for all",
                self.sensitivity.to_state(geoid=self.state.geoid + step).moves,
            )

    def _along_horizon(self, axis: int) -> Floats:
        """By observation, what a metre east, north or up adds to a GNSS position."""
        observations, bias = self.network.observations, np.zeros(len(self.network.observations))
        rows = np.flatnonzero(self.rows(POSITIONS))
        station = observations.station[rows]
        bias[rows] = horizon(self.state.x[station], self.state.y[station])[
            np.arange(len(rows)), axis, PARTS[observations.kind[rows]]
        ]
        return bias

    def _turns(self, chosen: Flags, size: float) -> list[Floats]:
        """The moves for a scale and three rotations of the chosen baselines."""
        if not (self.rows(BASELINE_PARTS) & chosen).any():
            return []
        rates = (rates_of(quantity, self.result.problem, self.solution) for quantity in (GNSS_SCALE, *ROTATIONS))
        return [self.sensitivity.to(rate * chosen * size).possible for rate in rates]

    def _shifts(self, chosen: Flags, size: float) -> list[Floats]:
        if not (self.rows(POSITIONS) & chosen).any():
            return []
        return [self.sensitivity.to(self._along_horizon(axis) * chosen * size).possible for axis in range(2)]

    def gnss_frame(self) -> None:
        if self.model is Model.PLANE or not self.rows(GNSS).any():
            return
        observations, estimate = self.network.observations, "ESTIMATE the GNSS scale and rotations"
        turn, shift = CLASSICAL if self.classical else MODERN
        assumed, unstated = f"were taken to be in the datum of {self.frame.name}", ~observations.frame_stated
        self.warn(
            f"The baselines {assumed}",
            f"The {1e6 * turn:g} ppm by which such a datum differs from the satellites' in scale and rotation",
            "Set GNSS_CRS" + f", or {estimate}" * self.classical,
            *self._turns(unstated, turn),
        )
        self.warn(
            f"The GNSS positions {assumed}",
            f"The {shift:g} m by which such a datum may differ from the satellites'",
            "Set GNSS_CRS and EPOCH",
            *self._shifts(unstated, shift),
        )
        if self.classical:
            (turn, shift), transformed = DISTORTION, observations.carried != 0
            self.warn(
                f"One transformation was taken to fit {self.frame.name} here",
                f"A classical datum's local distortion, often {1e6 * turn:g} ppm and {shift:g} m,",
                f"Fix three points or more, use baselines, and {estimate}",
                *self._turns(transformed, turn),
                *self._shifts(transformed, shift),
            )

    def flat_earth(self) -> None:
        if self.model is not Model.PLANE:
            return
        observations, result = self.network.observations, self.result
        if self.frame.curved is not None and self.rows(GROUND_DISTANCES).any():
            scale = self._grid_scale()
            if not (response := self.sensitivity.to(self.scaled(GROUND_DISTANCES, 1 / scale - 1))).refuted:
                self.warn(
                    f"The plane model took measured distances for grid distances of {self.frame.name}",
                    f"Its scale of {scale:.6f} here",
                    "Use the automatic MODEL, or for reduced lengths the type grid_distance",
                    response.moves,
                )
        if self.chosen:
            return
        if self.rows(ZENITHS).any():
            dip = (1 - result.geometry.refraction) * result.lengths / (2 * MEAN_RADIUS) * self.rows(ZENITHS)
            sense = np.where(observations.second_face_zeniths, -1, 1) * SENSES[observations.kind]
            if not (response := self.sensitivity.to(dip * sense)).refuted:
                remedy = "Give the points a CRS, or choose the plane MODEL if the angles are corrected already"
                self.warn("With no CRS the Earth was taken as flat", "Its curvature", remedy, response.moves)
        if self.rows(BASELINE_PARTS).any():
            # Geocentric axes are tilted against the horizon, by the co-latitude.
            tilts = (self.sensitivity.to(rates_of(axis, result.problem, self.solution)) for axis in ROTATIONS[:2])
            if not any(abs(tilt.share) + tilt.sd < 0.01 for tilt in tilts):
                longest = np.linalg.norm(observations.value[observations.vectors], axis=1)[
                    self.rows(BASELINE_PARTS)[observations.vectors[:, 0]]
                ].max()
                result.notes.warn(
                    "With no CRS the baselines were taken as east, north and up. If they are geocentric, as GNSS "
                    f"software gives them, points are off by up to {2 * longest:,.0f} m. Set the CRS, or choose the "
                    "plane MODEL."
                )

    def _grid_scale(self) -> float:
        """Grid over ground, at the network's centre and mean height."""
        curved, state = self.frame.curved or self.frame, self.state
        east, north = np.nanmean(state.x) + np.array([0.0, 1.0, 0.0]), np.nanmean(state.y) + np.array([0.0, 0.0, 1.0])
        x, y = curved.positions_from_grid(east, north)
        heights = self.result.heights[known(self.result.heights)]
        height = heights.mean() if len(heights) else filled(np.array(self.network.mean_height), 0.0)
        return float(1 / curved.line(x[0], y[0], x[1:], y[1:])[2].mean() / (1 + height / MEAN_RADIUS))

    def _scale_to_given(self) -> float:
        """The size of the adjusted network over that of its given positions, if they have any spread."""
        points, state = self.network.points, self.state
        both = np.flatnonzero(known(points.x) & self.network.touched(self.rows(NEEDS_POSITION)))
        if len(both) < 2 or not self.result.moved[both].any():
            return math.nan
        some = both[:: len(both) // ENOUGH_POINTS + 1]
        adjusted, given = (
            np.std(Chart.around(self.frame, x[some], y[some]).places(x[some], y[some]))
            for x, y in ((state.x, state.y), (points.x, points.y))
        )
        return float(adjusted / given)

    def feet(self) -> None:
        if not self.rows(DISTANCES | BASELINE_PARTS).any():
            return
        scale, unit = self._scale_to_given(), self.frame.metres_per_unit
        taken = f"Lengths were taken as {unit_name(self.stated.length_unit.metres)}"
        if any(abs(scale * wrong - 1) < ROUGH_SCALE for wrong in (INTERNATIONAL_FOOT, 1 / INTERNATIONAL_FOOT)):
            self.result.notes.warn(
                f"{taken}, and all points moved from their given positions by a scale of {scale:.2f}, which is "
                f"about that between feet and metres: by up to {np.nanmax(np.hypot(*self.result.shifts[:2])):,.1f} m. "
                "Check LENGTH_UNIT, and the unit of the CRS."
            )
        elif unit != 1 and not self.stated.length_unit and not abs(scale - 1) < ROUGH_SCALE:
            response = self.sensitivity.to(self.scaled(DISTANCES | BASELINE_PARTS, 1 - unit))
            if not response.refuted:
                assumed = f"{taken}, but x and y are in {unit_name(unit)}"
                self.warn(assumed, f"A scale of {1 / unit:.2f}", "Set LENGTH_UNIT", response.moves)

    def south(self) -> None:
        if "s" not in self.frame.axes or self.stated.bearings or not self.rows(AZIMUTHS).any():
            return
        if not self.sensitivity.to(self.rows(AZIMUTHS) * 1.0).refuted and self.result.moved.any():
            self.result.notes.warn(
                f"Bearings were taken to count from north, in {self.frame.name} too. If they count from south, as "
                "is the custom there, the network is turned by 180°, and points are off by up to "
                f"{4 * np.nanmax(np.abs(self.places)):,.0f} m. Set BEARINGS_FROM."
            )


def doubt_assumptions(result: Adjustment, solution: Solution) -> None:
    doubts = _Doubts(result, solution)
    doubts.feet()
    doubts.no_height()
    doubts.idle_mean_height()
    doubts.no_geoid()
    doubts.two_geoids()
    doubts.gnss_frame()
    doubts.flat_earth()
    doubts.south()
