"""The coefficients of named conditions come from their own formulas."""

import math

import numpy as np
import pytest

from laplace_qgis import core
from laplace_qgis.core.conditions.formulas import Formulas
from laplace_qgis.core.estimation.equations import Equations

from ..algorithms.test_conditions import assert_same, figure
from ..field_day import field_day_network
from ..simulation import Survey, network_of


def differences(network, step=0.5):
    """The change of each misclosure for each observation's sd, by finding the misclosures again."""
    values, sd = network.observations.value, network.observations.sd

    def misclosures(change):
        return core.find_misclosures(network.with_observations(value=values + change)).misclosure

    return np.column_stack([(misclosures(row) - misclosures(-row)) / (2 * step) for row in np.diag(step * sd)])


@pytest.mark.parametrize("name", ["base lines", "laplace", "traverse", "unoriented traverse", "loop"])
def test_coefficients_are_the_differences_of_the_misclosures(name):
    network = figure(name, (25, 60), 1.0)
    found, count = core.find_misclosures(network), len(network.observations)
    own = found.coefficients.toarray()[:, :count] * network.observations.sd
    assert own / found.sd[:, None] == pytest.approx(differences(network) / found.sd[:, None], abs=1e-5)


def test_coefficients_of_slope_distances_and_zenith_angles_in_both_faces():
    survey = Survey(2, 2, 100).raise_to(50, 40)
    rows = survey.total_station(error=1.0)
    rows += [row | {"value": 360 - row["value"]} for row in rows if row["type"] == "zenith"][:3]
    network = network_of(survey.points(["P0", "P3"]), rows)
    found = core.find_misclosures(network)
    own = found.coefficients.toarray() * network.observations.sd
    assert own / found.sd[:, None] == pytest.approx(differences(network) / found.sd[:, None], abs=1e-3)


def test_runes_condition_takes_the_longitudes_with_the_sine_of_the_latitude():
    """A = α − (Λ − λ)·sin φ at both ends, so a longitude acts as its station's azimuth does, times −sin φ."""
    survey = Survey(2, 2, 9000, (25, 60)).deflect(10)
    rows = survey.directions() + survey.distances()[:1] + survey.astro_azimuths([("P0", "P1"), ("P3", "P2")])
    points = survey.points(["P0"], astronomy=True)
    found = core.find_misclosures(network_of(points, rows, True))
    (row,) = (row for row, condition in enumerate(found.conditions) if condition.kind == "laplace")
    *_, first, second, first_longitude, second_longitude = found.coefficients[row].toarray()[0]
    assert abs(first) == 1 == -first * second
    for name, azimuth, longitude in (("P0", first, first_longitude), ("P3", second, second_longitude)):
        assert longitude == pytest.approx(-azimuth * math.sin(math.radians(survey.truth[name][1])), rel=1e-6)
        changed = [one | {"astro_lon": one["astro_lon"] + 1e-3 * (one["id"] == name)} for one in points]
        change = core.find_misclosures(network_of(changed, rows, True)).misclosure[row] - found.misclosure[row]
        assert longitude == pytest.approx(change / math.radians(1e-3), rel=1e-4)


def disagreement(network):
    by_correlates, by_coordinates = core.adjust_by_conditions(network).adjustment, core.adjust(network)
    return np.abs((by_correlates.residuals - by_coordinates.residuals) / by_coordinates.weights.sd).max()


@pytest.mark.parametrize("name", ["triangulation", "traverse", "levelling"])
def test_a_wrong_derivative_of_a_formula_makes_the_adjustments_disagree(name, monkeypatch):
    network, sound = figure(name, (25, 60), 1.0), Formulas.evaluate
    assert disagreement(network) < 1e-4

    def faulty(self, quantities):
        misclosures, rates = sound(self, quantities)
        rates.data[::3] *= 1.1
        return misclosures, rates

    monkeypatch.setattr(Formulas, "evaluate", faulty)
    assert disagreement(network) > 0.01


def test_a_wrong_design_matrix_moves_only_the_adjustment_by_coordinates(monkeypatch):
    network, sound = figure("triangulation", (25, 60), 1.0), Equations.linearise
    right = core.adjust(network)

    def faulty(self, *arguments):
        residuals, design = sound(self, *arguments)
        design.data[::3] *= 1.02
        return residuals, design

    monkeypatch.setattr(Equations, "linearise", faulty)
    assert disagreement(network) > 0.01
    corrections = core.adjust_by_conditions(network).adjustment.residuals
    assert corrections / right.weights.sd == pytest.approx(right.residuals / right.weights.sd, abs=1e-4)


@pytest.mark.parametrize("centre", [None, (25, 60)])
def test_rounds_and_weighted_control_adjust_by_named_conditions_as_by_coordinates(centre):
    assert "general" not in assert_same(field_day_network(centre, 1.0))


def test_a_traverse_with_no_orientation_and_a_blunder_adjusts_exactly():
    network = figure("unoriented traverse", None, 1.0)
    values = network.observations.value.copy()
    values[-2] += 20.0
    assert disagreement(network.with_observations(value=values)) < 1e-3
