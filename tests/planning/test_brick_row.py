import numpy as np

from twin.planning.shots.brick_row import STEPS_PER_BRICK, BrickRow


def row(fill, joints=()):
    is_at_joint = np.isin(np.arange(len(fill)), joints)
    return BrickRow(np.array(fill, float), np.full(len(fill), 0.06), is_at_joint, STEPS_PER_BRICK, 4, 8)


def test_a_row_of_four_bricks_length_gets_four_end_to_end():
    assert row([0] * 15 + [1] * 120 + [0] * 15).best_places() == [30, 60, 90, 120]


def test_a_hole_gets_no_brick():
    assert row([0] * 15 + [1] * 30 + [0] * 60 + [1] * 30 + [0] * 15).best_places() == [30, 120]


def test_joints_keep_off_those_of_the_row_before():
    fill = [0] * 30 + [1] * 120 + [0] * 30
    below = row(fill).joints_of(row(fill).best_places())
    staggered = row(fill, below)
    joints = staggered.joints_of(staggered.best_places())
    assert len(below) == 3 and joints
    assert np.abs(np.subtract.outer(joints, below)).min() >= 4
