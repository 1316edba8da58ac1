"""Against the twin's truth, with the camera's noise and holes."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

from twin.errors import InputError
from twin.face.surface import Surface
from twin.geometry.frames import pose
from twin.hardware.commissioning.calibration import STATIONS, solve
from twin.hardware.commissioning.nozzle import find_nozzle
from twin.hardware.commissioning.survey import survey
from twin.robot.clearance import clearances
from twin.workflows.calibrate import calibrate, calibrated

pytestmark = pytest.mark.xdist_group("calibration")
BOUNDS = (1.0, 0.3, 1.0, 0.3)


@pytest.fixture(scope="module")
def toured(lab, mismeasured):
    world, believed = lab.world(), mismeasured(lab.scenario)
    return world, believed, survey(believed, world.devices, STATIONS, lambda share: None)


def test_both_mounts_are_found_within_a_millimetre_and_a_third_of_a_degree(lab, toured, errors):
    _, believed, seen = toured
    found = solve(believed, seen)
    assert (errors(believed, lab.scenario) > BOUNDS).all()
    left = errors(calibrated(believed, found), lab.scenario)
    print("camera {:.2f} mm, {:.3f}°; beam {:.2f} mm, {:.3f}°".format(*left))
    assert (left < BOUNDS).all()
    assert found.doubts == () and seen.notes == ()


def test_the_tour_keeps_clear_of_the_true_head_and_fires_nothing(lab, toured):
    world = toured[0]
    least = clearances(lab.scenario, lab.face, np.array(world.arm.joints), world.head.start).least
    assert least["head"] > 0.03 and min(least.values()) > 0.01
    assert world.laser.times == []


@pytest.mark.slow
def test_a_mannequin_that_was_nudged_is_doubted(toured):
    _, believed, seen = toured
    views = [replace(view, base_from_flange=pose((0.003, 0, 0)) @ view.base_from_flange) for view in seen.views[:4]]
    assert "views disagree" in " ".join(solve(believed, replace(seen, views=views + seen.views[4:])).doubts)


@pytest.mark.slow
def test_depths_that_are_too_long_are_measured_and_a_wrong_nozzle_is_doubted(lab, toured, errors):
    _, believed, seen = toured
    views = [replace(view, frame=replace(view.frame, depth=1.014 * view.frame.depth)) for view in seen.views]
    seen = replace(seen, views=views, patches=[patch.scaled(1.014) for patch in seen.patches])
    found = solve(believed.changed(tool={"nozzle_radius": 0.008}), seen)
    assert found.depth_error == pytest.approx(0.014, abs=0.002)
    assert (errors(calibrated(believed, found), lab.scenario)[:2] < BOUNDS[:2]).all()
    assert len(found.doubts) == 2 and "tare" in found.doubts[0] and "nozzle_radius" in found.doubts[1]


@pytest.mark.slow
def test_a_ball_is_doubted(lab):
    ball = trimesh.creation.icosphere(5, 0.1)
    world = lab.world(Surface(ball.vertices + lab.face.centre, np.array(ball.faces)))
    assert "too even" in " ".join(calibrate(lab.scenario, world.devices)[0].doubts)


def test_a_nozzle_that_is_not_in_sight_is_refused(toured):
    with pytest.raises(InputError, match="does not see the nozzle"):
        find_nozzle(toured[2].patches[0].points, pose((-0.03, 0, 0.13)), 0.0065)
