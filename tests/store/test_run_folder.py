import json
import shutil

import numpy as np
import pytest

from twin.errors import InputError
from twin.planning.planner import schedule
from twin.store.folders import building
from twin.store.run.folder import read_run, write_run


@pytest.fixture(scope="module")
def written(run, tmp_path_factory):
    write_run(run, folder := tmp_path_factory.mktemp("written"))
    return folder


@pytest.fixture
def moved(written, tmp_path):
    return shutil.copytree(written, tmp_path / "été 1")


def test_a_moved_folder_gives_the_same_plan_and_names_no_other_place(moved, written, plan):
    stored = read_run(moved)
    again = schedule(stored.legs, stored.job.face, stored.job.scenario, plan.base_from_scan)
    assert np.allclose(again.joints, plan.joints)
    assert [shot.time for shot in again.shots] == pytest.approx([shot.time for shot in plan.shots])
    assert not any(str(written).encode() in path.read_bytes() for path in moved.iterdir())


@pytest.mark.parametrize("name", ["scenario.toml", "plan.npz", "report.json", "face.ply"])
def test_an_altered_file_is_named(moved, name):
    with (moved / name).open("ab") as file:
        file.write(b" ")
    with pytest.raises(InputError, match=f"{name} was altered"):
        read_run(moved)


def test_a_newer_format_is_refused(moved):
    (moved / "report.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_run(moved)


def test_a_failure_while_overwriting_leaves_the_old_folder_and_no_litter(moved):
    before = {path.name: path.read_bytes() for path in moved.iterdir()}
    with pytest.raises(KeyboardInterrupt), building(moved, overwrite=True) as new:
        (new / "report.json").write_text("half")
        raise KeyboardInterrupt
    assert {path.name: path.read_bytes() for path in moved.iterdir()} == before
    assert list(moved.parent.iterdir()) == [moved]


def test_a_folder_that_is_not_a_run_is_never_overwritten(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match="not ours to overwrite"), building(tmp_path, overwrite=True):
        pass
