"""Angles and numbers as typed, and as shown."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from laplace_qgis.core.angles import AngleUnit, format_angle, format_sexagesimal, in_input_unit
from laplace_qgis.core.reading.notation import NotationError, parse_angle, parse_number

DEGREES, GON, PACKED = AngleUnit
TYPED = 12 + 34 / 60 + 56.7 / 3600


@pytest.mark.parametrize(
    "text",
    [
        "12°34'56.7\"",
        "12°34′56.7″",
        "12º 34’ 56,7”",
        "12°34'56.7''",
        "12 34 56,7",
        "12-34-56.7",
        "12:34:56.7",
        " 12\u00a034  56.7 ",
        "12d34m56.7s",
        "N 12 34 56.7",
        "12 34 56.7e",
        "+12°34.945'",
        "12°34'56\".7",
        "'12-34-56.7",
    ],
)
@pytest.mark.parametrize("unit", [DEGREES, PACKED])
def test_sexagesimal_text(text, unit):
    assert math.degrees(parse_angle(text, unit)) == pytest.approx(TYPED, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    ["-0 07 30", "0°07'30\"W", "S 0 7 30", "−0°07′30″", "-0-07-30", "-0:07:30", "-0,125", "0.125 W", "0d07m30sS"],
)
def test_negative_under_one_degree(text):
    assert math.degrees(parse_angle(text, DEGREES)) == pytest.approx(-0.125)


@pytest.mark.parametrize(("text", "azimuth"), [("N 30 E", 30), ("S 30 00 00 E", 150), ("S30°W", 210), ("N 30 W", 330)])
def test_quadrant_bearings(text, azimuth):
    assert math.degrees(parse_angle(text, DEGREES)) == pytest.approx(azimuth)


@pytest.mark.parametrize(
    "text", ["59.2631.54", "59.2631 54", "59,263154", "59g26c31.54cc", "59.263154 gon", "59.263154g", 59.263154]
)
def test_gon(text):
    assert parse_angle(text, GON) == pytest.approx(59.263154 * math.pi / 200, abs=1e-15)


@pytest.mark.parametrize(
    ("cell", "parts"),
    [
        ("47.3", (47, 30, 0)),
        (47.3, (47, 30, 0)),
        (47.0559999, (47, 5, 59.999)),
        ("47", (47, 0, 0)),
        (1e-05, (0, 0, 0.1)),
        (-0.073, (0, -7, -30)),
    ],
)
def test_packed(cell, parts):
    assert math.degrees(parse_angle(cell, PACKED)) == pytest.approx(
        parts[0] + parts[1] / 60 + parts[2] / 3600, abs=1e-12
    )


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("47.6100", PACKED),
        ("47.0061", PACKED),
        ("47.6", PACKED),
        ("12 30 60.1", DEGREES),
        ("12 60 00", DEGREES),
        ("12.5 30", DEGREES),
        ("-12 W", DEGREES),
        ("59.2631.54", DEGREES),
        ("12 34 56", GON),
        ("12 -34 56", DEGREES),
        ("--1", DEGREES),
        ("1e999", DEGREES),
        ("N", DEGREES),
        ("1 2 3 4", DEGREES),
    ],
)
def test_what_is_no_angle_is_refused(text, unit):
    with pytest.raises(NotationError):
        parse_angle(text, unit)


@pytest.mark.parametrize("text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", " +1.2345e3 "])
def test_numbers(text):
    assert parse_number(text) == 1234.5


def test_rounding_carries_into_minutes_and_degrees():
    assert format_sexagesimal(math.radians(12 + 59 / 60 + 59.9996 / 3600), 3) == "13°00′00.000″"
    assert format_sexagesimal(math.radians(-0.125), 0) == "-0°07′30″"
    assert format_sexagesimal(-1e-12, 1) == "0°00′00.0″"


@given(st.floats(-math.tau, math.tau), st.sampled_from(AngleUnit))
def test_angles_survive_a_round_trip(angle, unit):
    assert parse_angle(format_angle(angle, unit, 6), unit) == pytest.approx(angle, abs=3e-12)
    assert parse_angle(float(in_input_unit(np.array(angle), unit)), unit) == pytest.approx(angle, abs=3e-12)


@pytest.mark.parametrize(("text", "unit"), [("61-17-60", DEGREES), ("61°17'60.00\"", DEGREES), ("61.1760", PACKED)])
def test_seconds_rounded_up_to_sixty(text, unit):
    assert math.degrees(parse_angle(text, unit)) == pytest.approx(61.3)
