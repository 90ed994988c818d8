"""Build dist/laplace_qgis-VERSION.zip, and print its path."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def make_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    files = {path: path.relative_to(ROOT) for path in (ROOT / "laplace_qgis").rglob("*.py")}
    staged = [ROOT / "metadata.txt", ROOT / "LICENSE", *(ROOT / "resources").rglob("*.*")]
    files |= {path: "laplace_qgis" / path.relative_to(ROOT) for path in staged}
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"laplace_qgis-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(files, key=files.__getitem__):
            archive.write(path, files[path].as_posix())
    return target


if __name__ == "__main__":
    print(make_zip(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
