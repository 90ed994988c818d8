"""Misclosures, and the adjustment by correlates (Başaran)."""

from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pyproj import Proj

from laplace_qgis import core

from ..running import BASARAN, FINLAND
from ..simulation import Survey, network_of, sight
from .test_adjust import RESIDUALS

TRIANGLES = {"EÇM": (3.06, 7.00), "KEM": (5.23, -3.02), "hEK": (2.14, -5.20)}
TABLE_V = [
    [0, -1, 1, 0, 0, 0, 0, 0],
    [-1, 1, -1, 1, 0, -1, 1, 0],
    [0, 0, 0, -1, -1, 1, 0, 1],
    [-0.971, 2.507, 0, 0, -0.811, 1.018, -0.207, -0.252],
    [-0.971, 0.971, -0.508, 0, -0.811, 1.018, -0.207, -0.252],
]
RUN = ["P0", "P1", "P5", "P6", "P10", "P11", "P15"]


@pytest.mark.parametrize("algorithm", ["misclosures", "adjustconditions"])
def test_basarans_conditions(run, algorithm):
    rows = run(algorithm, **BASARAN).rows("CONDITIONS")
    assert Counter(row["kind"] for row in rows) == {"triangle": 3, "base": 2}
    found = {frozenset(name[-1] for name in row["stations"].split(", ")): row for row in rows[:3]}
    for corners, (excess, misclosure) in TRIANGLES.items():
        assert found[frozenset(corners)]["excess"] == pytest.approx(excess, abs=0.01)
        assert found[frozenset(corners)]["misclosure"] == pytest.approx(misclosure, abs=0.15)


def test_basarans_adjustment(run):
    result = run("adjustconditions", **BASARAN)
    points = result.by_id()
    assert result.column("ADJUSTED_OBSERVATIONS", "residual")[:8] == pytest.approx(RESIDUALS, abs=0.1)
    assert result.column("ADJUSTED_OBSERVATIONS", "residual")[8:] == [0, 0, 0]
    assert (points["K"]["x"], points["K"]["y"], points["M"]["x"]) == (
        pytest.approx(49283.97, abs=0.015),
        pytest.approx(4303247.09, abs=0.015),
        39697.45,
    )
    assert -sum(row["correlate"] * row["misclosure"] for row in result.rows("CONDITIONS")) == pytest.approx(
        5 * result["SIGMA0"] ** 2
    )
    assert all(
        title in result.report
        for title in ("Count of conditions", "Coefficients", "Correlates", "Corrections", "Checks", "Final coordinates")
    )


def test_basarans_correlates():
    correlates, corrections = core.solve_correlates(np.array(TABLE_V), np.array([7.00, -3.02, -5.20, 4.353, 7.846]))
    assert correlates == pytest.approx([-7.2361, 0.8416, 4.6010, 1.6046, -8.9101], abs=0.001)
    assert corrections == pytest.approx(RESIDUALS, abs=0.01)


def test_basarans_coefficients():
    """His rows IV and V count in the sixth place of a logarithm, for a cc, and run between other sides than ours."""
    frame = core.Frame(core.Ellipsoid.named("intl"), "", *transverse_mercator())
    survey = core.read_survey(
        Path(BASARAN["POINTS"]), Path(BASARAN["OBSERVATIONS"]), frame=frame, angle_unit=core.AngleUnit(1)
    )
    per_cc = 1e6 * np.log10(np.e) * np.pi / 2e6
    fourth, fifth = np.array(TABLE_V[3:])
    # His IV less its first step, from E-Ç to the fixed side E-M, whose factor he prints as 1.536; and V less IV.
    printed = np.array([fourth - 1.536 * np.eye(8)[1], fifth - fourth])
    for found in (core.find_misclosures(survey.network), core.adjust_by_conditions(survey.network).misclosures):
        ours = found.coefficients.toarray()[:, :8]
        assert sorted(ours[:3].round(4).tolist()) == sorted(TABLE_V[:3])
        for row in printed:
            assert min(np.abs(sign * own * per_cc - row).max() for own in ours[3:] for sign in (1, -1)) < 0.0015


def transverse_mercator():
    grid = Proj(BASARAN["CRS"].removeprefix("PROJ:"))
    return grid, partial(grid, inverse=True)


def in_space(survey, error):
    survey.raise_to(900, 200).deflect(10 * bool(survey.centre))
    return survey.total_station(error=error) + survey.levelling(error)[::2] + survey.baselines(survey.sides[:8], error)


FIGURES = {
    "triangulation": (["P0", "P1"], lambda s, e: s.directions(e), {"triangle", "side"}),
    "base lines": (
        ["P0", "P15"],
        lambda s, e: s.directions(e) + s.distances(e, sides=s.sides[::9]) * 2,
        {"triangle", "side", "base", "distance"},
    ),
    "horizon": (
        ["P0", "P1"],
        lambda s, e: [*s.directions(e), s.angle("P1", "P5", "P6", e)],
        {"triangle", "side", "station"},
    ),
    "fixed angle": (
        ["P0", "P1", "P15"],
        lambda s, e: s.directions(e, sights=[("P0", "P1"), ("P0", "P15")]),
        {"fixed_angle"},
    ),
    "laplace": (
        ["P0"],
        lambda s, e: s.directions(e) + s.distances(e)[:1] + s.deflect(10).astro_azimuths(s.one_sight_each()[::5], e),
        {"triangle", "side", "laplace"},
    ),
    "azimuths": (
        ["P0", "P1"],
        lambda s, e: [
            *s.directions(e),
            sight("azimuth", "P14", "P15", s.line("P14", "P15")[0] + s.noise(e) / 3600, sd=1),
        ],
        {"triangle", "side", "azimuth"},
    ),
    "traverse": (["P0", "P1", "P11", "P15"], lambda s, e: s.traverse(RUN, e), {"traverse", "distance"}),
    "unoriented traverse": (["P0", "P15"], lambda s, e: s.traverse(RUN, e), {"traverse"}),
    "loop": (
        ["P0"],
        lambda s, e: (
            s.traverse(["P1", "P2", "P6", "P10", "P9", "P4", "P1", "P2"], e)[:-1]
            + s.traverse(["P0", "P1", "P2"], e)[:2]
        ),
        {"traverse"},
    ),
    "levelling": (["P0", "P15"], lambda s, e: s.raise_to(50, 9).levelling(e), {"levelling"}),
    "gnss": (["P0", "P15"], lambda s, e: s.raise_to(50, 9).baselines(error=e), {"gnss"}),
    "in space": (
        ["P0", "P15"],
        in_space,
        {"triangle", "side", "base", "fixed_angle", "azimuth", "traverse", "distance", "levelling", "gnss"},
    ),
}


def figure(name, centre, error, seed=1, off=0.3):
    survey, (fixed, observe, _) = Survey(4, 4, 700 if name == "in space" else 9000, centre, seed), FIGURES[name]
    rows = observe(survey, error)
    return network_of(survey.points(fixed, off, astronomy=bool(centre)), rows, bool(centre))


CASES = [(name, centre) for name in FIGURES for centre in (None, (25, 60)) if centre or name != "laplace"]


@pytest.mark.parametrize(("name", "centre"), CASES)
def test_error_free_figures_close_from_rough_coordinates(name, centre):
    found = core.find_misclosures(figure(name, centre, 0.0))
    assert {condition.kind for condition in found.conditions} == FIGURES[name][2]
    assert np.abs(found.misclosure / found.sd).max() < 0.01


@pytest.mark.parametrize("name", ["base lines", "laplace", "traverse", "unoriented traverse", "loop", "gnss"])
def test_tolerances_are_those_of_a_simulation(name):
    scores = []
    while len(scores) < 250:
        found = core.find_misclosures(figure(name, (25, 60), 1.0, seed=len(scores)))
        scores += (found.misclosure / found.sd)[::-3].tolist()
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def assert_same(network):
    by_correlates, by_coordinates = core.adjust_by_conditions(network), core.adjust(network)
    result = by_correlates.adjustment
    assert result.dof == by_coordinates.dof == len(by_correlates.correlates)
    assert result.residuals / result.weights.sd == pytest.approx(by_coordinates.residuals / result.weights.sd, abs=1e-4)
    assert (
        np.nanmax(network.frame.line(result.state.x, result.state.y, by_coordinates.state.x, by_coordinates.state.y)[2])
        < 1e-4
    )
    assert result.heights == pytest.approx(by_coordinates.heights, abs=1e-4, nan_ok=True)
    assert result.ellipses.semi_major == pytest.approx(by_coordinates.ellipses.semi_major, rel=1e-4, nan_ok=True)
    assert np.abs(by_correlates.closure / by_correlates.misclosures.sd).max(initial=0) < 1e-4
    return Counter(condition.kind for condition in by_correlates.misclosures.conditions)


@pytest.mark.parametrize(("name", "centre"), CASES)
def test_correlates_equal_coordinates_and_named_conditions_come_first(name, centre):
    kinds = assert_same(figure(name, centre, 1.0))
    assert "general" not in kinds or name in ("base lines", "in space")


def test_correlates_reach_the_least_squares_where_plumb_lines_are_corrected():
    """The judge is one more step of least squares, with derivatives by differences."""
    network = figure("in space", (25, 60), 1.0)
    result = core.adjust_by_conditions(network).adjustment
    problem, weights = result.problem, result.weights

    def residuals(step):
        return problem.equations.residuals(
            problem.geometry, problem.unknowns.advanced(result.state, step, network.frame)
        )

    sizes = np.full(len(problem.unknowns), 1e-5)
    sizes[problem.unknowns.column[:, :3][problem.unknowns.free[:, :3]]] = 0.05
    design = np.column_stack([(residuals(step) - residuals(-step)) / 2 for step in np.diag(sizes)])
    root = np.linalg.cholesky(weights.matrix.toarray()).T
    step = np.linalg.lstsq(root @ design, -root @ residuals(0 * sizes), rcond=None)[0]
    assert (residuals(0 * sizes) + design @ step) / weights.sd == pytest.approx(result.residuals / weights.sd, abs=1e-4)
    assert result.heights == pytest.approx(core.adjust(network).heights, abs=1e-5)
    exact = np.full(len(network.points), 1e-9)
    assert_same(network.with_points(sd_lat=exact, sd_lon=exact))


@pytest.mark.parametrize("seed", range(12))
def test_correlates_equal_coordinates_on_random_networks(seed):
    survey = Survey(4, 3, 5000, (25, 60) if seed % 2 else None, seed)
    rows = [row for row in survey.directions(2) if survey.random.random() < 0.8] + survey.distances(5)
    rows[seed]["status"], rows[-1]["status"] = "hold", "skip" * (seed % 3 == 0)
    assert_same(network_of(survey.points(survey.corners[: seed % 4]), rows, bool(seed % 2)))


def test_a_blunder_shows_in_its_conditions_and_ferrero_gives_the_angle_error(run):
    survey = Survey(12, 12)
    rows = survey.directions(2)
    assert run("misclosures", POINTS=survey.points(), OBSERVATIONS=rows)["FERRERO"] == pytest.approx(
        2 * 2**0.5, rel=0.1
    )
    rows[300]["value"] += 60 / 3600
    worst = [
        row
        for row in run("misclosures", POINTS=survey.points(), OBSERVATIONS=rows).rows("CONDITIONS")
        if row["ratio"] > 3
    ]
    assert len(worst) >= 2
    assert all(rows[300]["station"] in row["stations"].split(", ") for row in worst if row["kind"] == "triangle")


def test_the_finnish_chain(run):
    assert run("adjustconditions", **FINLAND)["SIGMA0"] == pytest.approx(run("adjust", **FINLAND)["SIGMA0"])


def test_the_size_limit_is_stated(run):
    survey = Survey(20, 20)
    assert "limit for correlates is 2,000" in run.error(
        "adjustconditions", POINTS=survey.points(), OBSERVATIONS=survey.directions()
    )
