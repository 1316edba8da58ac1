"""The skin map in landmark files and run folders. Never write `format_2.zip` again: add another.

It holds a synthetic face, and landmarks in format 2 with a confirmed map, which has a dab of paint on the forehead.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from twin.assessment.run import Run
from twin.errors import InputError
from twin.face.skin.skin_map import Label
from twin.formats.scans import read_scan, write_ply
from twin.settings.scenario import Scenario
from twin.store.landmarks import read_subject
from twin.store.run.folder import read_run, write_run
from twin.workflows.prepare import prepare

DAB = np.array([[0.018, 0.05, 0.012]])


@pytest.fixture
def sample(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_2.zip"), tmp_path)
    return tmp_path / "face.ply", tmp_path / "landmarks.json"


def job_of(scan, landmarks):
    return prepare(Scenario().changed(face={"scan": str(scan), "landmarks": str(landmarks)}))


def stored(job, folder):
    folder.mkdir()
    write_run(Run.refused("rehearsal", job, np.eye(4), "It never moved.", None), folder)
    return read_run(folder).job


def test_a_confirmed_map_and_its_paint_reach_the_run_folder(sample, tmp_path):
    job = stored(job_of(*sample), tmp_path / "run")
    assert job.face.skin.at(DAB) == Label.PAINTED
    assert job.face.seen.confirmed


def test_a_run_folder_keeps_what_only_the_texture_showed(shared, tmp_path):
    scan = shared / "data/skin/james.obj"
    job = job_of(scan, scan.with_suffix(".landmarks.json"))
    again = stored(job, tmp_path / "run")
    assert again.face.surface.texture is None
    assert np.array_equal(again.face.skin.labels, job.face.skin.labels)
    assert not again.face.seen.confirmed


def test_a_run_from_before_there_were_maps_is_unconfirmed(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path)
    assert not read_run(tmp_path / "run").job.face.seen.confirmed


def test_the_map_of_another_scan_is_not_trusted_but_its_paint_is_kept(sample):
    scan, landmarks = sample
    surface = read_scan(scan)
    fringe = surface.vertices[:, 1:2] > 0.06
    write_ply(replace(surface, colours=np.where(fringe, np.uint8(30), surface.colours)), scan)
    subject = read_subject(scan, landmarks)
    assert not subject.seen.confirmed
    assert "made for another scan" in subject.notes[0] and not subject.confirmed
    assert subject.seen.at(DAB) == Label.PAINTED
    assert subject.seen.to_others(surface.vertices[fringe[:, 0]]).max() < 0.001


@pytest.mark.parametrize(
    "damage", [{"labels": "AAAA"}, {"labels": "é"}, {"basis": "guess"}, {"outside": -1}, {"painted": [{"point": 1}]}]
)
def test_a_damaged_map_is_refused(sample, damage):
    scan, landmarks = sample
    content = json.loads(landmarks.read_text())
    content["skin_map"] |= damage
    landmarks.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"landmarks.json: .*skin_map is damaged"):
        read_subject(scan, landmarks)
