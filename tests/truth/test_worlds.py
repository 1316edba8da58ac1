"""The named worlds against the ranges of docs/truth.md, which are written out again here."""

import math

import numpy as np
import pytest

from twin.settings.cell import Cell
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec, as_believed

FIGURES = {
    "stamp_error": lambda truth: truth.camera.stamp_error,
    "latency": lambda truth: truth.camera.latency - 0.035,
    "noise": lambda truth: truth.camera.noise / 0.1,
    "depth_scale": lambda truth: truth.camera.depth_scale - 1,
    "mount shift": lambda truth: math.hypot(*truth.camera.mount_error[:3]),
    "mount turn": lambda truth: math.degrees(math.hypot(*truth.camera.mount_error[3:])),
    "arm": lambda truth: truth.arm.dead_time + truth.arm.lag - 0.034,
    "dead share": lambda truth: truth.arm.dead_time / (truth.arm.dead_time + truth.arm.lag),
    "laser": lambda truth: truth.laser.delay - 0.01,
    "beam shift": lambda truth: math.hypot(*truth.tool.beam_error[:3]),
    "beam turn": lambda truth: math.degrees(math.hypot(*truth.tool.beam_error[3:])),
    "melanin": lambda truth: truth.skin.melanin_ratio,
}
RANGES = {  # typical, then hard
    "stamp_error": [(0, 0.016), (-0.01, 0.03)],
    "latency": [(-0.01, 0.01), (-0.01, 0.04)],
    "noise": [(1, 1.7), (1, 2.6)],
    "depth_scale": [(-0.003, 0.003), (-0.015, 0.015)],
    "mount shift": [(0, 0.0003), (0, 0.001)],
    "mount turn": [(0, 0.1), (0, 0.3)],
    "arm": [(-0.006, 0.006), (-0.015, 0.025)],
    "dead share": [(0, 1), (0, 1)],
    "laser": [(-0.002, 0.002), (-0.005, 0.005)],
    "beam shift": [(0, 0.0002), (0, 0.0005)],
    "beam turn": [(0, 0.2), (0, 0.5)],
    "melanin": [(0.85, 1.15), (0.7, 1.3)],
}


@pytest.mark.parametrize(("world", "column", "self_limited"), [("typical", 0, 0.0), ("hard", 1, 0.25)])
def test_each_figure_is_drawn_evenly_from_its_range(world, column, self_limited):
    truths = [TruthSpec(world).draw(Cell(), seed) for seed in range(600)]
    for name, figure in FIGURES.items():
        low, high = RANGES[name][column]
        shares = np.sort([(figure(truth) - low) / (high - low) for truth in truths])
        assert shares[0] >= 0 and shares[-1] <= 1, name
        assert shares == pytest.approx(np.linspace(0, 1, len(shares)), abs=0.08), name
    assert np.mean([truth.arm.speed_limit == 0.1 for truth in truths]) == pytest.approx(self_limited, abs=0.05)


def test_worlds_are_drawn_about_what_the_cell_believes():
    cell = Scenario().changed(camera={"stamp_error": 0.02, "latency": 0.09, "noise": 0.2}, arm={"servo_lag": 0.08})
    ideal = as_believed(cell)
    assert (ideal.camera.stamp_error, ideal.camera.latency, ideal.camera.noise) == (0.02, 0.09, 0.2)
    assert (ideal.arm.dead_time, ideal.arm.lag) == pytest.approx((0.074, 0.006))
    assert np.array_equal(ideal.flange_from_tool(cell), cell.tool.flange_from_tool)
    assert 0.02 < TruthSpec("typical").draw(cell, 0).camera.stamp_error < 0.036


def test_fixing_one_value_leaves_the_others_as_the_seed_drew_them():
    drawn = TruthSpec("hard").draw(Cell(), 3).model_dump()
    fixed = TruthSpec("hard", {"camera": {"latency": 0.2}}).draw(Cell(), 3).model_dump()
    assert fixed == drawn | {"camera": drawn["camera"] | {"latency": 0.2}}
    assert TruthSpec("hard", {"seed": 3}).draw(Cell(), 99).model_dump() == drawn


@pytest.mark.parametrize("fixed", [{}, {"latency": 0.005}, {"stamp_error": 0.05}])
def test_no_frame_is_drawn_to_be_stamped_after_it_arrives(fixed):
    cameras = [TruthSpec("hard", {"camera": fixed}).draw(Cell(), seed).camera for seed in range(200)]
    assert all(camera.stamp_error <= camera.latency and fixed.items() <= dict(camera).items() for camera in cameras)
