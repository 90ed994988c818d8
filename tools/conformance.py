"""Adjust every gama-local file of a folder, and compare with Gama's own result beside it."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from laplace_qgis import core
from laplace_qgis.core.errors import Notes
from laplace_qgis.core.estimation.problem import weighted_squares
from laplace_qgis.core.kinds import PARTS
from laplace_qgis.core.progress import Progress
from laplace_qgis.core.quality.result import Adjustment
from laplace_qgis.core.reading.gama import GamaNetwork
from laplace_qgis.core.reading.xmltree import Element, parse_xml

MILLIMETRES, VARIANCE_SHARE = 0.1, 1e-3


def find(element: Element, *path: str) -> Element:
    for tag in path:
        element = next(child for child in element.children if child.tag == tag)
    return element


def text(element: Element, *path: str) -> str:
    return "".join(find(element, *path).text).strip()


@dataclass(frozen=True)
class Difference:
    coordinates: float
    deviations: float
    dof: int
    variance: float

    @property
    def agrees(self) -> bool:
        return (
            max(self.coordinates, self.deviations) <= MILLIMETRES and self.dof == 0 and self.variance <= VARIANCE_SHARE
        )

    def __str__(self) -> str:
        return f"{self.coordinates:9.4f} {self.deviations:9.4f} {self.dof:4d} {100 * self.variance:9.4f}"


def _unscaled(result: Adjustment) -> Adjustment:
    """With no redundancy Gama scales its deviations by a variance factor of zero"""
    if result.dof or result.fit.options.precision is core.Precision.A_PRIORI:
        return result
    return replace(result, cofactors=SimpleNamespace(entries=lambda rows, columns: np.zeros(len(rows))))


def _linearised_once(result: Adjustment) -> Adjustment:
    """Gama's sum of squares is that of its first linearisation"""
    problem = result.problem
    residuals, design = problem.linearise(problem.start, Progress())
    normals = problem.normals(design, result.weights, problem.start, Progress())
    step = normals.step(design, residuals, np.zeros(problem.datum.defect))
    return replace(result, fit=replace(result.fit, squares=weighted_squares(residuals + design @ step, result.weights)))


def _mirrored_covariances(result: Adjustment) -> Adjustment:
    """Gama turns the sign of y to make the axes left-handed, but not the signs of its covariances"""
    network = result.network
    pairs, north = network.correlations, PARTS[network.observations.kind] == 1
    sign = np.where(north[pairs.first] != north[pairs.second], -1, 1)
    return core.adjust(
        replace(network, correlations=replace(pairs, coefficient=sign * pairs.coefficient)), result.fit.options
    )


# A listed file passes only if doing as Gama does makes the difference vanish.
KNOWN = {
    "minimal": _unscaled,
    "triangle-1": _unscaled,
    "triangle-2": _unscaled,
    "Carosio_DistanceDirection_fix": _linearised_once,
    "Ghilani_GNSS_Baselines": _mirrored_covariances,
}


def compare(
    imported: GamaNetwork, gama: Element, as_gama: Callable[[Adjustment], Adjustment] = lambda result: result
) -> Difference:
    survey = core.read_survey(
        imported.points, imported.observations, covariances=imported.covariances, angle_unit=imported.angle_unit
    )
    result = as_gama(core.adjust(survey.network, core.Options(precision=core.Precision(imported.a_priori))))
    frame = core.Frame(axes=imported.axes)
    ellipses = result.ellipses
    ours = dict(zip("xyz", (*frame.coordinates(result.state.x, result.state.y), result.heights)))
    our_sd = dict(zip("xyz", (*np.abs(frame.coordinates(ellipses.sd_east, ellipses.sd_north)), ellipses.sd_up)))
    matrix = find(gama, "coordinates", "cov-mat")
    size, band = int(text(matrix, "dim")), int(text(matrix, "band"))
    entries = [float("".join(child.text)) for child in matrix.children if child.tag == "flt"]
    diagonal = iter(np.cumsum([0, *(min(band + 1, size - row) for row in range(size))]))
    coordinates, deviations = [0.0], [0.0]
    for point in find(gama, "coordinates", "adjusted").children:
        at = survey.point(text(point, "id"), "Gama's result")
        for axis in (child.tag for child in point.children if child.tag != "id"):
            coordinates.append(1e3 * abs(ours[axis.lower()][at] - float(text(point, axis))))
            deviations.append(abs(1e3 * our_sd[axis.lower()][at] - math.sqrt(max(entries[next(diagonal)], 0))))
    summary = find(gama, "network-processing-summary")
    dof = int(text(summary, "project-equations", "degrees-of-freedom"))
    factor = (
        float(text(summary, "standard-deviation", "aposteriori"))
        / float(text(summary, "standard-deviation", "apriori"))
    ) ** 2
    # In error-free data both factors are rounding error.
    variance = abs(result.sigma0**2 - factor) / max(factor, 1e-12) if dof else 0.0
    return Difference(float(np.max(coordinates)), float(np.max(deviations)), result.dof - dof, variance)


def main(corpus: Path) -> int:
    files = sorted(path for path in corpus.rglob("*.gkf") if path.with_suffix(".xml").exists())
    failed = 0
    print(f"{'file':48} {'xyz, mm':>9} {'sd, mm':>9} {'dof':>4} {'σ₀², %':>9}")
    for path in files:
        gama = parse_xml(path.with_suffix(".xml").read_bytes(), path.name, Notes(), Progress())
        try:
            difference = compare(core.read_gama(path), gama)
            line, agrees = str(difference), difference.agrees
            if not agrees and path.stem in KNOWN:
                proof = compare(core.read_gama(path), gama, KNOWN[path.stem])
                line, agrees = f"{line}  {KNOWN[path.stem].__doc__}\n{'  doing as Gama does':48} {proof}", proof.agrees
        except core.LaplaceError as error:
            line, agrees = str(error), False
        failed += not agrees
        print(f"{path.relative_to(corpus).as_posix():48} {line}{'' if agrees else '  DIFFERS'}")
    print(f"conformance: {len(files) - failed} passed, {failed} failed")
    return 1 if failed or not files else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
