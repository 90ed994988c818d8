"""Adjust DynAdjust's sample `urban-network` with both programs, and print the differences.

Arguments: the folder of its programs, and its sampleData folder. Both programs go without what Laplace has no
type for: the point cluster (Y), the one sea-level arc (M), and a constraint on a northing alone.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from pyproj import Proj

from laplace_qgis import core

TYPES = {
    "A": "angle",
    "B": "azimuth",
    "K": "astro_azimuth",
    "V": "zenith",
    "Z": "zenith",
    "S": "slope_distance",
    "L": "height_difference",
    "H": "height",
}


def common_input(samples: Path) -> tuple[list[str], list[list[str]]]:
    """The station lines, and each measurement's lines."""
    stations = (samples / "urban-network.stn").read_text().replace(" CFF ", " FFF ").splitlines()
    records: list[list[str]] = []
    for line in (samples / "urban-network.msr").read_text().splitlines():
        if line[0] == " ":
            records[-1].append(line)
        else:
            records.append([line])
    return stations, [record for record in records if record[0][0] not in "YM*" and record[0][1] != "*"]


def our_row(record: list[str]) -> dict:
    line = record[0]
    code, (station, second, third) = line[0], (line[start : start + 20].strip() for start in (2, 22, 42))
    if code == "G":
        (dx, xx), (dy, xy, yy), (dz, xz, yz, zz) = (
            map(float, re.findall(r"-?[\d.]+(?:e[-+]\d+)?", part)) for part in record[1:4]
        )
        covariance = {
            name: 1e6 * value
            for name, value in {"cxx": xx, "cxy": xy, "cxz": xz, "cyy": yy, "cyz": yz, "czz": zz}.items()
        }
        return {"type": "gnss", "station": station, "target": second, "dx": dx, "dy": dy, "dz": dz, **covariance}
    words = line[62:].split()
    if code in "SLH":
        value, sd, heights = float(words[0]), 1e3 * float(words[1]), words[2:]
    else:
        value = sum(abs(float(word)) / 60**place for place, word in enumerate(words[:3])) * (
            -1 if words[0][0] == "-" else 1
        )
        value, sd, heights = 90 - value if code == "Z" else value, float(words[3]), words[4:]
    ends = {"backsight": second, "target": third} if code == "A" else {"target": second}
    return {
        "type": TYPES[code],
        "station": station,
        **ends,
        "value": value,
        "sd": sd,
        **dict(zip(("inst_h", "target_h"), heights)),
    }


def main(programs: Path, samples: Path, folder: Path) -> None:
    stations, records = common_input(samples)
    (folder / "urban.stn").write_text("\n".join(stations) + "\n")
    (folder / "urban.msr").write_text("\n".join(line for record in records for line in record) + "\n")
    for program, *options in (
        ("dnaimport", "-n", "urban", "urban.stn", "urban.msr"),
        ("dnageoid", "urban", "-g", samples / "urban-network-geoid.gsb", "--convert-stn-hts", "--export-dna-geo"),
        (
            "dnaadjust",
            "urban",
            *["--iteration-threshold", "0.00001", "--stn-coord-types", "ENHh", "--precision-stn-linear", "5"],
        ),
    ):
        subprocess.run([programs / program, *options], cwd=folder, check=True, stdout=subprocess.PIPE)
    geoid = {
        line.split()[0]: line.split()[1:]
        for line in (folder / "urban.geo").read_text().splitlines()
        if line.strip() and line[0] != "#"
    }
    report = (folder / "urban.simult.adj").read_text()
    theirs = {
        name: list(map(float, rest.split()))
        for name, rest in re.findall(r"(?m)^(\S+) +[CF]{3}((?: +-?\d+\.\d+){7})", report)
    }
    for name, values in theirs.items():
        # Its geoid file is rounded to a millimetre; its two heights give the geoid as it was used.
        geoid[name][0] = values.pop(3) - values[2]
    points = []
    for name, held, _, x, y, z, *_ in (line.split() for line in stations if line[0] not in "!*"):
        fixed = "xy" * held.startswith("CC") + "z" * held.endswith("C")
        points.append(
            {"id": name, "x": x, "y": y, "z": z, "fixed": fixed, **dict(zip(("geoid", "xi", "eta"), geoid[name]))}
        )
    utm = Proj("+proj=utm +zone=55 +south +ellps=GRS80")
    frame = core.Frame(core.Ellipsoid.named("GRS80"), "MGA zone 55", utm, lambda x, y: utm(x, y, inverse=True))
    survey = core.read_survey(
        core.Table.of_rows("stations", points),
        core.Table.of_rows("measurements", list(map(our_row, records[1:]))),
        frame=frame,
    )
    result = core.adjust(survey.network, core.Options(precision=core.Precision.A_PRIORI, refraction=0.0))

    ellipses = result.ellipses
    ours = np.column_stack([*result.coordinates(), result.heights, ellipses.sd_east, ellipses.sd_north, ellipses.sd_up])
    differences = 1e3 * (ours - [theirs[name] for name in survey.network.points.ids])
    print(f"{len(points)} points, {len(result.residuals)} equations", *result.notes.warnings, sep="\n")
    for name, column in zip(("east", "north", "height", "sd east", "sd north", "sd height"), differences.T):
        print(
            f"{name:10} rms {np.sqrt(np.nanmean(column**2)):.3f} mm, largest {np.nanmax(np.abs(column)):.3f} mm "
            f"at {survey.network.points.ids[np.nanargmax(np.abs(column))]}"
        )
    print(f"Laplace: {result.dof} degrees of freedom, vᵀPv {result.fit.squares:.2f}")
    print(
        "DynAdjust: {} degrees of freedom, vᵀPv {}".format(
            *(re.search(rf"{label} +(\S+)", report)[1] for label in ("Degrees of freedom", "Chi squared"))
        )
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), Path(scratch))
