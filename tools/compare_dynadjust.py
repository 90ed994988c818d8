"""Adjust DynAdjust's sample networks with nothing left out, and print the differences from DynAdjust.

Arguments: the folder of its programs, and its folder sampleData.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem

from laplace_qgis import core
from laplace_qgis.core.frame import horizon
from laplace_qgis.layers.crs import frame_of
from laplace_qgis.layers.geoid_grid import open_geoid
from laplace_qgis.layers.gnss_frames import gnss_frames

# The stem of each network's files, its frame, and a CRS for it.
NETWORKS = (("urban-network", "GDA94", "EPSG:28355"), ("gnss-network", "GDA2020", "EPSG:7844"))
TYPES = {
    "A": "angle",
    "B": "azimuth",
    "K": "astro_azimuth",
    "V": "zenith",
    "Z": "elevation",
    "S": "slope_distance",
    "M": "sea_level_distance",
    "L": "height_difference",
    "H": "height",
    "G": "gnss",
    "X": "gnss",
    "Y": "gnss_position",
}
NUMBER = re.compile(r"-?[\d.]+(?:e[-+]\d\d)?")


def lines_of(path: Path) -> list[str]:
    return [line for line in path.read_text().splitlines() if line[0] not in "!*"]


def unpacked(text: str | float) -> float:
    degrees, rest = divmod(round(abs(float(text)) * 1e10), 10**10)
    return np.copysign(degrees + rest // 10**8 / 60 + rest % 10**8 / 3.6e9, float(text))


def stations(path: Path, frame: core.Frame) -> tuple[list[dict], list[dict]]:
    """The points, and a held easting for each whose first coordinate alone is constrained."""
    points, held = [], []
    for name, constraint, form, x, y, z, *_ in map(str.split, lines_of(path)):
        if form == "LLH":
            x, y = unpacked(y), unpacked(x)
        elif form == "XYZ":  # all are free, so the height only starts the iteration
            *position, z = frame.ellipsoid.geodetic(np.array([x, y, z], float))
            x, y = np.degrees(position)
        fixed = "xy" * constraint.startswith("CC") + "z" * constraint.endswith("C")
        points.append({"id": name, "x": float(x), "y": float(y), "z": float(z), "fixed": fixed})
        if constraint.startswith("CF"):
            held.append({"type": "easting", "station": name, "value": x, "status": "hold"})
    return points, held


def terrestrial(line: str) -> dict:
    code, (station, second, third) = line[0], (line[start : start + 20].strip() for start in (2, 22, 42))
    words = line[62:].split()
    if code in "SMLH":
        value, sd, heights = words[0], 1e3 * float(words[1]), words[2:]
    else:
        value, sd, heights = " ".join(words[:3]), words[3], words[4:]
    ends = {"backsight": second, "target": third} if code == "A" else {"target": second}
    row = {"type": TYPES[code], "station": station, **ends, "value": value, "sd": sd}
    return row | dict(zip(("inst_h", "target_h"), heights)) | {"status": "skip" * (line[1] == "*")}


def cluster(records: list[list[str]], key: str, frame: core.Frame) -> tuple[list[dict], list[dict]]:
    """The rows of a baseline or a cluster, and the covariances between them."""
    head, size = records[0][0], 3 * len(records)
    values, covariance = np.zeros(size), np.zeros((size, size))
    for start, record in zip(range(0, size, 3), records):
        numbers = [list(map(float, NUMBER.findall(line))) for line in record[1:]]
        for axis, (value, *terms) in enumerate(numbers[:3]):
            values[start + axis], covariance[start : start + axis + 1, start + axis] = value, terms
        if numbers[3:]:
            covariance[start : start + 3, start + 3 :] = np.hstack(np.reshape(numbers[3:], (-1, 3, 3)))
    covariance, values, fields = (
        np.triu(covariance) + np.triu(covariance, 1).T,
        values.reshape(-1, 3),
        ("dx", "dy", "dz"),
    )
    scale, *_, name, epoch = head[62:].split()
    stated = {"gnss_crs": name, "epoch": epoch}
    if head[22:42].strip() == "LLH":  # in radians, to east, north and up
        latitude, longitude = (np.radians(list(map(unpacked, column))) for column in values.T[:2])
        meridian, prime_vertical = frame.ellipsoid.radii(latitude)
        metres = np.column_stack([meridian, prime_vertical * np.cos(latitude), np.ones(len(records))]).ravel()
        order = np.arange(size).reshape(-1, 3)[:, [1, 0, 2]].ravel()
        covariance = (covariance * np.outer(metres, metres))[np.ix_(order, order)]
        values, fields, stated = np.column_stack([*frame.coordinates(longitude, latitude), values[:, 2]]), "xyz", {}
    covariance, rows, keys = 1e6 * covariance, [], []
    for place, record in enumerate(records):
        own = {
            f"c{'xyz'[i]}{'xyz'[j]}": covariance[3 * place + i, 3 * place + j] for i in range(3) for j in range(i, 3)
        }
        ends = {"station": record[0][2:22].strip(), "target": record[0][22:42].strip() * (head[0] != "Y")}
        row = {"type": TYPES[head[0]], **ends, **dict(zip(fields, values[place])), **own, **stated}
        rows.append(row | {"sd_scale": float(scale) ** 0.5, "obs_id": f"{key}.{place}"})
        keys += [f"{key}.{place}:{axis}" for axis in "xyz"]
    pairs = [(one, other) for one in range(size) for other in range(one // 3 * 3 + 3, size)]
    return rows, [{"obs_a": keys[one], "obs_b": keys[other], "cov": covariance[one, other]} for one, other in pairs]


def measurements(path: Path, frame: core.Frame) -> tuple[list[dict], list[dict]]:
    records: list[list[str]] = []
    for line in lines_of(path):
        records[-1].append(line) if line[0] == " " else records.append([line])
    rows, covariances = [], []
    while records:
        head, count = records[0][0], 1
        if head[0] in "GXY":
            count = int(head[42:62].strip() or 1)
            more, between = cluster(records[:count], str(len(rows)), frame)
            rows, covariances = rows + more, covariances + between
        else:
            rows.append(terrestrial(head))
        del records[:count]
    return rows, covariances


def their_listing(programs: Path, samples: Path, stem: str, datum: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        for program, *options in (
            ("dnaimport", "-n", "net", "-r", datum, samples / f"{stem}.stn", samples / f"{stem}.msr"),
            ("dnareftran", "net", "-r", datum),
            (
                "dnageoid",
                "net",
                "-g",
                samples / f"{stem}-geoid.gsb",
                "--convert-stn-hts",
                "--interpolation-method",
                "0",
            ),
            ("dnaadjust", "net", "--iteration-threshold", "0.00001", "--precision-stn-linear", "5"),
        ):
            subprocess.run([programs / program, *options], cwd=folder, check=True, stdout=subprocess.PIPE)
        return (Path(folder) / "net.simult.adj").read_text()


def compare(programs: Path, samples: Path, stem: str, datum: str, code: str) -> None:
    crs = QgsCoordinateReferenceSystem(code)
    frame, grid = frame_of(crs), samples / f"{stem}-geoid.gsb"
    (points, held), (rows, covariances) = (
        stations(samples / f"{stem}.stn", frame),
        measurements(samples / f"{stem}.msr", frame),
    )
    geoid = open_geoid(str(grid), grid.name, crs, QgsCoordinateReferenceSystem())
    tables = {"points": points, "observations": rows + held, "covariances": covariances}
    survey = core.read_survey(
        **{name: core.Table.of_rows(name, own) for name, own in tables.items()},
        frame=frame,
        conventions=core.Conventions(geoid=geoid, gnss_frames=gnss_frames(crs)),
    )
    result = core.adjust(survey.network, core.Options(precision=core.Precision.A_PRIORI, refraction=0.0))

    report, state, ellipses = their_listing(programs, samples, stem, datum), result.state, result.ellipses
    found = dict(re.findall(r"(?m)^(\S+) +[CF]{3}((?: +-?\d+\.\d+){10})", report))
    theirs = np.array([found[name].split() for name in survey.network.points.ids], float)
    apart = frame.ellipsoid.geocentric(state.x, state.y, state.above_ellipsoid) - theirs[:, 4:7]
    differences = {
        **dict(zip(("east", "north", "up"), np.einsum("nij,nj->in", horizon(state.x, state.y), apart))),
        "above geoid": state.above_geoid - theirs[:, 2],
        "sd": np.abs(np.column_stack([ellipses.sd_east, ellipses.sd_north, ellipses.sd_up]) - theirs[:, 7:]).max(
            axis=1
        ),
    }
    print(f"\n{stem}: {len(points)} points, {result.weights.active.sum()} equations")
    print(
        *(f"{topic}: {text}" for topic, text in survey.notes.assumptions.items()),
        *survey.notes.warnings,
        *result.notes.warnings,
        sep="\n",
    )
    for name, column in differences.items():
        print(f"{name:12} rms {1e3 * np.sqrt(np.mean(column**2)):.3f} mm, largest {1e3 * np.abs(column).max():.3f} mm")
    dof, squares = (re.search(rf"{label} +(\S+)", report)[1] for label in ("Degrees of freedom", "Chi squared"))
    print(f"Degrees of freedom {result.dof} against {dof}; vᵀPv {result.fit.squares:.2f} against {squares}")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    for network in NETWORKS:
        compare(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), *network)
