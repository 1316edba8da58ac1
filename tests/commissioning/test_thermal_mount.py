import numpy as np
import pytest

from twin.commissioning.thermal_mount import find_mount
from twin.devices import pixel_rays
from twin.geometry.frames import apply, inverse, pose
from twin.robot.handpiece import handpiece_of
from twin.robot.placement import tool_from_thermal
from twin.settings.cell import Cell
from twin.thermal import ThermalFrame, thermal_lens

CELL = Cell()
LENS = thermal_lens(CELL.thermal.size, CELL.thermal.field_of_view)


def seen_from(mount, behind=33.0):
    rays = pixel_rays(LENS) @ mount[:3, :3].T
    celsius = np.where(np.isfinite(handpiece_of(CELL).surface.ranges(mount[:3, 3], rays)), 23.0, behind)
    return ThermalFrame(0.0, np.random.default_rng(0).normal(celsius, 0.05).reshape(120, 160), LENS)


def sight_of_spot(mount):
    spot = apply(inverse(mount), np.array([0, 0, CELL.tool.standoff]))
    return 0.15 * spot[:2] / spot[2]


@pytest.mark.parametrize("seed", range(4))
def test_the_nozzles_outline_places_the_spot_to_a_millimetre(seed):
    shift, turn = np.random.default_rng(seed).uniform(-1, 1, (2, 3))
    true = tool_from_thermal(CELL) @ pose(0.002 * shift, 0.035 * turn)
    found = find_mount(CELL, seen_from(true))
    mount = inverse(handpiece_of(CELL).flange_from_tool) @ found.flange_from_camera
    assert not found.doubts and found.moved > 0.002
    assert np.linalg.norm(sight_of_spot(mount) - sight_of_spot(true)) < 0.001


def test_with_nothing_warm_behind_the_nozzle_there_is_no_result():
    assert "something warm" in find_mount(CELL, seen_from(tool_from_thermal(CELL), behind=23.5)).doubts[0]
