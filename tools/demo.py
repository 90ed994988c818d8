"""Adjust the Finnish chain and Başaran's figure from the installed zip. Leaves a GeoPackage, a report and a map of
each.
"""

from __future__ import annotations

import sys
from pathlib import Path

from .installed import Installed

EXAMPLES = {
    "finland": (
        0,
        0,
        "The south Finnish chain",
        "Stations and astronomy after H. Plössl. The directions and base lines are simulated.",
    ),
    "basaran": (1, 1, "A point added to an adjusted figure", "After E. Başaran."),
}
OUTPUTS = ("ADJUSTED_POINTS", "ADJUSTED_OBSERVATIONS", "RESIDUAL_VECTORS", "SHIFTS", "ELLIPSES", "LAPLACE")


def main(folder: Path) -> None:
    qgis = Installed(folder / "qgis")
    for name, (example, angle_unit, title, note) in EXAMPLES.items():
        table = {key: f"{folder / name}.gpkg|layername={key.lower()}" for key in ("POINTS", "OBSERVATIONS", *OUTPUTS)}
        qgis.run("laplace:example", EXAMPLE=example, POINTS=table["POINTS"], OBSERVATIONS=table["OBSERVATIONS"])
        log = qgis.run("laplace:adjust", **table, ANGLE_UNIT=angle_unit, REPORT=folder / f"{name}.html")
        print(f"\n{title}\n{log[log.index('Model:') : log.index('Next:')]}", end="")
        shown = [table[key] for key in OUTPUTS if key != "SHIFTS"]
        for suffix in ("png", "pdf"):
            qgis.run(
                "laplace:mapsheet", LAYERS=shown, TITLE=title, NOTE=note, DPI=150, OUTPUT=folder / f"{name}.{suffix}"
            )
    print(f"\nThe results are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
