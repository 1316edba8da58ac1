"""The gap from a pulse's light to a keep-out, where a distance from the spot's middle would mislead."""

from dataclasses import replace

import numpy as np
import pytest

from twin.face.aim import aim
from twin.face.face import build_face
from twin.geometry.frames import apply, poses_along
from twin.settings.spot import RectangularSpot, RoundSpot

MOLE = 0.002


@pytest.mark.parametrize(
    ("spot", "roll", "reaches"),
    [
        (RoundSpot(0.01), 0.0, 0.005),
        (RectangularSpot((0.01, 0.01)), 0.0, 0.005),
        (RectangularSpot((0.01, 0.01)), np.pi / 4, 0.005 * 2**0.5),
        (RectangularSpot((0.016, 0.006)), 0.0, 0.008),
        (RectangularSpot((0.016, 0.006)), np.pi / 2, 0.003),
    ],
)
def test_the_gap_to_a_mole_is_from_the_part_of_the_spot_that_faces_it(job, spot, roll, reaches):
    chart = job.face.regions["forehead"].chart
    target, mole = chart.lift(np.array([[0.0, 0.006], [0.012, 0.006]]))
    scenario = job.scenario.changed(keep_out=[{"point": mole.tolist(), "radius": MOLE}])
    face = build_face(job.face.surface, job.face.landmarks, scenario, job.face.seen)
    across, up, outwards = chart.scan_from_chart[:3, :3].T
    pose = poses_along(target + 0.03 * outwards, -outwards, np.cos(roll) * across + np.sin(roll) * up)[None]
    gaps = face.gaps(pose, aim(face.shielded, pose), spot, beyond=0.01)
    assert gaps.others[0] == pytest.approx(0.012 - MOLE - reaches, abs=0.0007)


def test_light_that_passes_the_edge_of_the_head_is_not_clear_of_anything(job):
    """The beam's middle is on the side of the jaw, and its rim goes by."""
    face = job.face
    left, _, forwards = face.scan_from_head[:3, :3].T
    starts = apply(face.scan_from_head, np.array([(x, -0.05, 0.08) for x in np.arange(0.04, 0.1, 0.0005)]))
    poses = poses_along(starts, np.tile(-forwards, (len(starts), 1)), left)
    aims = aim(face.shielded, poses)
    last = np.flatnonzero(np.isfinite(aims.incidences))[-1]
    flat = replace(aims, incidences=0 * aims.incidences)  # so that the slope alone does not refuse it
    gaps = face.gaps(poses, flat, RoundSpot(0.014), beyond=0.01)
    assert gaps.others[0] > 0.002
    assert gaps.others[last] < 0
