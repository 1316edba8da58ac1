from dataclasses import replace

import numpy as np
import pytest

from twin.errors import InputError
from twin.formats.scans import write_ply
from twin.settings.cell import Cell
from twin.settings.scenario import FaceSettings
from twin.store.inputs.subject_truth import read_head_trace
from twin.store.inputs.truth_file import read_truth, write_truth
from twin.store.landmarks import write_landmarks

TRACE = "t,x,y,z,rx,ry,rz\n0,0,0,0,0,0,0\n1.5,0.003,0,0,0,0.01,0\n"


@pytest.fixture
def face(job, tmp_path):
    write_ply(job.face.surface, tmp_path / "face.ply")
    write_landmarks(job.face.landmarks, tmp_path / "face.json", True)
    return FaceSettings(scan=str(tmp_path / "face.ply"), landmarks=str(tmp_path / "face.json"))


def with_shape(job, folder, face, vertices):
    write_ply(replace(job.face.surface, vertices=vertices), folder / "lying.ply")
    (folder / "head.csv").write_text(TRACE)
    (folder / "world.toml").write_text('[subject]\nshape = "lying.ply"\nhead_trace = "head.csv"')
    return read_truth(folder / "world.toml", face).draw(Cell(), 0)


@pytest.mark.parametrize("per_metre", [1, 1000])
def test_a_shape_and_a_trace_are_read_and_kept_with_the_run(job, face, tmp_path, per_metre):
    moves = np.random.default_rng(0).normal(0, 0.001, job.face.surface.vertices.shape)
    truth = with_shape(job, tmp_path, face, (job.face.surface.vertices + moves) * per_metre)
    (run := tmp_path / "run").mkdir()
    write_truth(truth, job.face.surface, run)
    kept = read_truth(run / "truth.toml", face).draw(Cell(), 0).subject
    assert np.abs(kept.shape.moves - moves).max() < 1e-9
    assert kept.head_trace.at(0.5) == pytest.approx([0.001, 0, 0, 0, 0.01 / 3, 0])


def test_a_shape_with_its_vertices_in_another_order_is_refused(job, face, tmp_path):
    with pytest.raises(InputError, match="order of vertices"):
        with_shape(job, tmp_path, face, job.face.surface.vertices[::-1])


def test_the_shape_of_another_scan_is_refused(job, face, tmp_path):
    write_ply(job.face.eyewear.surface, tmp_path / "other.ply")
    (tmp_path / "world.toml").write_text('[subject]\nshape = "other.ply"')
    with pytest.raises(InputError, match="vertices, and the scan has"):
        read_truth(tmp_path / "world.toml", face)


@pytest.mark.parametrize(
    "text", [TRACE, TRACE.partition("\n")[2], TRACE.replace(",", ";").replace(".", ","), "# a note\n" + TRACE.upper()]
)
def test_a_trace_is_read_as_it_was_saved(tmp_path, text):
    (tmp_path / "head.csv").write_text(text)
    assert read_head_trace(tmp_path / "head.csv").at(9) == pytest.approx([0.003, 0, 0, 0, 0.01, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        (TRACE.partition("\n")[0], "no rows"),
        (TRACE.replace("rz", "yaw"), "named rz"),
        (TRACE.replace("1.5", "0"), "line 3 is no later"),
        (TRACE.replace("0.003", "3"), "metres and radians"),
        (TRACE.replace("0.003", ""), "line 3 lacks a number"),
    ],
)
def test_a_wrong_trace_is_refused_with_its_cause(tmp_path, text, words):
    (tmp_path / "head.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_head_trace(tmp_path / "head.csv")
