"""One run of the core on a folder's two files, in a process of its own. Prints seconds by stage, as JSON."""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

import numpy as np

from laplace_qgis import core


def main(folder: Path, options: dict) -> None:
    adjust, find_misclosures = core.adjust, core.find_misclosures  # imported on first use, so before the clock starts
    frame = core.Frame.degrees(core.Ellipsoid.named("GRS80"))
    network = core.read_survey(folder / "points.csv", folder / "observations.csv", frame=frame).network
    ticks = [time.perf_counter()]
    progress = core.Progress(cancelled=lambda: ticks.append(time.perf_counter()))
    if options.get("MISCLOSURES"):
        summary = {"conditions": len(find_misclosures(network, progress=progress).conditions)}
    else:
        result = adjust(
            network,
            core.Options(
                blunders=core.Blunders(options.get("BLUNDERS", 0)), refraction=options.get("REFRACTION", 0.13)
            ),
            progress,
        )
        summary = {"sigma0": result.sigma0, "outliers": result.outlier_count, "weakest": result.weakest_point()[1]}
    ticks.append(time.perf_counter())
    print(
        json.dumps(
            {
                "seconds": ticks[-1] - ticks[0],
                "longest wait": np.diff(ticks).max(),
                "stages": progress.seconds,
                **summary,
            }
        )
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
