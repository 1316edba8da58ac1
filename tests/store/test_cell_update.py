"""Calibration writes into a file that its user wrote."""

import tomllib

import numpy as np
import pytest

from twin.errors import InputError
from twin.settings.cell import Cell
from twin.store.inputs.cell_update import changed, update_cell

TEXT = """# Bay 2
[depth]
recording = "take.bag"

[camera]  # on the short bracket
latency = 0.06  # from the data sheet
flange_from_camera = [
  [1, 0, 0, 0.055],  # by ruler
  [0, 1, 0, 0],
  [0, 0, 1, 0.06],
  [0, 0, 0, 1],
]

# The couch is bolted down.
[couch]
heading = 0.1
"""
POSE = np.eye(4).tolist()
CHANGES = {"camera": {"latency": 0.07, "noise": 0.12, "flange_from_camera": POSE}, "tool": {"flange_from_tool": POSE}}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "cell.toml").write_text(TEXT)
    return tmp_path / "cell.toml"


def test_every_comment_and_every_other_key_is_kept(path):
    update_cell(path, CHANGES, path)
    for line in TEXT.splitlines():
        assert line.partition("#")[2] in path.read_text()
    assert tomllib.loads(path.read_text()) == tomllib.loads(TEXT) | CHANGES


@pytest.mark.parametrize("text", ["camera.latency = 0.06\n", "camera = { latency = 0.06 }\n"])
def test_dotted_keys_and_inline_tables_are_updated(path, text):
    path.write_text(text + "[couch]\nheading = 0.1\n")
    update_cell(path, CHANGES, path)
    assert tomllib.loads(path.read_text()) == {"couch": {"heading": 0.1}} | CHANGES


def test_a_copy_in_another_folder_still_names_the_same_files(path):
    (out := path.parent / "elsewhere/cell.toml").parent.mkdir()
    update_cell(path, CHANGES, out)
    assert path.read_text() == TEXT
    assert tomllib.loads(out.read_text())["depth"]["recording"] == str(path.with_name("take.bag"))


def test_a_figure_that_no_cell_file_may_hold_is_refused():
    with pytest.raises(InputError, match=r"laser\.delay"):
        changed(Cell(), {"laser": {"delay": 0.2}})
