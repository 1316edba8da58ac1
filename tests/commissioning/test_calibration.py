"""Against the twin's truth, in a world with a real D405's blotches at 1.7 times their usual size."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.lab import errors_of, mismeasured
from twin.commissioning.calibration import STATIONS, solve
from twin.commissioning.nozzle import find_nozzle
from twin.commissioning.survey import survey
from twin.commissioning.sweep import sweep
from twin.commissioning.timing import measure_timing
from twin.commissioning.views import steady
from twin.devices import TRACKING_STEP
from twin.errors import InputError
from twin.geometry.frames import pose
from twin.robot.clearance import clearances
from twin.robot.handpiece import handpiece_of
from twin.store.inputs.cell_update import changed
from twin.truth.worlds import TruthSpec
from twin.workflows.calibrate import CellCalibration

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("calibration")]
CAMERA = {"noise": 0.17, "stamp_error": 0.024, "latency": 0.072, "depth_scale": 1.012}
ARM = {"dead_time": 0.024, "lag": 0.016, "speed_limit": 0.1}
WORLD = TruthSpec("hard", {"camera": CAMERA, "arm": ARM})


@pytest.fixture(scope="module")
def world(lab):
    return lab.world(truth=WORLD)


@pytest.fixture(scope="module")
def guess(lab):
    return mismeasured(lab.scenario)


@pytest.fixture(scope="module")
def seen(world, guess):
    return survey(guess, world.devices, STATIONS, lambda share: None, park=True)


@pytest.fixture(scope="module")
def poses(guess, seen):
    return solve(guess, seen)


@pytest.fixture(scope="module")
def posed(guess, poses):
    return changed(guess, CellCalibration(poses, None, ()).changes)


@pytest.fixture(scope="module")
def swept(lab, world, guess, seen):
    with lab.connection(world)(TRACKING_STEP) as devices:
        return sweep(guess, devices, seen.surroundings)


def test_both_mounts_and_the_depths_scale_are_found(lab, world, guess, seen, poses, posed):
    bounds = {"camera, mm": 0.5, "camera, °": 0.15, "nozzle, mm": 0.5, "nozzle, °": 0.3, "scale, %": 0.2}
    before = errors_of(guess, lab.scenario, world.truth)
    after = errors_of(posed, lab.scenario, world.truth)
    for figure, bound in bounds.items():
        assert after[figure] < bound < before[figure], figure
    assert poses.doubts == () and seen.notes == ()


def test_the_delays_the_noise_and_a_robot_that_slows_itself_are_found(seen, poses, posed, swept):
    timing = measure_timing(posed, swept, poses.mount.patches, seen.base_from_flanges)
    written = changed(posed, CellCalibration(poses, timing, ()).changes)
    assert written.camera.stamp_error == pytest.approx(0.024, abs=0.002)
    assert written.camera.latency == pytest.approx(0.072, abs=0.004)
    assert written.camera.noise == pytest.approx(0.17, rel=0.15)
    assert written.arm.servo_lag == pytest.approx(0.04, abs=0.002)
    assert written.arm.dead_time == pytest.approx(0.024, abs=0.004)
    assert timing.speed_limit == pytest.approx(0.1, rel=0.1)
    assert timing.doubts == ()


def test_stamps_that_wander_are_doubted(seen, poses, posed, swept):
    wander = np.linspace(-0.015, 0.015, len(swept.frames))
    frames = [replace(frame, time=frame.time + late) for frame, late in zip(swept.frames, wander, strict=True)]
    timing = measure_timing(posed, replace(swept, frames=frames), poses.mount.patches, seen.base_from_flanges)
    assert "changes from stroke to stroke" in timing.doubts[0]


@pytest.mark.usefixtures("swept")
def test_the_tour_keeps_clear_of_the_true_head_and_fires_nothing(lab, world):
    least = clearances(lab.scenario, lab.face, np.array(world.arm.joints), world.head.start).least
    assert least["head"] > 0.03 and min(least.values()) > 0.01
    assert world.laser.times == []


def test_a_mannequin_that_was_nudged_is_doubted(guess, seen):
    views = [replace(view, base_from_flange=pose((0.003, 0, 0)) @ view.base_from_flange) for view in seen.views[:4]]
    assert "views disagree" in " ".join(solve(guess, replace(seen, views=views + seen.views[4:])).doubts)


@pytest.mark.parametrize(
    ("tool", "words"),
    [
        ({"nozzle_radius": 0.008}, "tool.nozzle_radius"),
        ({"nozzle_length": 0.042}, "tool.nozzle_length"),
        ({"nozzle_taper": 0.0}, "tool.nozzle_taper"),
    ],
)
def test_a_handpiece_that_is_not_as_described_is_doubted(guess, seen, poses, tool, words):
    fixed = steady([view.frame for view in seen.views], 8).points() / poses.depth_scale
    nozzle = find_nozzle(fixed, handpiece_of(guess.changed(tool=tool)))
    assert words in " ".join(replace(poses, nozzle=nozzle).doubts)


def test_a_board_is_doubted(lab, guess):
    lowered = replace(lab.paper, vertices=lab.paper.vertices - 0.03 * lab.face.scan_from_head[:3, 2])
    seen = survey(guess, lab.world(lowered, step=4).devices, STATIONS, lambda share: None)
    assert "mannequin head" in " ".join(solve(guess, seen).doubts)


def test_a_nozzle_that_is_not_in_sight_is_refused(guess, seen):
    with pytest.raises(InputError, match="does not see the nozzle"):
        find_nozzle(seen.patches[0].points, handpiece_of(guess))
