"""The plugin's own files and texts."""

from __future__ import annotations

import configparser
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication

_HERE = Path(__file__).resolve().parent
# An installed plugin has them inside the package; a checkout has them beside it.
ROOT = _HERE if (_HERE / "metadata.txt").exists() else _HERE.parent
RESOURCES = ROOT / "resources"


def version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def tr(text: str) -> str:
    """In the context that Qt's tools give to calls outside a class."""
    return QCoreApplication.translate("@default", text)
