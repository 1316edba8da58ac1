import numpy as np
import pytest

from twin.planning.path.tool_field import ToolField
from twin.planning.shots.atlas import Atlas
from twin.planning.shots.crowding import in_a_crowd, uncrowded
from twin.planning.shots.shot_area import ShotArea


@pytest.fixture(scope="module")
def square_of(job):
    """Four shots on the forehead, with that many metres between opposite ones."""
    region = job.face.regions["forehead"]
    area = ShotArea(job.face, ToolField.over(job.face, region, job.scenario), np.empty((0, 3)), job.scenario)
    atlas = Atlas([area], job.scenario, np.empty((0, 4, 4)))
    corners = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) / 2
    middle = region.shape.centroid.coords[0]
    return lambda diagonal: (atlas, atlas.checked(atlas.place(region.chart.lift(middle + diagonal * corners))))


@pytest.mark.parametrize(("diagonal", "crowded", "left"), [(0.013, False, 4), (0.011, True, 4), (0.006, True, 3)])
def test_a_shot_steps_out_of_a_crowd_and_is_left_out_only_if_no_small_step_will_do(square_of, diagonal, crowded, left):
    atlas, shots = square_of(diagonal)
    parted = uncrowded(atlas, shots)
    assert in_a_crowd(shots.poses, atlas.scenario).all() == crowded
    assert len(parted) == left and not in_a_crowd(parted.poses, atlas.scenario).any()
    assert np.linalg.norm(parted.spots - shots.spots[:left], axis=1).max() < 0.0015
