"""GNSS frames, against the Helmert parameters of the EPSG dataset applied in NumPy."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyproj
import pytest
from qgis.core import QgsCoordinateReferenceSystem as Crs

from laplace_qgis.core.errors import InputError
from laplace_qgis.core.frame import Ellipsoid
from laplace_qgis.layers.gnss_frames import gnss_frames

pytestmark = pytest.mark.usefixtures("qgis_app")
GRS80 = Ellipsoid.named("GRS80")
EPOCHS = np.array([1995.0, 2026.5, 2050.0])
# Shifts in mm, rotations of the position vector in mas, and scale in ppb; their yearly rates; the reference epoch.
TO_GDA2020 = [0] * 7, [0, 0, 0, -1.50379, -1.18346, -1.20716, 0], 2020
TO_ETRF2000 = [54.7, 52.2, -74.1, 1.701, 10.29, -16.632, 2.12], [0.1, 0.1, -1.9, 0.081, 0.49, -0.792, 0.11], 2010
TO_NAD83 = (
    [1005.3, -1909.21, -541.57, -26.78138, 0.42027, -10.93206, 0.36891],
    [0.79, -0.6, -1.44, -0.06667, 0.75744, 0.05133, -0.07201],
    2010,
)
TO_CH1903 = [-674374, -15056, -405346, 0, 0, 0, 0], [0] * 7, 2000
FROM_ITRF2008 = [-1.6, -1.9, -2.4, 0, 0, 0, 0.02], [0, 0, 0.1, 0, 0, 0, -0.03], 2010


def helmert(positions, epochs, values, rates, epoch):
    now = np.array(values) + np.outer(epochs - epoch, rates)
    turned = np.cross(np.radians(now[:, 3:6] / 3.6e6), positions)
    return positions + now[:, :3] / 1000 + (1 + now[:, 6:] * 1e-9) * turned + now[:, 6:] * 1e-9 * positions


def near(longitude, latitude):
    steps = np.array([0, 0.1, 0.2])
    return GRS80.geocentric(np.radians(longitude + steps), np.radians(latitude - steps), 10_000 * steps)


def to_job(name, job, positions, epochs=EPOCHS):
    return gnss_frames(Crs(job))(name).to_job(positions, epochs)


@pytest.mark.parametrize(
    ("name", "job", "place", "steps", "millimetres"),
    [
        ("ITRF2014", "EPSG:7855", (146, -37), [TO_GDA2020], 0.002),
        ("IGS14", "EPSG:9463", (146, -37), [TO_GDA2020], 0.002),
        ("ITRF2008", "EPSG:7842", (146, -37), [FROM_ITRF2008, TO_GDA2020], 0.002),
        ("IGb08", "EPSG:7844", (146, -37), [FROM_ITRF2008, TO_GDA2020], 0.002),
        ("EPSG:9000", "EPSG:9067", (10, 47), [TO_ETRF2000], 0.002),
        ("ITRF2014", "EPSG:25832", (10, 50), [TO_ETRF2000], 0.002),
        ("ITRF2014", "EPSG:2056", (8, 47), [TO_ETRF2000, TO_CH1903], 0.002),
        # Older editions of the dataset round these parameters to 0.1 mm, and 40 years multiply that.
        ("7789", "EPSG:6539", (-74, 41), [TO_NAD83], 2.5),
    ],
)
def test_published_transformations(name, job, place, steps, millimetres):
    expected = positions = near(*place)
    for step in steps:
        expected = helmert(expected, EPOCHS, *step)
    result = to_job(name, job, positions)
    assert result.positions == pytest.approx(expected, abs=millimetres / 1000, rel=0), result.operation
    assert (result.needs_epoch, result.doubts) == (True, ())
    assert "ITRF2014 to " in result.operation and "stated accuracy" in result.operation


def test_no_epoch_is_the_reference_epoch_and_an_empty_row_stays_empty():
    positions = near(146, -37)
    positions[2, 1] = np.nan
    frame = gnss_frames(Crs("EPSG:7855"))("ITRF2008")
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(frame.to_job, positions, np.full(3, np.nan)).result()
    assert result.positions[:2] == pytest.approx(
        helmert(positions[:2], np.full(2, 2020), *FROM_ITRF2008), abs=2e-6, rel=0
    )
    assert result.needs_epoch and np.isnan(result.positions[2]).all()
    assert frame.to_job(np.empty((0, 3)), np.empty(0)).positions.shape == (0, 3)


@pytest.mark.parametrize(
    ("name", "job", "place", "shift"),
    [
        ("ETRS89", "EPSG:2056", (8, 47), [-674.374, -15.056, -405.346]),
        ("WGS84", "PROJ:+proj=utm +zone=32 +ellps=bessel +towgs84=600,70,400", (8, 47), [-600, -70, -400]),
        ("WGS84", "EPSG:27572", (2, 47), [168, 60, -320]),
    ],
)
def test_heights_are_transformed_into_a_classical_datum(name, job, place, shift):
    result = to_job(name, job, near(*place))
    if "only longitude and latitude" in " ".join(result.doubts):
        pytest.skip("a grid is installed for it")
    assert result.positions == pytest.approx(near(*place) + shift, abs=1e-5, rel=0)
    assert not result.needs_epoch


@pytest.mark.skipif(not Path("/usr/share/proj/BETA2007.gsb").exists(), reason="needs the German grid")
def test_a_horizontal_grid_says_what_became_of_the_height():
    result = to_job("ETRS89", "EPSG:31467", near(9, 50))
    longitude, latitude, height = GRS80.geodetic(near(9, 50))
    grid = pyproj.Transformer.from_pipeline("+proj=pipeline +step +inv +proj=hgridshift +grids=BETA2007.gsb")
    expected = Ellipsoid.named("bessel").geocentric(*grid.transform(longitude, latitude, radians=True), height)
    assert result.positions == pytest.approx(expected, abs=1e-5, rel=0)
    assert "DHDN to ETRS89 (8)" in result.operation and "left ellipsoidal heights" in result.doubts[0]


@pytest.mark.parametrize(
    ("name", "job", "place", "words", "unchanged"),
    [
        ("ITRF2014", "EPSG:31983", (-45, -20), "ballpark", True),
        ("ITRF2014", "EPSG:32632", (9, 50), "ballpark|null operation", True),  # by the edition of the dataset
        ("ITRF2014", "EPSG:27700", (-2, 53), "through WGS 84", False),
        ("ITRF2014", "EPSG:30169", (140, 36), "ballpark step|through WGS 84", False),
        ("ITRF2014", "EPSG:2193", (174, -41), "for lack of", None),
        ("WGS84", "EPSG:25832", (9, 50), "null operation", True),
        ("WGS84", "EPSG:25832", (9, 50), 'stated accuracy 1 m" goes through WGS 84', True),
        ("ETRS89", "EPSG:27700", (-2, 53), "OSTN15", False),
        ("ITRF2014", "EPSG:7855", (9, 50), "outside the area", False),
        ("ITRF2008", "EPSG:7912", (9, 50), "unknown epoch", False),
    ],
)
def test_doubts(name, job, place, words, unchanged):
    result = to_job(name, job, near(*place))
    assert re.search(words, " ".join(result.doubts))
    assert unchanged in (None, np.array_equal(result.positions, near(*place)))


def test_a_dynamic_job_at_the_rows_epoch_raises_no_doubt():
    crs = Crs("EPSG:7912")
    crs.setCoordinateEpoch(2026.5)
    frame = gnss_frames(crs)("ITRF2008")
    assert frame.to_job(near(9, 50), np.full(3, 2026.5)).doubts == ()
    assert "31.50 years" in frame.to_job(near(9, 50), EPOCHS).doubts[0]


@pytest.mark.parametrize(
    ("name", "job"),
    [("gda 2020", "EPSG:7855"), ("EPSG:7856", "EPSG:7842"), ("+proj=geocent +datum=WGS84", "EPSG:32755")],
)
def test_one_datum_changes_nothing(name, job):
    result = to_job(name, job, near(146, -37))
    assert np.array_equal(result.positions, near(146, -37)) and result[1:] == ("", False, ())


def test_the_direct_operation_wins_though_proj_lists_it_only_in_2d():
    assert to_job("GDA2020", "EPSG:28355", near(146, -37)).operation.startswith("Inverse of GDA94 to GDA2020 (1),")


def test_names():
    find = gnss_frames(Crs("EPSG:7855"))
    wkt = Crs("EPSG:7789").toWkt(Crs.WktVariant.WKT2_2019)
    for name in ("ITRF2014", " itrf14", "ITRF 2014", "epsg:7789", "7789", wkt):
        assert (find(name).name, find(name).frame.geocentric) == ("EPSG:7789 ITRF2014", True)
    for name, code in [("NAD83(2011)", 6317), ("ETRF2000", 7930), ("WGS84", 4978), ("WGS84 (G1762)", 7664)]:
        assert find(name).name.startswith(f"EPSG:{code} ")
    assert find("EPSG:28355").frame.has_grid
    for name in ("ITRF2015", "", "EPSG:1", "EPSG:5703", "+proj=nothing", "GEOGCRS[", "NAD"):
        with pytest.raises(InputError, match="Give a code"):
            find(name)
    with pytest.raises(InputError, match="Assign the points"):
        gnss_frames(Crs())("ITRF2014")
