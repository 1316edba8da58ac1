import itertools
from dataclasses import replace

import numpy as np
import pytest

from twin.deploy.head_finder import FRAMES, MOST_MISFIT, STEP, HeadFinder, median_frame
from twin.devices import D405
from twin.errors import InputError
from twin.face.face import build_face
from twin.geometry.frames import apply, inverse, pose, poses_along
from twin.robot.placement import lying
from twin.settings.scenario import FaceSettings, Scenario
from twin.sim.camera import SimCamera
from twin.sim.faults import Faults
from twin.store.inputs.subjects import subject_of
from twin.truth.shapes import moves_of
from twin.truth.worlds import TruthSpec

pytestmark = pytest.mark.slow

SCENARIO = Scenario()


@pytest.fixture(scope="module")
def faces(shared_face):
    settings = [FaceSettings(**shared_face(name)) for name in ("perry_smith", "ict", "nefertiti")]
    subjects = map(subject_of, settings + [FaceSettings(seed=seed) for seed in range(5)])
    return [build_face(subject.surface, subject.landmarks, SCENARIO) for subject in subjects]


def view(face, seed, world="typical", noise=0.1):
    """From 140 mm above the couch's mark, of a head up to 30 mm and 7° off it on each axis."""
    rng, straight = np.random.default_rng(seed), lying(SCENARIO, face.scan_from_head)
    centre = apply(straight, face.centre)
    truth = pose(centre + rng.uniform(-0.03, 0.03, 3), rng.uniform(-0.12, 0.12, 3)) @ pose(-centre) @ straight
    tool = straight @ face.scan_from_head @ poses_along(np.array([0, 0.03, 0.14]), -np.eye(3)[2], -np.eye(3)[1])
    true = TruthSpec(world, {"camera": {"noise": noise}}).draw(SCENARIO, seed)
    camera = SimCamera(SCENARIO, true, face.shielded, lambda _: inverse(truth) @ tool, Faults([]), rng)
    return median_frame([camera.expose(number / 30, D405.thinned(STEP)) for number in range(FRAMES)]), tool, truth


@pytest.mark.parametrize(("world", "noise", "within"), [("ideal", 0.1, 0.0003), ("typical", 0.17, 0.001)])
def test_each_face_is_found_and_no_other_passes_for_it(faces, world, noise, within):
    views = [view(face, seed, world, noise) for seed, face in enumerate(faces)]
    finders = [HeadFinder(one, SCENARIO) for one in faces]
    misfits = np.zeros((len(faces), len(faces)))
    for present, scanned in itertools.product(range(len(faces)), repeat=2):
        frame, tool, truth = views[present]
        found = finders[scanned].match(frame, tool, [lying(SCENARIO, faces[scanned].scan_from_head)])
        misfits[present, scanned] = found.misfit
        assert found.is_the_scans == (present == scanned)
        if present == scanned:
            marks = faces[present].landmarks.points
            assert np.abs(apply(found.base_from_scan, marks) - apply(truth, marks)).max() < within
    print("misfits in mm, face on the couch by scan:\n", np.round(1e3 * misfits, 2))
    same = np.eye(len(faces), dtype=bool)
    assert misfits[same].max() < MOST_MISFIT < misfits[~same].min()


def test_a_face_whose_cheeks_have_settled_is_still_the_scans(faces):
    for seed, face in enumerate(faces[2:4]):
        settled = replace(face.surface, vertices=face.surface.vertices + moves_of("settled", face))
        frame, tool, _ = view(replace(face, surface=settled), seed)
        found = HeadFinder(face, SCENARIO).match(frame, tool, [lying(SCENARIO, face.scan_from_head)])
        assert found.misfit > MOST_MISFIT
        assert found.is_the_scans


def test_an_empty_couch_is_refused(faces):
    frame, tool, _ = view(faces[0], 0)
    frame.frame.depth[frame.frame.depth > 0.13] = 0
    with pytest.raises(InputError, match="too little of the face"):
        HeadFinder(faces[0], SCENARIO).find(frame, tool, [lying(SCENARIO, faces[0].scan_from_head)])
