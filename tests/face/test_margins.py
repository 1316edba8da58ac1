"""The gap from a pulse's light to a keep-out, where a distance from the spot's middle would mislead."""

import numpy as np
import pytest

from twin.face.aim import aim
from twin.face.face import build_face
from twin.geometry.frames import poses_along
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
