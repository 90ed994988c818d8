"""Write the Finnish example's observations: the real azimuths, with simulated directions and base lines.

Plössl prints no directions. These are the final coordinates' own, with seeded noise. Toböle, which has no
astronomy, is only sighted.
"""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from laplace_qgis import core
from laplace_qgis.core.angles import ARC_SECOND, format_sexagesimal, wrap_positive

FOLDER = Path(__file__).parents[1] / "resources" / "examples" / "finland"
SD_DIRECTION, SD_AZIMUTH, BASE_PPM = 0.4, 1.0, 1.0
BASE_LINES = [("Marby", "Jomala"), ("Hjortö", "Nötö"), ("Hanko", "Vestlaks"), ("Falkberg", "Helsinki")]


def main() -> None:
    frame = core.Frame.degrees(core.Ellipsoid.named("intl"))
    points = core.read_survey(FOLDER / "points_final.csv", frame=frame).network.points
    at = {name: (x, y) for name, x, y in zip(points.ids, points.x, points.y)}
    random = np.random.default_rng(1927)
    sides, azimuths = (
        list(csv.reader((FOLDER / name).read_text("utf-8").splitlines()))[1:] for name in ("sides.csv", "azimuths.csv")
    )
    rows = [[*row, SD_AZIMUTH, "Plössl"] for row in azimuths]
    sights = sorted({(a, b) for side in sides for a, b in (side, side[::-1]) if a != "Toböle"})
    zeros = {name: random.uniform(0, 2 * np.pi) for name in at}
    for station, target in sights:
        azimuth = frame.line(*at[station], *at[target])[0] + random.normal(0, SD_DIRECTION * ARC_SECOND)
        reading = format_sexagesimal(float(wrap_positive(azimuth - zeros[station])), 2).translate(
            str.maketrans("°′", "  ", "″")
        )
        rows.append(["direction", station, target, reading, SD_DIRECTION, "simulated"])
    for station, target in BASE_LINES:
        length = float(frame.line(*at[station], *at[target])[2])
        sd = round(length * BASE_PPM / 1000)
        rows.append(
            ["ellipsoid_distance", station, target, f"{length + random.normal(0, sd / 1000):.3f}", sd, "simulated"]
        )
    with (FOLDER / "observations_simulated.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([["type", "station", "target", "value", "sd", "source"], *rows])


if __name__ == "__main__":
    main()
