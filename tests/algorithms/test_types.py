"""Every observation type, held to all that its record says. A new type needs its line in EXPECTED."""

import cmath
import math
from typing import NamedTuple

import numpy as np
import pytest

from laplace_qgis import core
from laplace_qgis.core.kinds import TYPES
from laplace_qgis.core.kinds.record import Determines, Element, Ends, Layer, Quantity, Reference

from ..simulation import Survey, network_of, sight

MARKS = {"A": (100.0, 200.0, 50.0), "B": (340.0, 520.0, 80.0), "C": (400.0, 100.0, 45.0)}  # A to B is 400 m
INSTRUMENT, TARGET = 1.6, 1.3
# Each default has a size of its own, so that a record which takes another's shows.
DEFAULTS = {
    "SD_DIRECTION": 3, "SD_AZIMUTH": 7, "SD_ZENITH": 11, "SD_ASTRO_AZIMUTH": 13, "SD_DISTANCE": 17,
    "SD_DISTANCE_PPM": 10, "SD_LEVELLING": 19, "SD_GNSS": 23, "SD_GNSS_PPM": 5, "SD_CENTRING": 2,
}  # fmt: skip
SECONDS_PER_MM = math.degrees(1e-3 / 400) * 3600
POINTING, RANGING = 2**0.5 * 2 * SECONDS_PER_MM, 2**0.5 * 2


def bearing(vector):
    return math.degrees(math.atan2(*vector[:2])) % 360


def level(vector):
    return math.hypot(*vector[:2])


def zenith(vector):
    return math.degrees(math.atan2(level(vector), vector[2]))


class Expected(NamedTuple):
    value: object  # from the vector between instrument and target, and the one to the backsight
    sd: float  # in mm or seconds, from DEFAULTS
    arrow: object  # the azimuth of a positive residual's arrow
    line: object
    places_with: tuple = ()  # other types, beside which B could not be placed without this one


ALONG = bearing((240, 320))
BACK = 316.228
TURN = math.radians(ALONG - bearing((300, -100)))
CORNER = 2 * math.degrees(1e-3) * 3600 * math.sqrt(2 * (400**-2 + BACK**-2 - math.cos(TURN) / 400 / BACK))
EXPECTED = {
    "direction": Expected(lambda v, back: bearing(v), math.hypot(3, POINTING), ALONG + 90, "one-way", ("distance",)),
    "angle": Expected(
        lambda v, back: (bearing(v) - bearing(back)) % 360,
        math.hypot(3 * 2**0.5, CORNER),
        ALONG + 90,
        "one-way",
        ("distance",),
    ),
    "azimuth": Expected(lambda v, back: bearing(v), math.hypot(7, POINTING), ALONG + 90, "one-way", ("distance",)),
    "astro_azimuth": Expected(
        lambda v, back: bearing(v), math.hypot(13, POINTING), ALONG + 90, "one-way", ("distance",)
    ),
    "grid_bearing": Expected(lambda v, back: bearing(v), math.hypot(7, POINTING), ALONG + 90, "one-way", ("distance",)),
    "distance": Expected(lambda v, back: level(v), math.hypot(21, RANGING), ALONG, "distance", ("azimuth",)),
    "ellipsoid_distance": Expected(lambda v, back: level(v), math.hypot(21, RANGING), ALONG, "distance", ("azimuth",)),
    "sea_level_distance": Expected(lambda v, back: level(v), math.hypot(21, RANGING), ALONG, "distance", ("azimuth",)),
    "grid_distance": Expected(lambda v, back: level(v), math.hypot(21, RANGING), ALONG, "distance", ("azimuth",)),
    "slope_distance": Expected(
        lambda v, back: math.hypot(*v), math.hypot(21.011, RANGING), ALONG, "distance", ("azimuth", "zenith")
    ),
    "zenith": Expected(lambda v, back: zenith(v), 11, 180, None, ("azimuth", "slope_distance")),
    "elevation": Expected(lambda v, back: 90 - zenith(v), 11, 0, None, ("azimuth", "slope_distance")),
    "height_difference": Expected(
        lambda v, back: v[2] + INSTRUMENT - TARGET, 19 * 0.4**0.5, 0, "levelling", ("azimuth", "distance")
    ),
    "trig_height_difference": Expected(
        lambda v, back: v[2], math.hypot(11 / SECONDS_PER_MM, 17), 0, "levelling", ("azimuth", "distance")
    ),
    "gnss": Expected(lambda v, back: v, math.hypot(25, RANGING), 90, "gnss"),
    "gnss_position": Expected(lambda v, back: np.add(MARKS["B"], (0, 0, TARGET)), math.hypot(23, 2), 90, None),
    "easting": Expected(lambda v, back: MARKS["B"][0], 23, 90, None, ("northing",)),
    "northing": Expected(lambda v, back: MARKS["B"][1], 23, 0, None, ("easting",)),
    "height": Expected(lambda v, back: MARKS["B"][2], 23, 0, None, ("azimuth", "distance")),
}
RECORDS = {record.name: record for record in TYPES[::-1] if record.layer is Layer.OBSERVATIONS}
# A grid that is true to a part in a hundred million here, with north along its y axis.
NEARLY_FLAT = "PROJ:+proj=tmerc +lat_0=0 +lon_0=0 +x_0=100 +y_0=200 +ellps=GRS80 +units=m"


def observed(name, error=0.0, station=0j, **more):
    """From A to B, with the instrument `station` (east + i·north) off its mark, and an error in mm or seconds."""
    record, instrument = RECORDS[name], np.add(MARKS["A"], (station.real, station.imag, INSTRUMENT))
    value = EXPECTED[name].value(*(np.add(MARKS[end], (0, 0, TARGET)) - instrument for end in "BC"))
    error /= 1000 if record.quantity is Quantity.LENGTH else 3600
    row = sight(
        name, *("B", "") if record.ends is Ends.POINT else ("A", "B"), inst_h=INSTRUMENT, target_h=TARGET, **more
    )
    row |= {"inst_h": None} if record.ends is Ends.POINT else {}
    row |= {"backsight": "C"} if record.ends is Ends.CORNER else {}
    if np.ndim(value):
        return [row | dict(zip(("dx", "dy", "dz"), np.add(value, (error, 0, 0)).tolist()))]
    # A circle needs a zero.
    rows = [row | {"value": float(value) + error}]
    if record.element is Element.CIRCLE_READING:
        rows.append(
            sight(name, "A", "C", EXPECTED[name].value(np.subtract(MARKS["C"], instrument), None), status="hold")
        )
    return rows


def points(b="fixed"):
    rows = [dict(zip(("id", "x", "y", "z", "fixed"), (name, *place, "xyz"))) for name, place in MARKS.items()]
    rows[0]["eta"] = 0
    rows[1] = {"fixed": rows[1], "free": rows[1] | {"fixed": ""}, "unknown": {"id": "B"}}[b]
    return rows


def in_a_plane(name):
    """An astronomic azimuth has no plane, and is there the azimuth that it otherwise equals."""
    return "azimuth" if RECORDS[name].reference is Reference.SKY else name


def test_every_record_is_expected_and_no_word_means_two_types():
    assert RECORDS.keys() == EXPECTED.keys()
    words = [word for record in RECORDS.values() for word in (record.name, *record.aliases)]
    assert len(words) == len(set(words))


@pytest.mark.parametrize("name", RECORDS)
class TestEveryType:
    def test_its_words_are_read_and_its_refusals_named(self, name):
        for word in (name.upper(), *RECORDS[name].aliases):
            network = network_of(points(), [observed(name)[0] | {"type": word}])
            assert TYPES[network.observations.kind[0]] is RECORDS[name]
        for refusal in RECORDS[name].refusals:
            wrong = next(value for value in (-1, 0, 200, -200) if refusal.applies(np.radians(value)))
            with pytest.raises(core.InputError, match=f"row 1, field `value`.*{refusal.reason[:20]}"):
                network_of(points(), [observed(name)[0] | {"value": wrong}])

    def test_its_residual_sd_arrow_line_and_report(self, run, name):
        crs = {"CRS": NEARLY_FLAT, "MODEL": 2} if RECORDS[name].reference is Reference.SKY else {}
        result = run("adjust", POINTS=points(), OBSERVATIONS=observed(name, -4), **crs, **DEFAULTS)
        row, arrow = result.rows("ADJUSTED_OBSERVATIONS")[0], result.rows("RESIDUAL_VECTORS")[0]
        assert (row["type"], row["sight"]) == (name, EXPECTED[name].line)
        assert row["residual"] == pytest.approx(4, abs=0.001)
        assert row["sd_used"] == pytest.approx(EXPECTED[name].sd, rel=1e-4)
        tail, head = arrow["shape"].asPolyline()
        assert math.remainder(tail.azimuth(head) - EXPECTED[name].arrow, 360) == pytest.approx(0, abs=0.01)
        assert f'<td class="text">{name}' in result.report
        if RECORDS[name].reference is Reference.SKY:
            compared = run("laplacedifferences", POINTS=points(), OBSERVATIONS=observed(name, -4), CRS=NEARLY_FLAT)
            for layers in (result, compared):
                assert layers.column("LAPLACE", "diff") == pytest.approx([-4 * RECORDS[name].count.sense], abs=0.001)

    def test_it_depends_on_what_it_says(self, name):
        record, network = RECORDS[name], network_of(points(), observed(in_a_plane(name)))
        equations, geometry, state = (result := core.adjust(network)).problem.equations, result.geometry, result.state

        def moves_it(**change):
            moved = type(state)(**vars(state) | {axis: getattr(state, axis) + step for axis, step in change.items()})
            return np.abs(equations.computed(geometry, moved) - equations.computed(geometry, state)).max() > 1e-9

        step = np.array([0, 1.0, 0])
        assert (moves_it(x=step) or moves_it(y=step)) == bool(record.determines & Determines.POSITION)
        assert moves_it(height=step) == bool(record.determines & (Determines.HEIGHT | Determines.STEEP_HEIGHT))
        raised = core.adjust(network.with_observations(inst_h=network.observations.inst_h + 1))
        assert (np.abs(raised.residuals).max() > 1e-9) == record.raised

    def test_it_gives_start_coordinates(self, name):
        rows = [row for other in (in_a_plane(name), *EXPECTED[name].places_with) for row in observed(other)]
        start = core.adjust(network_of(points("unknown"), rows)).problem.start
        assert (start.x[1], start.y[1]) == pytest.approx(MARKS["B"][:2], abs=1e-6)
        if RECORDS[name].determines & Determines.HEIGHT:
            assert start.height[1] == pytest.approx(MARKS["B"][2], abs=1e-6)

    def test_it_is_reduced_to_centre_and_adjusted_off_centre(self, name):
        name, station = in_a_plane(name), 3 * cmath.exp(0.7j)
        to_c, to_centre = (bearing((to.real, to.imag)) for to in (300 - 100j - station, -station))
        offset = [{"point": "A", "role": "station", "offset": 3, "angle": (to_centre - to_c) % 360, "reference": "C"}]
        rows = [*observed(name, station=station), sight("distance", "A", "C", abs(300 - 100j - station))]
        network, centred = network_of(points(), rows, eccentricities=offset), network_of(points(), observed(name))
        size = len(centred.observations)
        assert core.reduce_to_centre(network).reduced[:size] == pytest.approx(centred.observations.value, abs=1e-8)
        assert core.adjust(network).residuals == pytest.approx(0, abs=1e-8)

    def test_a_condition_checks_it(self, name):
        name = in_a_plane(name)
        rows = (
            observed(name, 30)
            + observed(name)[:1]
            + [row for other in EXPECTED[name].places_with for row in observed(other)]
        )
        network = network_of(points("free"), rows)
        found, unit = core.find_misclosures(network), network.small_units()[0]
        assert np.abs(found.misclosure / unit).max() >= 29.99
        value = network.observations.value.copy()
        value[0] += unit
        change = core.find_misclosures(network.with_observations(value=value)).misclosure - found.misclosure
        assert change == pytest.approx(found.coefficients[:, 0].toarray().ravel() * unit, rel=1e-2, abs=1e-3 * unit)


@pytest.mark.parametrize("below_the_horizon", [lambda angle: (angle + 180) % 360 - 180, lambda angle: angle % 360])
def test_elevation_angles_in_two_faces_equal_the_zenith_angles(below_the_horizon):
    survey = Survey(3, 2, centre=(9, 47)).raise_to(900, 100)
    first, second = survey.total_station(error=2), survey.total_station(error=2)
    turned = {"direction": lambda value: (value + 180) % 360, "zenith": lambda value: 360 - value}
    zeniths = first + [row | {"value": turned.get(row["type"], float)(row["value"]), "set_id": "2"} for row in second]
    elevations = [
        row | {"type": "elevation", "value": below_the_horizon(90 - row["value"])} if row["type"] == "zenith" else row
        for row in zeniths
    ]
    networks = [network_of(survey.points(off=None), rows, curved=True) for rows in (zeniths, elevations)]
    by_zeniths, by_elevations = map(core.adjust, networks)
    sense = np.array([-1 if row["type"] == "elevation" else 1 for row in elevations])
    assert by_elevations.heights == pytest.approx(by_zeniths.heights, abs=1e-7)
    assert by_elevations.residuals * sense == pytest.approx(by_zeniths.residuals, abs=1e-7)
    closures = [core.find_misclosures(network).misclosure for network in networks]
    assert closures[1] == pytest.approx(closures[0], abs=1e-7)


@pytest.mark.parametrize(("true", "typed"), [("zenith", "elevation"), ("elevation", "zenith")])
def test_a_vertical_angle_of_the_wrong_type_is_recognised(true, typed):
    advice = "elevation for angles from the horizon"
    shot = [*observed("azimuth"), *observed("slope_distance"), observed(true)[0] | {"type": typed}]
    assert advice in " ".join(core.adjust(network_of(points("unknown"), shot)).notes.warnings)
    survey = Survey(3, 2, centre=(9, 47)).raise_to(900, 100)
    turned = (lambda value: value) if true == "zenith" else (lambda value: (90 - value) % 360)
    rows = [
        row | {"type": typed, "value": turned(row["value"])} if row["type"] == "zenith" else row
        for row in survey.total_station(error=1)
    ]
    with pytest.raises(core.LaplaceError, match=advice):
        core.adjust(network_of(survey.points(), rows, curved=True))
