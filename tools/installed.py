"""The zip, installed in a throwaway QGIS profile, and run through qgis_process."""

from __future__ import annotations

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

from .make_zip import make_zip

# A new profile would fetch QGIS's news and plugin list. Each setting has an older and a newer name.
OFFLINE = {
    "core/NewsFeed/httpsfeedqgisorg/disabled": True,
    "app/news-feed/items/httpsfeedqgisorg/disabled": True,
    "app/plugin_installer/checkOnStart": False,
    "plugins/automatically-check-for-updates": False,
}


def keep_offline(profiles: Path) -> None:
    from qgis.core import Qgis
    from qgis.PyQt.QtCore import QSettings

    file = profiles / "profiles" / "default" / "QGIS" / f"QGIS{Qgis.QGIS_VERSION_INT // 10_000}.ini"
    settings = QSettings(str(file), QSettings.Format.IniFormat)
    for name, value in OFFLINE.items():
        settings.setValue(name, value)
    settings.sync()


class Installed:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        profile = self.folder / "profiles" / "default"
        shutil.rmtree(profile, ignore_errors=True)
        self.plugin = profile / "python" / "plugins" / "laplace_qgis"
        with zipfile.ZipFile(make_zip(self.folder)) as archive:
            archive.extractall(self.plugin.parent)
        inherited = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
        # QGIS's Python finds its library by the first python3 on the path.
        own = {
            "PATH": f"/usr/bin:{os.environ['PATH']}",
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
        }
        self.environment = inherited | own | {"LC_ALL": "C.UTF-8"}
        # Debian 12's wrapper passes an option that its own qgis_process does not know.
        self.program = shutil.which("qgis_process.bin") or "qgis_process"
        self.call([self.program, "plugins", "enable", "laplace_qgis"])

    def command(self, algorithm: str, **parameters: object) -> list[str]:
        """A list stands for a parameter that is given several times."""
        pairs = [
            f"{name}={one}"
            for name, value in parameters.items()
            for one in (value if isinstance(value, list) else [value])
        ]
        return [self.program, "run", algorithm, "--", *pairs]

    def call(self, command: list[str]) -> str:
        done = subprocess.run(
            command, env=self.environment, cwd=self.folder, capture_output=True, encoding="utf-8", check=False
        )
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)}\n{done.stdout}\n{done.stderr}")
        return done.stdout

    def run(self, algorithm: str, **parameters: object) -> str:
        return self.call(self.command(algorithm, **parameters))
