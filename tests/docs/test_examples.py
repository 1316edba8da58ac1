"""The manual's examples run as they are written. Those that need a robot are run in tests/hardware."""

import json
import re
import shutil
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from tests.docs.manual import PAGES, ROOT, commands, fenced, indented
from tests.formats.samples import write_take
from twin.formats.recordings import read_recording
from twin.resources import DEMOS

pytestmark = pytest.mark.slow
ON_A_ROBOT = ("emulate", "deploy", "history", "check", "calibrate", "scan", "teach")
PLACEHOLDERS = {"SCAN": "scan.obj", "FILE": "scan.landmarks.json", "RUN": "run", "CELL.toml": "own_cell.toml"}


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(fenced(page, language))
    ]


def walkthroughs():
    found = {page.stem: [each for each in commands(indented(page)) if each[0] not in ON_A_ROBOT] for page in PAGES}
    # A page that only confirms a run does so on the way to a robot.
    return [pytest.param(steps, id=name) for name, steps in found.items() if steps and steps[0][0] != "confirm"]


@pytest.fixture
def checkout(tmp_path):
    """A folder that looks like the checkout to a command, and takes what it writes."""
    for name in ("assets", "examples", "scenarios"):
        (tmp_path / name).symlink_to(ROOT / name)
    return tmp_path


@pytest.fixture
def lab(tmp_path):
    """Synthetic stand-ins for a user's own files, by the names and in the frames that the manual gives them."""
    shutil.copy(DEMOS / "synthetic_face.ply", tmp_path / "face.ply")
    trimesh.load_mesh(tmp_path / "face.ply").export(tmp_path / "scan.obj")
    shutil.copy(DEMOS / "synthetic_face.landmarks.json", tmp_path / "scan.landmarks.json")
    shutil.copy(ROOT / "examples/nearest_skin.py", tmp_path / "mine.py")
    (tmp_path / "own_cell.toml").write_text(fenced("docs/hardware.md", "toml")[0])
    (tmp_path / "alignment.json").write_text(alignment := fenced("docs/learning.md", "json")[0])
    placed = np.linalg.inv(json.loads(alignment)["scan_from_capture"])
    spots = read_recording(DEMOS / "loops.csv").track(None).positions
    facing = Rotation.from_rotvec([[np.pi, 0, 0]] * len(spots))
    origins = (spots - facing.apply([0.01, -0.02, 0.17])) @ placed[:3, :3].T + placed[:3, 3]
    turns = Rotation.from_matrix(placed[:3, :3]) * facing
    for name, part in {"": np.s_[:], "1": np.s_[:700], "2": np.s_[150:850], "3": np.s_[300:]}.items():
        write_take(tmp_path / f"take{name}.csv", origins[part], turns[part])
    log = np.column_stack([np.arange(len(spots)) / 0.12, 1000 * spots])
    np.savetxt(tmp_path / "log.csv", log, "%.3f", ",", header="Stamp,TipX,TipY,TipZ", comments="")
    return tmp_path


def pick(words, folder):
    """Does what the page does when a person accepts its proposal."""
    command = [sys.executable, "-m", "twin", *words, "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address, web = re.search(r"http\S+", server.stdout.readline())[0], build_opener(ProxyHandler({}))
            proposal = json.load(web.open(address.replace("/?", "/propose?"), b"{}"))
            web.open(address.replace("/?", "/save?"), json.dumps(proposal | {"checked": True}).encode()).close()
            assert server.wait(30) == 0
        finally:
            server.kill()


@pytest.mark.parametrize("code", blocks("python"))
def test_an_example_runs(code, checkout):
    done = subprocess.run([sys.executable, "-c", code], cwd=checkout, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands_succeed_in_the_checkout(block, twin, checkout):
    for words in commands(block):
        done = twin(*words, cwd=checkout)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("steps", walkthroughs())
def test_commands_succeed_on_a_users_files(steps, twin, lab):
    for words in steps:
        if words[0] == "landmarks":
            pick(words, lab)
            continue
        briefly = ["--episodes", 1] if words[0] in ("evaluate", "dataset") else []
        done = twin(*(PLACEHOLDERS.get(word, word) for word in words), *briefly, cwd=lab, input="yes\n" * 3)
        assert done.returncode == 0, done.stdout + done.stderr
        if words[0] == "rehearse" and "face.json" in words:  # which was confirmed on the page, with its skin map
            (question,) = json.loads(next(lab.rglob("report.json")).read_text())["open_questions"]
            assert "by depth alone" in question  # as this stand-in has no colours
