"""Start coordinates: each figure must end at its truth."""

import numpy as np
import pytest

from laplace_qgis import core

from ..simulation import Survey, network_of, points_of, sight

RUN = ["P0", "P1", "P5", "P6", "P10", "P11", "P15"]


def azimuth(survey, a, b):
    return sight("azimuth", a, b, survey.line(a, b)[0])


FIGURES = {
    "polar": (
        ["P0", "P1"],
        lambda s: s.directions(sights=[("P0", "P1"), ("P0", "P5")]) + s.distances(sides=[("P5", "P0")]),
    ),
    "intersection": (["P0", "P3"], lambda s: [s.angle("P3", "P0", "P6"), s.angle("P6", "P3", "P0")]),
    "side section": (["P0", "P3"], lambda s: [s.angle("P3", "P0", "P6"), s.angle("P0", "P6", "P3")]),
    "azimuths": (["P0", "P3"], lambda s: [azimuth(s, "P0", "P6"), azimuth(s, "P6", "P3")]),
    "resection": (["P0", "P3", "P13"], lambda s: s.directions(sights=[("P5", b) for b in ("P0", "P3", "P13")])),
    "free station": (
        ["P0", "P3"],
        lambda s: s.directions(sights=[("P9", "P0"), ("P9", "P3")]) + s.distances(sides=[("P9", "P0"), ("P9", "P3")]),
    ),
    "arcs": (["P0", "P3", "P13"], lambda s: s.distances(sides=[("P5", b) for b in ("P0", "P3", "P13")])),
    "Hansen": (
        ["P0", "P3"],
        lambda s: s.directions(sights=[(a, b) for a in ("P9", "P10") for b in ("P0", "P3", "P9", "P10") if a != b]),
    ),
    "oriented traverse": (["P0", "P1"], lambda s: s.traverse(RUN)),
    "unoriented traverse": (["P0", "P15"], lambda s: s.traverse(RUN)),
    "traverse with a gyro": (["P0"], lambda s: [*s.traverse(RUN), azimuth(s, "P10", "P11")]),
    "triangulation": (["P0", "P15"], lambda s: s.directions()),
    "trilateration": (
        ["P0", "P3", "P15"],
        lambda s: s.distances() + s.distances(sides=[("P0", "P5"), ("P3", "P6"), ("P12", "P9"), ("P15", "P10")]),
    ),
    "cluster on control": (["P0", "P3", "P12", "P15"], lambda s: s.directions() + s.distances()),
}


@pytest.mark.parametrize("centre", [None, (-179.999, 65)])
@pytest.mark.parametrize("figure", FIGURES)
@pytest.mark.parametrize("seed", range(3))
def test_figure(seed, figure, centre):
    survey, (fixed, observe) = Survey(centre=centre, seed=seed), FIGURES[figure]
    rows = observe(survey)
    seen = {row.get(end) for row in rows for end in ("station", "target", "backsight")}
    survey.names = [name for name in survey.names if name in seen]
    result = core.adjust(network_of(survey.points(fixed, off=None), rows, bool(centre)))
    assert survey.worst_miss(points_of(result)) < 1e-4


def test_two_arcs_alone_are_not_guessed_at():
    survey = Survey()
    with pytest.raises(core.NetworkError, match=r'(?s)"P5" cannot be located.*rough position'):
        core.adjust(network_of(survey.points(off=None), survey.distances(sides=[("P0", "P5"), ("P3", "P5")])))


@pytest.mark.parametrize("kinds", [("direction", "zenith", "slope_distance"), ("direction", "zenith"), ("gnss",)])
def test_heights_and_positions_in_space(kinds):
    survey = Survey(centre=(8, 46), spacing=800).raise_to(2000, 400)
    rows = [row for row in survey.total_station() + survey.baselines() if row["type"] in kinds]
    assert survey.worst_miss(points_of(core.adjust(network_of(survey.points(off=None), rows, True)))) < 1e-3


def test_four_slope_distances():
    survey = Survey().raise_to(0, 10)
    survey.height |= {"P0": 600, "P15": 500}
    survey.names = [*survey.corners, "P5"]
    rows = [
        row
        for row in survey.total_station([("P5", corner) for corner in survey.corners])
        if row["type"] == "slope_distance"
    ]
    survey.height = {name: survey.height[name] for name in survey.names}
    assert survey.worst_miss(points_of(core.adjust(network_of(survey.points(off=None), rows)))) < 1e-4


def test_baselines_across_a_continent():
    survey = Survey(5, 5, 700_000, (135, -25)).raise_to(300, 200)
    assert (
        survey.worst_miss(points_of(core.adjust(network_of(survey.points(["P0"], off=None), survey.baselines(), True))))
        < 1e-4
    )


def test_a_free_network_with_no_coordinates_at_all_gets_its_shape():
    survey = Survey()
    result = core.adjust(network_of([{"id": name} for name in survey.names], survey.directions() + survey.distances()))
    assert (result.problem.datum.defect, result.sigma0) == (3, pytest.approx(0, abs=1e-4))


@pytest.mark.parametrize("fixed", [["P0", "P1"], ["P0", "P3", "P12", "P15"]])
def test_no_single_blunder_derails_them(fixed):
    survey = Survey()
    clean, points = survey.directions(1) + survey.distances(2), survey.points(fixed, off=None)
    for row, wrong in enumerate(clean):
        value = (wrong["value"] + 37) % 360 if wrong["type"] == "direction" else wrong["value"] * 1.5
        rows = [*clean[:row], wrong | {"value": value}, *clean[row + 1 :]]
        result = core.adjust(network_of(points, rows), core.Options(blunders=core.Blunders.REMOVE))
        assert survey.worst_miss(points_of(result)) < 0.05, row
        assert result.removed.sum() <= 2


def test_errors_do_not_grow_without_bound_across_a_large_network():
    survey = Survey(40, 40)
    result = core.adjust(network_of(survey.points(["P0", "P1"], off=None), survey.directions(3) + survey.distances(5)))
    start = result.problem.start
    assert np.hypot(start.x - result.state.x, start.y - result.state.y).max() < 2


@pytest.mark.parametrize("third", ["P4", "P2"])
def test_two_arcs_from_stations_with_angles_are_not_guessed_at_either(third):
    survey = Survey()
    sights = [pair for pair in survey.sights if third not in pair]
    rows = survey.directions(sights=sights) + survey.distances(sides=[*sights, ("P1", third), ("P5", third)])
    with pytest.raises(core.NetworkError, match=f'"{third}" cannot be located'):
        core.adjust(network_of(survey.points(["P0", "P12", "P15"], off=None), rows))


def only(rows, *kinds):
    return [row for row in rows if row["type"] in kinds]


def with_bar(lean, seed):
    """Two theodolites, and a bar from P2 up to P3 that leans by so many metres."""
    survey = Survey(2, 2, spacing=10, seed=seed).raise_to(5, 1)
    survey.truth["P3"], survey.height["P3"] = survey.beside("P2", 30, lean), survey.height["P2"] + 2
    sights = [(a, b) for a in ("P0", "P1") for b in survey.names if a != b]
    length = np.linalg.norm(survey.in_space("P3") - survey.in_space("P2"))
    return (
        survey,
        only(survey.total_station(sights), "direction", "zenith"),
        sight("slope_distance", "P2", "P3", length),
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lean", [0, 0.01, 0.4, 3])
def test_a_steep_or_vertical_distance_among_sights(lean, seed):
    survey, rows, bar = with_bar(lean, seed)
    result = core.adjust(network_of(survey.points(["P0", "P1"], off=None), [bar, *rows]))
    assert survey.worst_miss(points_of(result)) < 1e-5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lean", [0, 0.01, 0.4, 3])
@pytest.mark.parametrize("held", ["nothing", "a point and an azimuth"])
def test_a_scale_that_comes_only_from_a_bar(lean, seed, held):
    survey, rows, bar = with_bar(lean, seed)
    rows += [bar, azimuth(survey, "P0", "P1")][: 1 + (held != "nothing")]
    found = points_of(core.adjust(network_of(survey.points(["P0"] * (held != "nothing"), off=None), rows)))
    base = np.hypot(*(found["P0"][axis] - found["P1"][axis] for axis in "xy"))
    assert base == pytest.approx(survey.line("P0", "P1")[1], abs=1e-5)
    assert held == "nothing" or survey.worst_miss(found) < 1e-5


def test_a_scale_that_comes_only_from_levelling():
    survey, rows, _ = with_bar(1, 1)
    rows += [sight("height_difference", "P2", "P3", 2), azimuth(survey, "P0", "P1")]
    assert survey.worst_miss(points_of(core.adjust(network_of(survey.points(["P0"], off=None), rows)))) < 1e-5


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("poor", ["one spot", "origin", "shuffled", "far off", "heights"])
@pytest.mark.parametrize("blank", [0, 3])
def test_poor_rough_positions_beside_none(seed, poor, blank):
    survey = Survey(3, 3, spacing=100, centre=(9, 50), seed=seed).raise_to(500, 60)
    points = survey.points(["P0", "P8"], off=1)
    spots = survey.random.permutation([survey.truth[name] for name in survey.names])
    for place, point in enumerate(points[1:-1]):
        x, y = {
            "one spot": survey.truth["P4"],
            "origin": (0, 0),
            "shuffled": spots[place],
            "far off": survey.beside("P4", 50 * place, 3000),
            "heights": (point["x"], point["y"]),
        }[poor]
        point.update({"x": None, "y": None, "z": None} if place < blank else {"x": x, "y": y, "z": 0})
    assert survey.worst_miss(points_of(core.adjust(network_of(points, survey.total_station(), True)))) < 1e-4


def test_a_free_network_whose_positions_are_all_zero():
    survey = Survey()
    points = [{"id": name, "x": 0, "y": 0} for name in survey.names]
    result = core.adjust(network_of(points, survey.directions() + survey.distances()))
    assert (result.problem.datum.defect, result.sigma0) == (3, pytest.approx(0, abs=1e-4))


def hopeless(case, size):
    survey = Survey(size, size)
    if case == "one distance each":
        return survey, survey.distances(sides=[("P0", name) for name in survey.names[1:]])
    if case == "distances in a chain":
        return survey, survey.distances(sides=list(zip(survey.names, survey.names[1:])))
    if case == "an island":
        return survey, survey.directions(sights=[ends for ends in survey.sights if not {*ends} & {*survey.corners}])
    rows = survey.directions() + survey.distances()
    return survey, [row | {"value": survey.random.uniform(1, 359)} for row in rows]


@pytest.mark.parametrize("case", ["one distance each", "distances in a chain", "an island", "nonsense"])
def test_the_work_of_a_hopeless_search_grows_with_the_network_and_no_faster(case):
    def steps(size):
        survey, rows = hopeless(case, size)
        asked = []
        progress = core.Progress(cancelled=lambda: asked.append(0))
        with pytest.raises(core.NetworkError):
            core.adjust(network_of(survey.points(off=None), rows), core.Options(max_iterations=2), progress)
        return len(asked)

    assert steps(10) < 8 * steps(5)


def test_start_heights_allow_for_instrument_and_target():
    rows = [sight("trig_height_difference", "A", "B", 2.0, inst_h=1.55, target_h=1.3, sd=2)]
    result = core.adjust(network_of([{"id": "A", "z": 100, "fixed": "z"}, {"id": "B"}], rows))
    assert result.problem.start.height[1] == pytest.approx(102.25)
