import json
from importlib.util import find_spec

import numpy as np
import pytest
import trimesh

from tests.face.clouds import any_pose, scanned
from twin.errors import InputError
from twin.formats.scans import write_ply
from twin.geometry.frames import apply
from twin.geometry.surface import Surface
from twin.resources import DEMOS
from twin.store.landmarks import read_subject
from twin.workflows.landmarks.proposal import Scale, open_scan, write_proposal

SMALL_FACE = DEMOS / "synthetic_face.ply"


def labelled(shared, face):
    scan = shared / f"data/faces/{face}.obj"
    return read_subject(scan, scan.with_suffix(".landmarks.json"))


def turned(subject, folder, seed, metres_per_unit):
    """The scan in a random pose, and its landmarks in metres."""
    moved = any_pose(seed)
    write_ply(
        Surface(apply(moved, subject.surface.vertices) / metres_per_unit, subject.surface.faces), folder / "a.ply"
    )
    return folder / "a.ply", apply(moved, subject.landmarks.points)


def median_miss(scan, expected, scale):
    """Of the proposal as it reads back, and the proposal."""
    proposal = write_proposal(open_scan(scan, scale), scan.with_suffix(".json"))
    subject = read_subject(scan, scan.with_suffix(".json"))
    assert not subject.confirmed
    return np.median(np.linalg.norm(subject.landmarks.points - expected, axis=1)), proposal


@pytest.mark.parametrize(
    ("face", "unit"),
    [
        ("ict", 0.01),
        *(pytest.param(*each, marks=pytest.mark.slow) for each in [("nefertiti", 1e-3), ("perry_smith", 1)]),
    ],
)
def test_a_proposal_is_within_5_mm_in_any_pose_and_unit(shared, tmp_path, face, unit):
    miss, proposal = median_miss(*turned(labelled(shared, face), tmp_path, len(face), unit), Scale())
    assert miss < 0.005
    assert proposal.metres_per_unit == unit


@pytest.mark.slow
def test_a_face_is_found_in_a_cloud_before_a_wall(shared, tmp_path):
    real = labelled(shared, "nefertiti")
    cloud, landmarks, _ = scanned(real.surface, real.landmarks, 0.0015, 0.0005, camera=True)
    write_ply(Surface(cloud.vertices * 1000, cloud.faces), tmp_path / "cloud.ply")
    assert median_miss(tmp_path / "cloud.ply", landmarks.points, Scale())[0] < 0.005


@pytest.mark.slow
def test_a_scan_at_an_arbitrary_scale_needs_a_measure(shared, tmp_path):
    scan = open_scan(shared / "data/faces/perry_smith_glb.glb", Scale())
    with pytest.raises(InputError, match="--eye-width"):
        write_proposal(scan, tmp_path / "a.json")
    measured = open_scan(scan.path, Scale(eye_width=0.0891))
    assert write_proposal(measured, tmp_path / "a.json").metres_per_unit == pytest.approx(0.0529, rel=0.08)


@pytest.mark.slow
def test_there_is_no_face_in_an_office(shared, require, tmp_path):
    require(find_spec("pyrealsense2"), "pyrealsense2")
    with pytest.raises(InputError, match="no face"):
        write_proposal(open_scan(shared / "data/depth/d435_office.bag", Scale()), tmp_path / "a.json")


@pytest.mark.slow
def test_there_is_no_face_on_an_egg(twin, tmp_path):
    trimesh.creation.icosphere(3).apply_scale([75, 110, 90]).export(tmp_path / "egg.stl")
    done = twin("landmarks", tmp_path / "egg.stl", "--auto", "--units", "mm", "--out", tmp_path / "a.json")
    assert (done.returncode, "no face" in done.stderr, (tmp_path / "a.json").exists()) == (2, True, False)


def test_a_proposal_never_replaces_a_persons_picks_unasked(tmp_path):
    (out := tmp_path / "a.json").write_bytes((DEMOS / "synthetic_face.landmarks.json").read_bytes())
    with pytest.raises(InputError, match="--overwrite"):
        write_proposal(open_scan(SMALL_FACE, Scale()), out)
    assert json.loads(out.read_text())["confirmed"]
