"""A simulated survey, worked three times in one running QGIS desktop, with its worker threads ending in between."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from qgis.PyQt.QtGui import QImage

from tools.installed import Installed, keep_offline

from ..running import ROOT, read_csv

SURVEY = ROOT / "tests/data/faults/control-survey"
TRUTH = {row["id"]: [float(row[axis]) for axis in "xyz"] for row in read_csv(SURVEY / "truth.csv")}
# Seconds, after which the desktop is taken to hang.
GIVE_UP = 900


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    shutil.copy(SURVEY / "points.csv", folder)
    shutil.copy(SURVEY / "observations.csv", folder)
    installed = Installed(tmp_path_factory.mktemp("qgis"))
    keep_offline(installed.folder)
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24", "qgis", "--nologo", "--noversioncheck"]
    command += ["--profiles-path", installed.folder, "--code", Path(__file__).with_name("job_in_desktop.py")]
    environment = installed.environment | {"QT_QPA_PLATFORM": "xcb", "LAPLACE_JOB": str(folder)}
    with (folder / "log").open("w") as log:
        desktop = subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log, start_new_session=True)
    try:
        code = desktop.wait(GIVE_UP)
    finally:
        if desktop.poll() is None:
            os.killpg(desktop.pid, signal.SIGTERM)
    assert code == 0, (folder / "log").read_text()
    return folder, json.loads((folder / "record.json").read_text())


def pixels(path):
    image = QImage(str(path)).convertToFormat(QImage.Format.Format_RGB32)
    return np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint32).reshape(image.height(), -1)


@pytest.mark.parametrize("number", [1, 2])
def test_every_round_gives_the_same(job, number):
    """To a micrometre: the last digits of floating-point sums vary from run to run."""
    folder, records = job
    first, later = records[0], records[number]
    assert later["removed"] == first["removed"]
    for name in ("misclosures", "adjust"):
        assert later[name] == pytest.approx(first[name], abs=1e-6)
    assert len(later["points"]) == len(first["points"])
    for row, earlier in zip(later["points"], first["points"]):
        assert row == pytest.approx(earlier, abs=1e-6)
    assert later["sheet"]["box"] == pytest.approx(first["sheet"]["box"], abs=1e-5)
    green = [(pixels(folder / f"{sheet}.png") >> 8 & 255).astype(int) for sheet in (0, number)]
    assert np.mean(np.abs(green[0] - green[1]) > 64) < 0.001  # the smoothing of letters varies


def test_the_points_are_right_and_the_blunder_is_found(job):
    last = job[1][-1]
    found = {name: place for name, *place in last["points"]}
    errors = np.array([found[name] for name in TRUTH]) - list(TRUTH.values())
    assert len(errors) > 60
    assert np.hypot(*errors.T[:2]).max() < 0.010
    assert np.abs(errors[:, 2]).max() < 0.010
    assert {tuple(ends) for ends in last["removed"]} == {("1007", "1008")}
    assert last["misclosures"]["EXCEEDED"] > 0


def test_the_sheet_shows_the_network(job):
    folder, records = job
    sheet, places = records[-1]["sheet"], np.array(list(TRUTH.values()))[:, :2]
    low, high = np.reshape(sheet["box"], (2, 2))
    assert sheet["crs"] == "EPSG:25832"
    assert ((low < places) & (places < high)).all()
    assert (np.ptp(places, axis=0) / (high - low)).max() > 0.6
    assert 0.02 < np.mean(pixels(folder / "2.png")[200:600, 200:700] != 0xFFFFFFFF) < 0.5
