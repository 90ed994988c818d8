"""Follow the tutorial in the QGIS desktop, and save the pictures of the docs. Needs a display."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .installed import keep_offline
from .make_zip import make_zip

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        keep_offline(Path(scratch))
        places = {"LAPLACE_ZIP": str(make_zip(Path(scratch))), "LAPLACE_PICTURES": str(Path(sys.argv[1]).resolve())}
        command = [
            "qgis",
            "--nologo",
            "--noversioncheck",
            "--profiles-path",
            scratch,
            "--code",
            str(Path(__file__).with_name("tutorial_in_qgis.py")),
        ]
        sys.exit(
            subprocess.run(
                command, env=os.environ | places | {"PATH": f"/usr/bin:{os.environ['PATH']}"}, timeout=200, check=False
            ).returncode
        )
