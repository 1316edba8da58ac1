"""The living subject as a user gives it, on a head from a scanned population, checked by the independent audit."""

import json
import runpy
import subprocess
import sys

import numpy as np
import pytest
import trimesh

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("living")]


@pytest.fixture(scope="module")
def head(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("head")
    runpy.run_path(str(shared / "tools/ict_head.py"))["write_head"](2, folder)
    return folder


@pytest.fixture
def audited(twin, shared, head, tmp_path):
    """audited(truth, region, *options): the folder of a rehearsal that has passed the audit."""

    def run(truth, region, *options):
        (head / "world.toml").write_text(truth)
        given = ["--face", head / "face.ply", "--truth", head / "world.toml"]
        landmarks = head / "face.landmarks.json"
        done = twin("rehearse", *given, "--landmarks", landmarks, "--region", region, "--out", tmp_path / "run")
        assert done.returncode == 0, done.stdout + done.stderr
        command = [sys.executable, shared / "tools/audit.py", tmp_path / "run", landmarks, *given, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return tmp_path / "run"

    return run


@pytest.mark.parametrize(("expression", "region"), [("brows_up", "forehead"), ("squint", "cheek_left")])
def test_an_expression_is_waited_out(audited, expression, region):
    truth = f'[[expression]]\nshape = "{expression}.ply"\nat = 2.5\nrise = 0.3\nhold = 6.0'
    run = audited(truth, region, "--flinch", "--coverage", "0.93")
    times = np.loadtxt(run / "shots.csv", delimiter=",", skiprows=1, usecols=0)
    assert not ((times > 2.85) & (times < 8.8)).any()


def test_settled_cheeks_are_measured_and_followed_and_the_folder_rehearses_again(audited, head, twin, tmp_path):
    mesh = trimesh.load_mesh(head / "face.ply", process=False)
    x, y, z = mesh.vertices.T
    on_cheeks = np.exp(-((np.abs(x) - 0.045) ** 2 + (y + 0.01) ** 2) / (2 * 0.016**2)) * (z > 0.03)
    mesh.vertices[:, 2] -= 0.004 * on_cheeks
    mesh.export(head / "lying.ply")
    run = audited('[subject]\nshape = "lying.ply"', "cheek_right")
    report = json.loads((run / "report.json").read_text())
    assert any("differs from its scan by up to" in note for note in report["notes"])
    assert twin("rehearse", run / "scenario.toml", "--out", tmp_path / "again").returncode == 0
    again = json.loads((tmp_path / "again/report.json").read_text())
    assert again["aim_error_95"] == pytest.approx(report["aim_error_95"], rel=0.05)
