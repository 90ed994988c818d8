"""What is read from a CRS: its axes, its units and its heights."""

from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem as Crs

from laplace_qgis.core.errors import InputError, Notes
from laplace_qgis.layers.crs import check_area, drawing_crs, frame_of

pytestmark = pytest.mark.usefixtures("qgis_app")
US_FOOT = 1200 / 3937
UTM = "PROJ:+proj=utm +zone=18 +ellps=GRS80"


@pytest.mark.parametrize(
    ("code", "longitude", "latitude"),
    [
        (8044, 14, 49), (8045, 16.5, 49), (2053, 29, -26), (5513, 17, 49), (2065, 17, 49), (5514, 17, 49),
        (31467, 9, 50), (3031, 0, -80), (32661, 0, 85), (8767, -74, 40.7), (9895, 6.1, 49.7),
    ],
)  # fmt: skip
def test_grid_east_and_north_are_east_and_north_in_both_models(code, longitude, latitude):
    plane = frame_of(Crs(f"EPSG:{code}"), plane=True)
    curved = plane.curved
    start = np.radians([longitude] * 2), np.radians([latitude] * 2)
    end = curved.moved(*start, np.array([100.0, 0]), np.array([0, 100.0]))[:2]
    assert plane.ellipsoid is None
    for grid in (curved.grid, lambda *position: plane.positions(*curved.coordinates(*position))):
        # Krovak's grid is turned by 6° here.
        assert np.subtract(grid(*end), grid(*start)) == pytest.approx(100 * np.eye(2), abs=11)


@pytest.mark.parametrize(
    ("name", "unit", "height_unit", "ellipsoidal"),
    [
        ("EPSG:2263", US_FOOT, None, None),
        ("EPSG:4326", 1, None, None),
        ("EPSG:8767", US_FOOT, US_FOOT, False),
        ("EPSG:7405", 1, 1, False),
        ("EPSG:9707", 1, 1, False),
        ("EPSG:4979", 1, 1, True),
        ("EPSG:9895", 1, 1, True),
        (f"{UTM} +units=m +vunits=us-ft", 1, US_FOOT, None),
        (f"{UTM} +units=ft +vunits=m +towgs84=1,2,3", 0.3048, 1, None),
        (f"{UTM} +units=us-ft +geoidgrids=egm96_15.gtx", US_FOOT, 1, False),
        (f"{UTM} +units=m +geoidgrids=not_installed.gtx +vunits=ft", 1, 0.3048, False),
        ("PROJ:+proj=longlat +ellps=GRS80 +vunits=ft", 1, 0.3048, None),
        ("PROJ:+proj=longlat +ellps=GRS80 +geoidgrids=egm96_15.gtx", 1, 1, False),
    ],
)
@pytest.mark.parametrize("plane", [False, True])
def test_units_and_heights_are_as_declared(name, unit, height_unit, ellipsoidal, plane):
    frame = frame_of(Crs(name), plane)
    assert frame.metres_per_unit == pytest.approx(unit, rel=1e-12)
    assert frame.height_unit == (height_unit and pytest.approx(height_unit, rel=1e-12))
    assert frame.ellipsoidal_heights is ellipsoidal
    assert frame.geographic == ("longlat" in Crs(name).toProj())
    if name.startswith(UTM):
        assert (frame.curved or frame).grid(np.radians([-75.0]), np.zeros(1))[0] == pytest.approx(500_000, abs=1e-6)


def test_a_compound_crs_read_from_wkt_keeps_its_heights():
    from osgeo import osr

    reference = osr.SpatialReference()
    reference.SetFromUserInput("EPSG:8767")
    frame = frame_of(Crs.fromWkt(reference.ExportToWkt()))
    assert (frame.height_unit, frame.ellipsoidal_heights) == (pytest.approx(US_FOOT), False)


def test_depths_and_geocentric_kilometres_are_refused():
    with pytest.raises(InputError, match="depths"):
        frame_of(Crs("EPSG:9289"))
    with pytest.raises(InputError, match="not in metres"):
        frame_of(Crs("PROJ:+proj=geocent +ellps=GRS80 +units=km"))


def test_a_projection_that_proj_lacks_serves_as_a_plane():
    frame = frame_of(Crs("EPSG:3052"), plane=True)
    assert (frame.axes, frame.curved) == ("wn", None)


@pytest.mark.parametrize(("code", "drawn"), [(4978, 4979), (7789, 7912), (7842, 7843), (4936, 4937), (2263, 2263)])
def test_geocentric_jobs_are_drawn_in_degrees_on_their_datum(code, drawn):
    assert drawing_crs(Crs(f"EPSG:{code}")).authid() == f"EPSG:{drawn}"
    assert frame_of(Crs(f"EPSG:{code}"), plane=True).geocentric == (code != drawn)


def test_a_geocentric_crs_with_no_code_is_drawn_on_its_ellipsoid():
    drawn = frame_of(drawing_crs(Crs("PROJ:+proj=geocent +ellps=bessel +towgs84=1,2,3")))
    assert (drawn.geographic, drawn.geocentric, drawn.project) == (True, False, None)
    assert drawn.ellipsoid.semi_major == 6377397.155


@pytest.mark.parametrize(("code", "inside"), [(7842, (145, -37)), (8767, (-74, 41)), (8044, (14, 49))])
def test_the_area_is_checked(code, inside):
    crs = Crs(f"EPSG:{code}")
    for position, warnings in ((inside, 0), ((60, 10), 1)):
        points = SimpleNamespace(x=np.radians(position[:1]), y=np.radians(position[1:]), names=str)
        check_area(SimpleNamespace(points=points, frame=frame_of(crs)), crs, notes := Notes())
        assert len(notes.warnings) == warnings
