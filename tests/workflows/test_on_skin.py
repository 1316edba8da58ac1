"""Rehearsals of the four regions from the command line, held against labels that twin never saw."""

import json
import subprocess
import sys

import numpy as np
import pytest
import trimesh

from benchmarks.skin import SCANS, run_case
from tests.face.painted_scans import as_cloud, labelled
from twin.settings.regions import PAPER_REGIONS

NO_BARE_CHIN = ("james", "fran_cut")  # a beard, and deep shadows. To name a region that gets no pulse is a failure
FOUR_REGIONS = [word for region in PAPER_REGIONS for word in ("--region", region)]


@pytest.fixture
def on_skin(twin, shared, tmp_path):
    """on_skin(name, *options): what the rehearsal printed, its report, and the result of `on_skin.py`."""

    def run(name, *options, scan=None):
        named = shared / "data/skin" / name
        face = ["--face", scan or f"{named}.obj", "--landmarks", f"{named}.landmarks.json"]
        done = twin("rehearse", *options, *face, "--out", tmp_path / "run")
        assert done.returncode == 0, done.stdout + done.stderr
        check = [sys.executable, shared / "tools/on_skin.py", tmp_path / "run", f"{named}.labels.json"]
        checked = subprocess.run(check, capture_output=True, text=True, check=False)
        return " ".join(done.stdout.split()), json.loads((tmp_path / "run/report.json").read_text()), checked

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", SCANS)
def test_no_spot_touches_hair_brow_lip_or_mark_on_a_coloured_scan(name, on_skin):
    asked = [region for region in PAPER_REGIONS if region != "chin" or name not in NO_BARE_CHIN]
    printed, report, checked = on_skin(name, *(f"--region={region}" for region in asked))
    assert checked.returncode == 0, checked.stdout
    assert "not looked for" not in printed
    assert set(report["left_out"]) == set(asked)
    if name == "perry_smith_fringe":
        share = report["left_out"]["forehead"]["hair"]
        assert 0.5 < share < 0.75
        assert f"{share * 100:.0f} % of the forehead is under hair: tie it back" in printed


@pytest.mark.slow
def test_no_spot_touches_hair_brow_or_lip_on_a_head_of_a_population(shared):
    assert run_case(0)["failed"] == []


@pytest.mark.slow
def test_a_coloured_point_cloud_is_looked_at_too(on_skin, shared, tmp_path):
    points, colours = as_cloud(labelled(shared, "perry_smith_fringe"), spacing=0.001, noise=0.0002)
    trimesh.PointCloud(points * 1000, np.pad(colours, ((0, 0), (0, 1)), constant_values=255)).export(tmp_path / "a.ply")
    _, _, checked = on_skin("perry_smith_fringe", *FOUR_REGIONS, scan=tmp_path / "a.ply")
    assert checked.returncode == 0, checked.stdout


@pytest.mark.slow
def test_a_beard_that_is_allowed_is_treated_and_the_lips_are_not(on_skin, tmp_path):
    (tmp_path / "beard.toml").write_text('[treatment]\nregions = ["chin"]\nallow = ["beard"]\n')
    printed, _, checked = on_skin("james", tmp_path / "beard.toml")
    failed = [line for line in checked.stdout.splitlines() if line.startswith("FAIL") and "touch" in line]
    assert [line.split()[-1] for line in failed] == ["beard"]
    assert "lets light fall on any beard" in printed


@pytest.mark.slow
def test_the_terminal_says_when_hair_was_not_looked_for(twin, shared_face, tmp_path):
    face = shared_face("perry_smith")
    done = twin("rehearse", "chin", "--face", face["scan"], "--landmarks", face["landmarks"], "--out", tmp_path / "run")
    assert "hair, beards and marks were not looked for" in " ".join(done.stdout.split())
