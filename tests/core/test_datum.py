"""Fixed, weighted and free datums, and held observations."""

import numpy as np
import pytest

from laplace_qgis import core

from ..simulation import Survey, network_of, points_of, sight

SHIFTS = ("shift east", "shift north")
A_PRIORI = core.Options(precision=core.Precision.A_PRIORI)
DEFECTS = {
    "directions": (lambda s: s.directions(), (*SHIFTS, "rotation", "scale")),
    "distances": (lambda s: s.distances() + s.directions(), (*SHIFTS, "rotation")),
    "azimuth": (lambda s: [*s.directions(), sight("azimuth", "P0", "P1", s.line("P0", "P1")[0])], (*SHIFTS, "scale")),
    "levelling": (lambda s: s.levelling(), ("shift in height",)),
    "gnss": (lambda s: s.baselines(), (*SHIFTS, "shift in height")),
    "total station": (lambda s: s.total_station(), (*SHIFTS, "rotation", "shift in height")),
    "angles in space": (
        lambda s: [r for r in s.total_station() if r["type"] != "slope_distance"],
        (*SHIFTS, "rotation", "shift in height", "scale"),
    ),
    "slope distances": (
        lambda s: [
            r
            for r in s.total_station([(a, b) for a in s.names for b in s.names if a < b])
            if r["type"] == "slope_distance"
        ],
        (*SHIFTS, "rotation", "shift in height", "tilt", "tilt"),
    ),
}


@pytest.mark.parametrize("centre", [None, (25, 60)])
@pytest.mark.parametrize("case", DEFECTS)
def test_the_defect_is_found_from_the_observations_and_stated(case, centre):
    survey, (observe, freedoms) = Survey(3, 3, centre=centre), DEFECTS[case]
    if case not in ("directions", "distances", "azimuth"):
        survey.raise_to(500, 250)
    result = core.adjust(network_of(survey.points([], off=0), observe(survey), bool(centre)))
    assert result.problem.datum.freedoms == freedoms
    assert f"defect of {len(freedoms)}" in " ".join(result.notes.warnings)
    assert result.fit.redundancy.sum() == pytest.approx(result.dof)
    assert survey.worst_miss(points_of(result)) < 1e-4


def test_a_free_levelling_network_equals_the_pseudo_inverse():
    survey = Survey().raise_to(10, 5)
    rows = survey.levelling(2)
    result = core.adjust(network_of(survey.points([]), rows), A_PRIORI)
    design = (
        np.array([[(name == row["target"]) - (name == row["station"]) for name in survey.names] for row in rows])
        / 0.002
    )
    assert result.ellipses.up == pytest.approx(np.linalg.pinv(design.T @ design).diagonal())
    assert result.shifts[2].sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("centre", [None, (179.9, -70)])
def test_chosen_datum_points_neither_shift_nor_turn_together_and_residuals_stay(centre):
    survey = Survey(5, 5, 3000, centre)
    rows, points = survey.directions(1) + survey.distances(3), survey.points([])
    whole = core.adjust(network_of(points, rows, bool(centre)))
    chosen = [0, 3, 7, 20]
    part = core.adjust(
        network_of([point | {"datum": "xy" * (k in chosen)} for k, point in enumerate(points)], rows, bool(centre))
    )
    assert part.residuals / part.weights.sd == pytest.approx(whole.residuals / whole.weights.sd, abs=1e-4)
    polar = np.array([survey.line("P12", f"P{k}") for k in chosen])
    arms, moves = polar[:, 1] * np.exp(1j * np.radians(polar[:, 0])), (part.shifts[1] + 1j * part.shifts[0])[chosen]
    assert abs(moves.sum()) < 5e-4 * bool(centre) + 1e-8  # north is not quite parallel on the ellipsoid
    assert abs(np.vdot(arms, moves).imag) / 6000 < 5e-4 * bool(centre) + 1e-6
    assert (whole.ellipses.east + whole.ellipses.north).sum() < (part.ellipses.east + part.ellipses.north).sum()


def test_weighted_control_is_the_weighted_mean_with_the_observation():
    points = [{"id": "A", "x": 0, "y": 0, "fixed": "xy"}, {"id": "B", "x": 100, "y": 0, "prior_xy": 3}]
    result = core.adjust(network_of(points, [sight("distance", "A", "B", 100.025, sd=4)]), A_PRIORI)
    assert (result.dof, result.problem.datum.defect) == (1, 0)
    assert result.state.x[1] == pytest.approx(100.009)
    assert (result.ellipses.sd_east[1], result.ellipses.sd_north[1]) == pytest.approx((0.0024, 0.003))


def test_held_observations_are_exact_and_the_limit_of_great_weight():
    survey = Survey(8, 8)
    rows, points = survey.directions(1) + survey.distances(3), survey.points()
    held = list(range(3, len(rows), 23))
    exact = core.adjust(network_of(points, [row | {"status": "hold" * (k in held)} for k, row in enumerate(rows)]))
    heavy = core.adjust(network_of(points, [row | {"sd": 1e-3} if k in held else row for k, row in enumerate(rows)]))
    assert np.abs(exact.residuals[held]).max() < 1e-9
    assert (exact.dof, exact.sigma0) == (heavy.dof, pytest.approx(heavy.sigma0, rel=1e-5))
    assert exact.ellipses.semi_major == pytest.approx(heavy.ellipses.semi_major, rel=1e-4)


def test_held_observations_may_repeat_but_not_contradict_each_other():
    survey = Survey(3, 3)
    rows, held = survey.directions(1), survey.distances(sides=[("P0", "P1")])[0] | {"status": "hold"}
    once, twice = (core.adjust(network_of(survey.points(), rows + [held] * times)) for times in (1, 2))
    assert (twice.dof, twice.sigma0) == (once.dof, pytest.approx(once.sigma0))
    with pytest.raises(core.NetworkError, match=r"contradict.*P0"):
        core.adjust(network_of(survey.points(), [*rows, held, held | {"value": held["value"] + 0.01}]))


def test_datum_points_that_cannot_carry_the_datum_are_refused():
    survey = Survey(3, 3)
    points = survey.points([])
    points[0]["datum"] = "xy"
    with pytest.raises(core.NetworkError, match=r"P0.*rotation"):
        core.adjust(network_of(points, survey.directions() + survey.distances()))


def test_a_long_traverse_is_not_taken_for_singular():
    survey = Survey(1500, 2, 200)
    line = survey.names[::2]
    rows = survey.traverse(line)
    result = core.adjust(network_of(survey.points(line[:2], off=0.01)[::2], rows))
    assert survey.line(line[-1], tuple(np.array(result.coordinates())[:, -1]))[1] < 1e-3
