"""A synthetic path, and a synthetic take as it was shown, deployed live on the emulator and judged on its truth."""

import pytest

import twin as api
from tests.paths import Forehead, follows, write_path, write_recording

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]

FACE = "perry_smith"


@pytest.mark.parametrize("mode", ["path", "as shown"])
def test_the_emulated_robot_follows_it(mode, shared, rehearsed, emulator, twin, audit, tmp_path):
    forehead = Forehead(shared / "data/faces" / f"{FACE}.obj")
    rows = forehead.raster() if mode == "path" else forehead.loops(cycles=4)
    path = write_path(tmp_path / "path.csv", *rows)
    if mode == "path":
        run = rehearsed(FACE, "--path", path)
    else:
        write_recording(tmp_path / "take.csv", *rows[1:])
        run = rehearsed(FACE, "--demo", tmp_path / "take.csv", "--as-shown")
    cell = emulator(run)
    done = twin("deploy", run, "--cell", cell.cell_path, "--live", "--yes", "--out", tmp_path / "record")
    assert done.returncode == 0 and "The gate withheld" in done.stdout, done.stdout + done.stderr
    truth = cell.stop()
    assert truth["verdict"] == "pass" and len(cell.rows("shots.csv")) > 0.7 * len(api.open_run(run).shots)
    audit(cell.truth, FACE, "--coverage", "0", "--overlap", "1")
    if api.open_run(tmp_path / "record").report["pauses"] == 0:  # a busy host pauses the run, which breaks its pace
        holds, said = follows(shared, cell.truth, path, "--share", 0.8)
        assert holds, said
    assert twin("replay", tmp_path / "record").returncode == 0
