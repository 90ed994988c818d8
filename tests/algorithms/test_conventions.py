"""Units, kinds of height and north, and what a run says that it assumed. All input is simulated."""

import math

import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsVectorLayer

from laplace_qgis.layers.crs import frame_of

from ..running import FINLAND, SCHROEDER, read_csv
from ..simulation import Survey, sight
from .test_field_work import UTM, case, miss

US_FOOT, FOOT = 1200 / 3937, 0.3048
STATED = {"LENGTH_UNIT": 1, "HEIGHT_UNIT": 1, "HEIGHTS": 1}
IN_FEET = {"C": (1013202.5315, 213818.6446, 144.3567)}
ELLIPSOIDAL = {"B": 131, "C": 144, "D": 118, "E": 126}


def layer_with_z(rows, crs, field=None):
    """The heights are the geometry's, and `field` makes a field z from each."""
    names = [name for name in rows[0] if name not in ("x", "y", "z")]
    layer = QgsVectorLayer(
        f"PointZ?crs={crs}" + "".join(f"&field={name}:string" for name in [*names, *["z"] * bool(field)]),
        "control",
        "memory",
    )
    for row in rows:
        feature, z = QgsFeature(layer.fields()), float(row["z"] or "nan")
        feature.setAttributes([row[name] for name in names] + ([str(field(z)) * (z == z)] if field else []))
        if row["x"]:
            feature.setGeometry(QgsGeometry(QgsPoint(float(row["x"]), float(row["y"]), z)))
        layer.dataProvider().addFeature(feature)
    return layer


def points_of(name):
    return read_csv(case(name)["POINTS"])


def heights_of(result, field="z"):
    return {name: row[field] for name, row in result.by_id().items() if name != "A"}


def test_heights_in_feet(run):
    job = case("feet-heights") | {"CRS": "EPSG:8767"}
    stated = run("adjust", **job, HEIGHT_UNIT=3)
    drawn = run("adjust", **job | {"POINTS": layer_with_z(points_of("feet-heights"), "EPSG:8767")})
    for result in (stated, drawn):
        assert miss(result, IN_FEET) < 2e-4
        assert result.by_id()["C"]["shape"].constGet().z() == pytest.approx(144.3567, abs=2e-4)
        assert "`z` is in US survey feet above the geoid" in result.log
        assert "144.3567" in result.report
        assert not result.warnings
    for crs in ("EPSG:8767", "EPSG:2263"):
        assert (
            "off by up to 45.62 m, and so are all that follow from them. Set HEIGHT_UNIT"
            in run("adjust", **job | {"CRS": crs}).warnings
        )


def test_a_text_file_with_a_z_column_for_its_geometry(run):
    uri = f"file://{case('feet-heights')['POINTS']}?type=csv&xField=x&yField=y&zField=z&crs=EPSG:8767"
    assert (
        miss(run("adjust", **case("feet-heights") | {"POINTS": QgsVectorLayer(uri, "p", "delimitedtext")}), IN_FEET)
        < 2e-4
    )


@pytest.mark.parametrize(("name", "crs"), [("feet-heights", "EPSG:8767"), ("ellipsoidal-heights-3d-crs", "EPSG:4937")])
@pytest.mark.parametrize("stated", [{}, {"HEIGHT_UNIT": 2}, {"HEIGHTS": 2}, STATED])
def test_a_result_run_again_stays_where_it_is(run, name, crs, stated):
    first = run("adjust", **case(name), CRS=crs, **stated, ADJUSTED_POINTS=str(run.folder / "points.gpkg"))
    again = run("adjust", **case(name) | {"POINTS": first["ADJUSTED_POINTS"]})
    assert heights_of(again, "h_ortho") == pytest.approx(heights_of(first, "h_ortho"), abs=1e-5)
    for one, other in zip(first.rows("ADJUSTED_POINTS"), again.rows("ADJUSTED_POINTS")):
        assert other["shape"].constGet().z() == pytest.approx(one["shape"].constGet().z(), abs=1e-5)
        assert (other["shift_e"], other["shift_n"], other["shift_z"]) == pytest.approx((0, 0, 0), abs=0.01)
    assert "differs from the geometry" not in again.warnings
    if stated is STATED:
        assert (
            "but `z_system` says metres above the geoid"
            in run("adjust", **case(name) | {"POINTS": first["ADJUSTED_POINTS"]}, HEIGHTS=2).warnings
        )


def test_a_result_of_release_one_keeps_its_metres(run):
    rows = [row | {"point_kind": "new"} for row in points_of("feet-heights")]
    stored = run("adjust", **case("feet-heights") | {"POINTS": layer_with_z(rows, "EPSG:8767", float)})
    assert heights_of(stored) == pytest.approx(heights_of(run("adjust", **case("feet-heights"), CRS="EPSG:8767")))


def test_a_z_that_contradicts_the_field(run):
    def warnings(field):
        return run(
            "adjust", **case("feet-heights") | {"POINTS": layer_with_z(points_of("feet-heights"), "EPSG:8767", field)}
        ).warnings

    assert "control, row 1, field `z`: it differs from the geometry's Z by up to 0.02," in warnings(lambda z: z + 0.02)
    assert not warnings(lambda z: round(z, 2))
    assert not warnings(lambda z: z * US_FOOT)


def test_distances_in_feet(run):
    job = case("feet-distances-one-fixed") | {"CRS": "EPSG:2263"}
    result = run("adjust", **job, LENGTH_UNIT=3)
    assert miss(result, {"B": (1013335.121, 212654.106)}) < 1e-3
    assert result.rows("ADJUSTED_OBSERVATIONS")[1]["adjusted"] == pytest.approx(1382.7535, abs=1e-3)
    assert "1382.7535" in result.report
    assert "by a scale of 3.28" in run("adjust", **job).warnings
    bare = [row if row["fixed"] else {"id": row["id"]} for row in points_of("feet-distances-one-fixed")]
    assert (
        "x and y are in US survey feet. A scale of 3.28 could move" in run("adjust", **job | {"POINTS": bare}).warnings
    )


@pytest.mark.parametrize(("choice", "unit"), [(2, FOOT), (3, US_FOOT)])
def test_a_whole_job_in_feet_equals_the_same_in_metres(run, choice, unit):
    survey = Survey(3, 2).raise_to(900, 60)
    rows = [*survey.total_station(error=2), *survey.baselines(survey.sides[:3], error=1)]
    rows += [
        sight("height_difference", a, b, survey.height[b] - survey.height[a], length=700.0) for a, b in survey.sides
    ]
    rows += [sight("height", "P2", "", survey.height["P2"] + 0.004), sight("easting", "P2", "", survey.truth["P2"][0])]
    tables = {"POINTS": survey.points(survey.corners[:2]), "OBSERVATIONS": rows}
    tables["ECCENTRICITIES"] = [{"point": "P1", "role": "station", "offset": 0.003, "angle": 30, "reference": "P0"}]

    def in_feet(row):
        lengths = {"x", "y", "z", "dx", "dy", "dz", "inst_h", "target_h", "length", "offset"}
        lengths |= {"value"} if row.get("type") not in ("direction", "zenith") else set()
        return {name: cell / unit if name in lengths and cell is not None else cell for name, cell in row.items()}

    feet = {name: list(map(in_feet, table)) for name, table in tables.items()} | {
        "LENGTH_UNIT": choice,
        "HEIGHT_UNIT": choice,
    }
    for algorithm, layer, lengths, same in (
        ("adjust", "ADJUSTED_POINTS", ("x", "y", "z", "h_ortho"), ("sd_e", "sd_z", "shift_z")),
        ("adjust", "ADJUSTED_OBSERVATIONS", ("adjusted",), ("residual", "sd_used")),
        ("adjustconditions", "ADJUSTED_POINTS", ("x", "z"), ("sd_n",)),
        ("misclosures", "CONDITIONS", ("length",), ("misclosure", "tolerance")),
        ("reducetocentre", "REDUCED", ("value", "dx"), ("correction",)),
    ):
        for metric, other in zip(run(algorithm, **tables).rows(layer), run(algorithm, **feet).rows(layer)):
            factor = 1 if metric.get("type") in ("direction", "zenith") else unit
            expected = [metric[name] and metric[name] / factor for name in lengths] + [metric[name] for name in same]
            assert [other[name] for name in (*lengths, *same)] == pytest.approx(expected, abs=1e-5)


def test_a_unit_in_a_fields_name_must_be_the_stated_one(run):
    points = [{"id": "A", "z (ft)": 100, "fixed": "z"}, {"id": "B"}]
    rows = [{"type": "dh", "station": "A", "target": "B", "value (ft)": 10, "sd": 1}]
    message = run.error("adjust", POINTS=points, OBSERVATIONS=rows)
    assert "or set HEIGHT_UNIT" in message
    assert "or set LENGTH_UNIT" in message
    feet = {"OBSERVATIONS": rows, "LENGTH_UNIT": 2, "HEIGHT_UNIT": 2}
    result = run("adjust", POINTS=points, **feet)
    assert run("adjust", POINTS=result["ADJUSTED_POINTS"], **feet).by_id()["B"]["z"] == pytest.approx(110)
    mixed = run("adjust", POINTS=[{"id": "A", "z": 100, "fixed": "z"}, {"id": "B"}], OBSERVATIONS=rows, LENGTH_UNIT=2)
    assert "but the lengths are in international feet" in mixed.warnings


def test_ellipsoidal_heights(run):
    job = case("ellipsoidal-heights-3d-crs") | {"CRS": "EPSG:4937"}
    drawn = run("adjust", **job | {"POINTS": layer_with_z(points_of("ellipsoidal-heights-3d-crs"), "EPSG:4937")})
    for result in (run("adjust", **job, HEIGHTS=2), drawn):
        assert heights_of(result) == heights_of(result, "h_ell") == pytest.approx(ELLIPSOIDAL, abs=1e-4)
        assert result.by_id()["C"]["h_ortho"] == pytest.approx(144 - 48.1, abs=1e-4)
        assert "<th>Above geoid</th><th>Above ellipsoid</th>" in result.report
        assert "ellipsoid" not in result.warnings
    assert (
        "off by up to 0.2 m, which is how far the geoid rises across the network. Set HEIGHTS"
        in run("adjust", **job).warnings
    )


def test_a_geocentric_crs(run):
    survey = Survey(3, 2, centre=(9, 47)).raise_to(900, 60)
    truth = {name: survey.in_space(name) for name in survey.names}
    points = [{"id": name} for name in survey.names]
    points[0] |= dict(zip("xyz", truth["P0"].tolist())) | {"fixed": "xyz"}
    result = run("adjust", POINTS=points, OBSERVATIONS=survey.baselines(), CRS="EPSG:4936")
    assert miss(result, truth) < 1e-6
    row = result.by_id()["P3"]
    assert row["h_ell"] == pytest.approx(survey.height["P3"] + survey.geoid["P3"], abs=1e-6)
    assert (row["shape"].constGet().x(), row["shape"].constGet().y()) == pytest.approx(survey.truth["P3"], abs=1e-10)
    again = run("adjust", POINTS=result["ADJUSTED_POINTS"], OBSERVATIONS=survey.baselines())
    assert (again.by_id()["P3"]["h_ell"], again.warnings) == (pytest.approx(row["h_ell"], abs=1e-6), "")
    points[0]["z"] = 900
    assert "row 2, field `id`" in run.error("adjust", POINTS=points, OBSERVATIONS=survey.baselines(), CRS="EPSG:4936")


def test_a_mean_height(run):
    job = case("ground-distances-no-height") | UTM
    for algorithm in ("adjust", "adjustconditions"):
        result = run(algorithm, **job, MEAN_HEIGHT=1830)
        assert miss(result, {"B": (424111.707, 5183454.326)}) < 1e-3
        assert (result.by_id()["B"]["z"], result.warnings) == (None, "")
        # 1,000 m over the Earth's radius, of the 545 m from A to C.
        assert 'could move "C" by 85 mm in position. Set MEAN_HEIGHT' in run(algorithm, **job).warnings
    assert miss(run("adjust", **job, MEAN_HEIGHT=1830 / FOOT, HEIGHT_UNIT=2), {"B": (424111.707, 5183454.326)}) < 1e-3
    assert not run("adjust", **job, MEAN_HEIGHT=0).warnings
    assert not run("adjust", **job, MODEL=2, MEAN_HEIGHT="", ESTIMATE="").warnings
    assert '"1,830" is no number' in run.error("adjust", **job, MEAN_HEIGHT="1,830")
    assert (
        "MEAN_HEIGHT reduces no length in the ellipsoid model" in run("adjust", **job, MODEL=2, MEAN_HEIGHT=9).warnings
    )


def test_a_mean_height_beside_heights_that_only_fill_the_cells(run):
    job, rows = (
        case("ground-distances-no-height") | UTM,
        [row | {"z": 0} for row in points_of("ground-distances-no-height")],
    )
    drawn = run("adjust", **job | {"POINTS": layer_with_z(rows, "EPSG:25832")}, MEAN_HEIGHT=1830)
    assert miss(drawn, {"B": (424111.707, 5183454.326)}) < 1e-3
    assert "MEAN_HEIGHT was not used" in run("adjust", **job | {"POINTS": rows}, MEAN_HEIGHT=1830).warnings
    assert "Set MEAN_HEIGHT" in run("adjust", **job | {"POINTS": rows}, MODEL=3).warnings


@pytest.mark.parametrize(("choice", "unit"), [(2, FOOT), (3, US_FOOT)])
def test_results_in_feet_with_no_crs_say_their_unit(run, choice, unit):
    feet = {"LENGTH_UNIT": choice, "ADJUSTED_POINTS": str(run.folder / "points.gpkg")}
    first = run("adjust", **case("x-is-north-two-fixed"), **feet)
    assert frame_of(QgsVectorLayer(first["ADJUSTED_POINTS"]).crs()).metres_per_unit == pytest.approx(unit, rel=1e-12)
    again = run("adjust", **case("x-is-north-two-fixed") | {"POINTS": first["ADJUSTED_POINTS"]}, LENGTH_UNIT=choice)
    assert again.column("ADJUSTED_POINTS", "shift_e") == pytest.approx([0] * 5, abs=1e-3)
    assert not again.warnings


def test_a_sea_level_distance(run):
    points = [{"id": "A", "x": 0, "y": 0, "geoid": 60, "fixed": "xy"}, {"id": "B", "geoid": 40}]
    rows = [sight("azimuth", "A", "B", 90), sight("sea_level_distance", "A", "B", math.radians(0.1) * (6378137 + 50))]
    assert miss(run("adjust", POINTS=points, OBSERVATIONS=rows, CRS="EPSG:4019"), {"B": (0.1, 0)}) < 1e-10


def test_baselines_with_no_crs(run):
    assert "taken as east, north and up" in run("adjust", **case("geocentric-baselines-no-crs")).warnings
    assert "east, north and up" not in run("adjust", **case("geocentric-baselines-no-crs"), MODEL=1).warnings
    survey = Survey(3, 2).raise_to(100, 20)
    assert not run("adjust", POINTS=survey.points(), OBSERVATIONS=survey.baselines()).warnings


def test_bearings_in_a_crs_that_faces_south(run):
    job = case("south-bearing") | {"CRS": "EPSG:2053", "MEAN_HEIGHT": 0}
    assert "to count from north, in EPSG:2053" in run("adjust", **job).warnings
    north, south = (run("adjust", **job, BEARINGS_FROM=start) for start in (1, 2))
    for result, bearing in ((north, 265.0603813 - 180), (south, 265.0603813)):
        a, b = (result.by_id()[name] for name in "AB")
        assert math.degrees(math.atan2(b["x"] - a["x"], b["y"] - a["y"])) % 360 == pytest.approx(bearing, abs=1e-6)
        assert result.rows("ADJUSTED_OBSERVATIONS")[-1]["adjusted"] == pytest.approx(265.0603813, abs=1e-6)
        assert not result.warnings


def test_nothing_checks_north_between_two_points(run):
    result = run("adjust", **case("x-is-north-two-fixed"))
    assert "Nothing in this job checks which axis is north" in result.log
    assert not result.warnings
    survey = Survey(3, 2)
    assert (
        "Nothing in"
        not in run("adjust", POINTS=survey.points(), OBSERVATIONS=survey.distances() + survey.directions()).log
    )


def test_the_plane_model_in_a_crs_with_a_scale(run):
    points = [{"id": "A", "x": 1e6, "y": 6378137 * math.asinh(math.tan(math.pi / 3)), "fixed": "xy"}, {"id": "B"}]
    job = {"POINTS": points, "CRS": "EPSG:3857", "MODEL": 1}
    rows = [sight("grid_bearing", "A", "B", 90), sight("distance", "A", "B", 100)]
    assert "Its scale of 1.99" in run("adjust", **job, OBSERVATIONS=rows).warnings
    assert "scale" not in run("adjust", **job, OBSERVATIONS=[rows[0], rows[1] | {"type": "grid_distance"}]).warnings


def test_long_zenith_sights_with_no_crs(run):
    def warnings(length):
        rows = [sight("azimuth", "A", "B", 0), sight("distance", "A", "B", length), sight("zenith", "A", "B", 90)]
        return run(
            "adjust", POINTS=[{"id": "A", "x": 0, "y": 0, "z": 9, "fixed": "xyz"}, {"id": "B"}], OBSERVATIONS=rows
        ).warnings

    assert 'Its curvature could move "B" by 68 mm in height' in warnings(1000)
    assert "curvature" not in warnings(100)


def test_a_clean_stated_job_has_no_warning_and_says_what_it_assumed(run):
    survey = Survey(3, 3, centre=(9, 47)).raise_to(1500, 80)
    survey.geoid = dict.fromkeys(survey.names, 48.0)
    rows = survey.total_station(error=1.5) + survey.baselines(error=1)
    result = run("adjust", POINTS=survey.points(), OBSERVATIONS=rows, CRS="EPSG:4258", GNSS_CRS="EPSG:4936", **STATED)
    assert not result.warnings
    assert "not stated" not in result.log
    for topic in ("Heights", "Lengths", "Geoid", "Frame", "North"):
        assert f"\n{topic}: " in f"\n{result.log}"
        assert result.report.index(f"<li>{topic}: ") < result.report.index("<h2>")


@pytest.mark.parametrize(
    ("algorithm", "job"),
    [
        *(
            (name, FINLAND)
            for name in ("misclosures", "laplacedifferences", "orient", "fitdatum", "geoid", "preanalysis")
        ),
        ("reducetocentre", SCHROEDER),
    ],
)
def test_every_run_says_what_it_assumed(run, algorithm, job):
    result = run(algorithm, **job)
    assert all(
        f"{topic}: " in result.log and f"<li>{topic}: " in result.report
        for topic in ("Heights", "Lengths", "Frame", "North")
    )
