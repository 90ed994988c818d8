"""The gama-local format, on files written here from a known truth."""

import numpy as np
import pytest

from ..simulation import Survey

AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")


def document(body, network="", defaults="", parameters="", prologue=""):
    return f"""<?xml version="1.0" ?>{prologue}
<gama-local xmlns="http://www.gnu.org/software/gama/gama-local"><network {network}><parameters {parameters}/>
<points-observations {defaults}>
{body}
</points-observations></network></gama-local>"""


def imported(run, text, encoding="utf-8"):
    path = run.folder / "network.gkf"
    path.write_bytes(text.encode(encoding))
    return run("importgama", INPUT=str(path))


def adjusted(run, text):
    layers = imported(run, text)
    return run(
        "adjust",
        **{name: layers[name] for name in ("POINTS", "OBSERVATIONS", "COVARIANCES", "ANGLE_UNIT", "PRECISION")},
    )


def network(axes, handed, sexagesimal):
    """One noisy survey with every element, written in the given conventions."""
    survey = Survey(3, 2).raise_to(100, 40)
    turn = np.array(
        [{"e": (1, 0, 0), "w": (-1, 0, 0), "n": (0, 1, 0), "s": (0, -1, 0)}[letter] for letter in axes] + [(0, 0, 1)]
    )
    sense, second = (1 if handed == "left" else -1), (1 if sexagesimal else 1 / 0.324)

    def angle(degrees):
        minutes, seconds = divmod(degrees % 360 * 3600, 60)
        return f"{minutes // 60:.0f}-{minutes % 60:.0f}-{seconds:.7f}" if sexagesimal else degrees % 360 / 0.9

    def xyz(vector, prefix=""):
        return " ".join(f'{prefix}{axis}="{value}"' for axis, value in zip("xyz", turn @ vector))

    def matrix(covariance):
        size = len(covariance)
        return (
            f'<cov-mat dim="{size}" band="{size - 1}">{" ".join(map(str, covariance[np.triu_indices(size)]))}</cov-mat>'
        )

    lines = [
        f'<point id="P0" {xyz(survey.in_space("P0"))} fix="xyz"/>',
        *(f'<point id="{name}" adj="xyz"/>' for name in survey.names[1:]),
    ]
    rows = survey.total_station(error=2)
    for name in survey.names:
        lines.append(f'<obs from="{name}" from_dh="1.6">')
        for row in (row for row in rows if row["station"] == name):
            tag, value = {
                "direction": ("direction", angle(sense * row["value"])),
                "zenith": ("z-angle", angle(row["value"])),
            }.get(row["type"], ("s-distance", row["value"]))
            lines.append(f'<{tag} to="{row["target"]}" val="{value}" to_dh="1.3"/>')
        lines.append("</obs>")
    scale = np.diag([sense * second, sense * second, 1])
    lines += [
        f'<obs><azimuth from="P0" to="P1" val="{angle(sense * survey.line("P0", "P1")[0])}"/>',
        f'<angle from="P2" bs="P0" fs="P3" val="{angle(sense * survey.angle("P0", "P2", "P3", 3)["value"])}"/>',
        f'<distance from="P2" to="P3" val="{survey.line("P2", "P3")[1] + 0.004}"/>',
        matrix(scale @ np.array([[4, 1, 1], [1, 9, -3], [1, -3, 4]]) @ scale) + "</obs>",
        f'<height-differences><dh from="P1" to="P4" val="{survey.height["P4"] - survey.height["P1"]}" '
        'dist="0.25"/></height-differences>',
        "<vectors>",
        *(
            f'<vec from="P0" to="{name}" {xyz(survey.in_space(name) - survey.in_space("P0") + 0.003, "d")}/>'
            for name in ("P4", "P5")
        ),
        matrix(np.kron([[2, 1], [1, 2]], turn @ np.array([[4, 2, -1], [2, 6, 2], [-1, 2, 9]]) @ turn.T)) + "</vectors>",
        '<coordinates><point id="P3" '
        f"{xyz(survey.in_space('P3') - 0.002)}/>"
        f"{matrix(turn @ np.array([[9, -4, 1], [-4, 5, 2], [1, 2, 8]]) @ turn.T)}</coordinates>",
    ]
    defaults = f'direction-stdev="{2 * second}" zenith-angle-stdev="{2 * second}" distance-stdev="1 2"'
    return survey, document("\n".join(lines), f'axes-xy="{axes}" angles="{handed}-handed"', defaults, 'sigma-apr="2"')


@pytest.mark.parametrize("handed", ["left", "right"])
@pytest.mark.parametrize("axes", AXES)
def test_every_convention_gives_the_same_network(run, axes, handed):
    (survey, text), plain = network(axes, handed, AXES.index(axes) % 2), adjusted(run, network("en", "left", True)[1])
    result = adjusted(run, text)
    assert survey.worst_miss(result.by_id()) < 0.01
    assert result["SIGMA0"] == pytest.approx(plain["SIGMA0"], rel=1e-6)
    for field in ("x", "y", "z", "sd_e", "sd_n", "sd_z"):
        assert result.column("ADJUSTED_POINTS", field) == pytest.approx(
            plain.column("ADJUSTED_POINTS", field), abs=1e-5
        )


POINTS = '<point id="A" x="10" y="20" z="1" fix="xyz"/><point id="B" x="30" y="40" adj="XYz"/>'


def test_defaults_mixed_units_and_roles(run):
    body = f"""{POINTS}<point id="C" x="1" y="1"/>
    <obs from="A"><direction to="B" val="100"/><direction to="C" val="45-00-00" stdev="3.24"/>
    <distance to="B" val="4000"/></obs>
    <height-differences><dh from="A" to="B" val="1" dist="4"/></height-differences>"""
    result = imported(
        run,
        document(
            body, 'axes-xy="sw"', 'direction-stdev="7" distance-stdev="1 3 0.5"', 'tol-abs="500" ellipsoid="wgs84"'
        ),
    )
    rows, points = result.rows("OBSERVATIONS"), result.by_id("POINTS")
    assert [row["value"] for row in rows] == pytest.approx([100, 50, 4000, 1])
    assert [row["sd"] for row in rows] == pytest.approx([7, 10, 7, 20])
    assert [row["status"] for row in rows] == [None, "skip", None, None]
    assert (points["A"]["x"], points["A"]["y"], points["A"]["fixed"], points["B"]["datum"], result["ANGLE_UNIT"]) == (
        -20,
        -10,
        "xyz",
        "xy",
        1,
    )
    assert "tol-abs" in result.log
    assert "ellipsoid" in result.warnings
    assert not result["POINTS"].crs().isValid()


def test_an_old_doctype_and_encoding(run):
    text = document(POINTS.replace('"A"', '"Říp"'), prologue='<!DOCTYPE gama-local SYSTEM "gama-local.dtd">').replace(
        '"1.0"', '"1.0" encoding="cp-1250"'
    )
    assert "Říp" in imported(run, text, "cp1250").by_id("POINTS")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (document('<point id="&a;"/>', prologue='<!DOCTYPE x [<!ENTITY a "b">]>'), "entities"),
        (document("&a;", prologue='<!DOCTYPE x [<!ENTITY a SYSTEM "other.gkf">]>'), "entities"),
        (document("", prologue='<!DOCTYPE x [<!ENTITY % a SYSTEM "other.gkf"> %a;]>'), "entities"),
        (document('<point id="&a;"/>', prologue='<!DOCTYPE x SYSTEM "x.dtd">'), "entities"),
        (document("<a>" * 100 + "</a>" * 100), "nested more than 32"),
        (document("<obs>"), "line 5: the XML is broken"),
        (document('<point id="A" x="1,5x" y="2"/>'), 'line 4, <point>: `x` = "1,5x"'),
        (document('<obs from="A"><distance to="B" val="5"/></obs>'), "no positive standard deviation"),
        (document('<obs from="A"><distance to="B" val="5" stddev="1"/></obs>'), "stddev"),
        (
            document('<obs from="A"><distance to="B" val="5"/><cov-mat dim="2" band="0">1 1</cov-mat></obs>'),
            "do not fit 1",
        ),
        ("<gama-local-adjustment/>", "not its results"),
    ],
)
def test_what_is_refused(run, text, words):
    (run.folder / "bad.gkf").write_text(text)
    assert words in run.error("importgama", INPUT=str(run.folder / "bad.gkf"))
