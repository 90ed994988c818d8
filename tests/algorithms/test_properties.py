"""What must not change the result. The choice of CRS is in test_pitfalls.py."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ..simulation import Survey
from .test_adjust import projected
from .test_pitfalls import packed

few = settings(max_examples=8)
seeds = st.integers(0, 1000)


def noisy(seed):
    survey = Survey(3, 3, centre=(20, 50) if seed % 2 else None, seed=seed)
    rows = [row | {"value": round(row["value"] * 3600, 3) / 3600} for row in survey.directions(2)]
    return survey, survey.points(off=None if seed % 3 else 0.5), rows + survey.distances(3)


def outcome(run, survey, points, rows, names=None, **options):
    result = run("adjust", POINTS=points, OBSERVATIONS=rows, **{"CRS": survey.crs} | options)
    found, metres = result.by_id(), 1e5 if survey.centre else 1
    return np.array(
        [
            (found[name]["x"] * metres, found[name]["y"] * metres, found[name]["semi_major"] / 1e3, result["SIGMA0"])
            for name in names or survey.names
        ]
    )


def same(one, other):
    return one == pytest.approx(other, abs=1e-5)


@few
@given(seeds, st.randoms(use_true_random=False))
def test_row_order(run, seed, random):
    survey, points, rows = noisy(seed)
    shuffled = (random.sample(table, len(table)) for table in (points, rows))
    assert same(outcome(run, survey, *shuffled), outcome(run, survey, points, rows))


@few
@given(
    seeds,
    st.lists(
        st.text("01aAÇığ .,;'\"<%-=", min_size=1, max_size=4).map(lambda text: f"#{text}!"),
        min_size=9,
        max_size=9,
        unique_by=lambda text: tuple(text.split()),
    ),
)
def test_point_names(run, seed, names):
    survey, points, rows = noisy(seed)
    names = [" ".join(name.split()) for name in names]
    new = dict(zip(survey.names, names))
    renamed = (
        [point | {"id": new[point["id"]]} for point in points],
        [row | {end: new[row[end]] for end in ("station", "target")} for row in rows],
    )
    assert same(outcome(run, survey, *renamed, names), outcome(run, survey, points, rows))


@few
@given(seeds, st.sampled_from([1, 2]))
def test_angle_unit(run, seed, unit):
    survey, points, rows = noisy(seed)
    convert = (
        (lambda row: {"value": row["value"] / 0.9, "sd": row["sd"] / 0.324})
        if unit == 1
        else (lambda row: {"value": packed(row["value"])})
    )
    other = [row | convert(row) if row["type"] == "direction" else row for row in rows]
    assert same(outcome(run, survey, points, other, ANGLE_UNIT=unit), outcome(run, survey, points, rows))


@few
@given(seeds, st.floats(0, 360))
def test_circle_zero(run, seed, zero):
    survey, points, rows = noisy(seed)
    turned = [row | {"value": (row["value"] + zero) % 360} if row["type"] == "direction" else row for row in rows]
    assert same(outcome(run, survey, points, turned), outcome(run, survey, points, rows))


@few
@given(seeds, st.sampled_from(["tmerc", "sterea", "laea", "cass", "merc"]), st.sampled_from(["m", "ft", "us-ft"]))
def test_projection(run, seed, projection, unit):
    survey, points, rows = noisy(6 * seed + 3)
    crs = f"+proj={projection} +lon_0=19 +lat_0=49 +ellps=GRS80 +units={unit}"
    on_grid, project = projected(survey, points, crs)
    wanted, found = outcome(run, survey, points, rows), outcome(run, survey, on_grid, rows, CRS=f"PROJ:{crs}")
    assert found[:, :2] / 1e5 == pytest.approx(np.transpose(project(*wanted[:, :2].T / 1e5)), abs=3e-5)
    assert same(found[:, 2:], wanted[:, 2:])


@few
@given(seeds, st.sampled_from(["gpkg", "shp", "csv", "xlsx"]), st.booleans())
def test_adjusted_layers_fed_back_do_not_move(run, seed, suffix, in_space):
    survey, points, rows = noisy(seed)
    if in_space:
        points, rows = survey.raise_to(100, 50).points(), survey.total_station(error=2) + survey.baselines(error=1)[:3]
    files = {
        name: str(run.folder / f"{name}{run.count}.{suffix}") for name in ("ADJUSTED_POINTS", "ADJUSTED_OBSERVATIONS")
    }
    first = run("adjust", POINTS=points, OBSERVATIONS=rows, CRS=survey.crs, **files)
    second = run("adjust", POINTS=first["ADJUSTED_POINTS"], OBSERVATIONS=first["ADJUSTED_OBSERVATIONS"], CRS=survey.crs)
    assert (
        max(abs(row[axis] or 0) for row in second.rows("ADJUSTED_POINTS") for axis in ("shift_e", "shift_n", "shift_z"))
        < 0.01
    )
    assert second["SIGMA0"] == pytest.approx(first["SIGMA0"], rel=1e-4)
