"""The libraries that some builds of QGIS lack, or have in a broken state."""

from __future__ import annotations

import warnings
from importlib import import_module
from importlib.util import find_spec

from ..core.errors import LaplaceError
from ..package import tr

# SciPy loads its compiled parts one by one, so it may import and still not work.
MODULES = ("numpy", "scipy.linalg", "scipy.sparse.csgraph", "scipy.spatial", "scipy.special", "pyproj")


def require_libraries() -> None:
    for module in MODULES:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*PROJ data.*")  # Geod needs no database
                import_module(module)
        except Exception as error:  # a build for another NumPy raises ValueError or AttributeError
            raise LaplaceError(_advice(module.partition(".")[0], error)) from None


def _advice(library: str, error: Exception) -> str:
    missing = isinstance(error, ModuleNotFoundError) and (error.name or "").partition(".")[0] == library
    cause = " ".join(str(error).split())[:200]
    sentences = [
        tr("Laplace needs {}, which this QGIS lacks.").format(library)
        if missing
        else tr("Laplace needs {}, which this QGIS has but cannot load ({}).").format(library, cause),
        tr(
            "On Windows install python3-{0} in the OSGeo4W installer; on Debian or Ubuntu install python3-{0}; "
            "elsewhere run QGIS's own Python with: -m pip install {1}{0}"
        ).format(library, "" if missing else "--force-reinstall --no-deps "),
    ]
    if find_spec("pip") is None:
        sentences.append(
            tr("That Python has no pip. Run it first with: -m ensurepip --user, or install a QGIS that has {}.").format(
                library
            )
        )
    return "\n".join([*sentences, tr("Then restart QGIS.")])
