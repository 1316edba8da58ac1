import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from twin.devices import D405
from twin.errors import InputError
from twin.geometry.frames import apply
from twin.geometry.surface import Surface
from twin.hardware.stream import StreamCamera
from twin.robot.placement import tool_from_camera
from twin.settings.cell import Cell
from twin.settings.scenario import FaultSettings
from twin.sim.camera import SimCamera
from twin.sim.emulators.depth import DepthEmulator
from twin.sim.emulators.ports import ListeningPort
from twin.sim.faults import Faults
from twin.truth.worlds import as_believed

CELL, EPOCH = Cell(), 500.0
# A wall that slopes, 50 mm beyond the aperture at the beam.
WALL = Surface(np.array([[-1, -1, -0.15], [1, -1, -0.15], [0, 2, 0.45]]), np.array([[0, 1, 2]]))


@pytest.fixture
def frames(host):
    """frames(step, seconds, *faults): each frame that arrives, with the twin's time of its arrival."""

    def watch(step, seconds, *injected):
        faults = Faults(FaultSettings(name=name, at=0.5) for name in injected)
        camera = SimCamera(CELL, as_believed(CELL), WALL, lambda _: np.eye(4), faults, np.random.default_rng(0))
        with closing(DepthEmulator(host, camera, faults)) as server, ThreadPoolExecutor(1) as pool:
            connecting = pool.submit(StreamCamera, server.address, step)
            while not connecting.done():
                server.pump(0.0, EPOCH)
            with closing(connecting.result()) as client:
                for now in np.arange(0, seconds, 0.008):
                    server.pump(now, EPOCH)
                    if frame := client.poll():
                        yield now, frame

    return watch


@pytest.mark.parametrize("step", [1, 10])
def test_frames_of_any_size_show_the_scene_and_are_dated_by_their_exposure(frames, step):
    now, frame = next(frames(step, 10.0))
    points = apply(tool_from_camera(CELL), frame.points())
    wall = points[np.hypot(points[:, 0], points[:, 1]) > 0.03]
    assert frame.lens == D405.thinned(step)
    assert np.quantile(np.abs(wall[:, 2] - 0.05 - 0.2 * wall[:, 1]), 0.95) < 0.0015
    assert frame.time == EPOCH
    assert now >= 0.035


def test_the_stream_keeps_the_cameras_rate_until_it_drops_out(frames):
    exposures = [frame.time - EPOCH for _, frame in frames(10, 1.0, "camera_dropout")]
    assert exposures == pytest.approx(np.arange(42) / 90)


def test_a_frozen_camera_repeats_its_pixels_under_new_times(frames):
    for (_, before), (now, after) in itertools.pairwise(frames(10, 0.7, "camera_frozen")):
        assert after.time > before.time
        assert np.array_equal(before.depth, after.depth) == (now > 0.5)


def test_a_stream_that_is_not_there_is_refused_with_the_remedy(host):
    with closing(ListeningPort(host, 0)) as port:
        address = port.address
    with pytest.raises(InputError, match="Start `twin emulate`"):
        StreamCamera(address)
