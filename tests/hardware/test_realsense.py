"""The real driver, through pyrealsense2, on RealSense recordings of the twin's camera."""

import importlib.util
import json
import subprocess
import sys
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from twin.devices import D405
from twin.errors import InputError
from twin.geometry.frames import apply, pose
from twin.hardware.depth import depth_frame
from twin.hardware.realsense import RealSense, first_points
from twin.hardware.realsense_pipeline import bound_exposure, finishes
from twin.perception.head.tracking import DepthTracker
from twin.settings.scenario import Scenario
from twin.sim.camera import SimCamera
from twin.sim.faults import Faults
from twin.truth.worlds import as_believed
from twin.workflows.prepare import prepare

FRAMES, PERIOD = 10, 1 / 30
UNIT = 1e-4
COLOURS = np.random.default_rng(0).integers(256, size=(D405.height, D405.width, 3), dtype=np.uint8)


@pytest.fixture(scope="module", autouse=True)
def library(require):
    require(importlib.util.find_spec("pyrealsense2"), "pyrealsense2")


def record(path, images, unit=UNIT, distortion=0.0, stamps=(5.0, "hardware_clock"), metadata=None):
    """Write raw depth images as the library's recorder does for a camera. With colour, which repeats framesets.

    The library can drop the first image while it pairs the two streams, so a recording that is played needs several.
    """
    import pyrealsense2 as rs

    device = rs.software_device()
    lens = rs.intrinsics()
    lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy = D405
    lens.model, lens.coeffs = rs.distortion.brown_conrady, [distortion, 0, 0, 0, 0]
    kinds = [(rs.stream.depth, rs.format.z16, 2)] * bool(images) + [(rs.stream.color, rs.format.rgb8, 3)]
    sensors = []
    for uid, (kind, layout, size) in enumerate(kinds):
        sensor, stream = device.add_sensor(kind.name), rs.video_stream()
        stream.type, stream.fmt, stream.bpp, stream.uid, stream.intrinsics = kind, layout, size, uid, lens
        stream.width, stream.height, stream.fps, stream.index = D405.width, D405.height, 30, 0
        sensors.append((sensor, sensor.add_video_stream(stream), size))
        if kind == rs.stream.depth and unit:
            sensor.add_read_only_option(rs.option.depth_units, unit)
    recorder = rs.recorder(str(path), device)
    for sensor, profile, _ in sensors:
        sensor.open(profile)
        sensor.start(lambda frame: None)
    for number, image in enumerate(images or [None]):
        for sensor, profile, size in sensors:
            frame = rs.software_video_frame()
            frame.pixels, frame.bpp, frame.stride = image if size == 2 else COLOURS, size, size * D405.width
            frame.timestamp, frame.domain = (
                1000 * (stamps[0] + number * PERIOD),
                getattr(rs.timestamp_domain, stamps[1]),
            )
            frame.frame_number, frame.profile = number + 1, profile.as_video_stream_profile()
            for name, value in (metadata or {}).items():
                sensor.set_metadata(getattr(rs.frame_metadata_value, name), value)
            sensor.on_video_frame(frame)
        time.sleep(PERIOD)
    for sensor, _, _ in sensors:
        sensor.stop()
        sensor.close()
    del recorder
    return path


def play(path, step, as_live=False, patience=3000):
    """Every frame that polling finds, until a second has passed with none."""
    frames, idle = [], 0
    with closing(RealSense(recording=path, step=step)) as camera:
        camera._live = as_live  # the library takes no stand-in for a live camera
        while idle < (200 if frames else patience):
            frame = camera.poll()
            frames, idle = ([*frames, frame], 0) if frame else (frames, idle + 1)
            assert frame is None or frame.time < time.monotonic()
            time.sleep(0.005)
    return frames


def place_among(images, frame):
    return [np.array_equal(np.rint(frame.depth / UNIT), image) for image in images].index(True)


@pytest.fixture(scope="module")
def face():
    return prepare(Scenario()).face


@pytest.fixture(scope="module")
def scan_from_tool(face):
    return face.scan_from_head @ pose((0, 0.035, 0.045), (np.pi, 0, 0)) @ pose(rotation_vector=(0, 0, np.pi / 2))


@pytest.fixture(scope="module")
def images(face, scan_from_tool):
    cell = Scenario()
    camera = SimCamera(
        cell, as_believed(cell), face.shielded, lambda _: scan_from_tool, Faults([]), np.random.default_rng(0)
    )
    return [np.rint(camera.expose(0, D405).depth / UNIT).astype(np.uint16) for _ in range(FRAMES)]


@pytest.fixture(scope="module")
def recording(images, tmp_path_factory):
    return record(tmp_path_factory.mktemp("camera") / "face.db3", images)


@pytest.mark.slow
@pytest.mark.xdist_group("realtime")
def test_frames_come_back_bit_for_bit_once_each_and_then_no_more(images, recording):
    frames = play(recording, step=1)
    # A stalled machine skips frames, as it would of a live camera.
    which = [place_among(images, frame) for frame in frames]
    assert which == sorted(set(which)) and which[-1] == FRAMES - 1
    assert all(frame.lens == D405 for frame in frames)
    coloured = [frame for frame in frames if frame.colours]
    assert coloured and all(np.array_equal(frame.colours(), COLOURS) for frame in coloured)
    assert (np.diff([frame.time for frame in frames]) > 0).all()


@pytest.mark.slow
@pytest.mark.xdist_group("realtime")
def test_the_tracker_finds_the_head_in_what_the_driver_delivers(face, scan_from_tool, recording):
    frame = play(recording, step=10)[-1]
    sighting = DepthTracker(face, Scenario()).locate(frame, scan_from_tool, pose((0.003, -0.002, 0.002)))
    assert sighting.doubt is None
    assert np.abs(apply(sighting.base_from_scan, face.landmarks.points) - face.landmarks.points).max() < 0.001


@pytest.mark.slow
@pytest.mark.xdist_group("realtime")
def test_the_first_points_are_the_first_image_in_tenths_of_a_millimetre(images, recording):
    rows, columns = np.nonzero(images[0])
    depths = images[0][rows, columns] / 10_000
    expected = np.column_stack([(columns - 423.5) / 440 * depths, (rows - 239.5) / 440 * depths, depths])
    np.testing.assert_allclose(first_points(recording), expected, atol=1e-7)


@pytest.mark.slow
@pytest.mark.xdist_group("realtime")
def test_a_live_frame_is_dated_by_its_exposure_or_not_delivered(images, tmp_path):
    exposed, wall = time.monotonic() - 7, time.time() - 7
    frames = play(record(tmp_path / "a.db3", images, stamps=(wall, "global_time")), 10, as_live=True)
    assert frames[0].time == pytest.approx(exposed, abs=1)
    assert not play(record(tmp_path / "b.db3", images, stamps=(wall, "system_time")), 10, True, patience=200)


@pytest.mark.slow
@pytest.mark.xdist_group("realtime")
@pytest.mark.parametrize(
    ("metadata", "half_exposure", "is_dim"),
    [
        ({"actual_exposure": 4000, "gain_level": 16}, 0.002, False),
        ({"actual_exposure": 30_000, "gain_level": 248}, 0.015, True),
        ({}, 0.015, False),
    ],
)
def test_a_live_frame_is_dated_to_the_middle_of_its_exposure(images, tmp_path, metadata, half_exposure, is_dim):
    readout = time.time() - 7
    path = record(tmp_path / "a.db3", images, stamps=(readout, "global_time"), metadata=metadata)
    with closing(RealSense(recording=path, step=1, max_exposure=0.03, clock=time.time)) as camera:
        camera._live = True
        frame = next(filter(None, (time.sleep(0.005) or camera.poll() for _ in range(3000))))
    its_readout = readout + PERIOD * place_among(images, frame)
    assert its_readout - frame.time == pytest.approx(half_exposure, abs=0.001)
    assert (camera.is_dim, camera.tells_exposure) == (is_dim, bool(metadata))


@pytest.mark.parametrize(
    ("supported", "expected"),
    [
        (True, {"enable_auto_exposure": 1, "auto_exposure_limit_toggle": 1, "auto_exposure_limit": 8000}),
        (False, {"enable_auto_exposure": 0, "exposure": 8000}),
    ],
)
def test_the_exposure_is_limited_or_else_fixed(supported, expected):
    options = {}
    sensor = SimpleNamespace(
        supports=lambda option: supported, set_option=lambda option, value: options.update({option.name: value})
    )
    bound_exposure(sensor, 0.008)
    assert options == expected


def test_a_real_cameras_bag_has_the_independently_counted_points(shared):
    expected = json.loads((shared / "data/expected.json").read_text())["depth/d435_office.bag"]["points"]
    points = first_points(shared / "data/depth/d435_office.bag")
    assert len(points) == expected
    assert 0.5 < np.median(points[:, 2]) < 10  # a room, so the D435's unit was read as a millimetre


@pytest.mark.parametrize(
    ("how", "words"),
    [({"unit": None}, "depth unit"), ({"distortion": 0.1}, "not rectified"), ({"images": []}, "depth")],
)
@pytest.mark.parametrize("read", [first_points, lambda path: RealSense(recording=path)])
def test_a_recording_that_would_give_wrong_points_is_refused(tmp_path, how, words, read):
    path = record(tmp_path / "bad.db3", **{"images": [np.full((480, 848), 1500, np.uint16)]} | how)
    with pytest.raises(InputError, match=words):
        read(path)


@pytest.mark.parametrize("name", ["noise.bag", "noise.db3", "cut.bag", "empty.db3", "absent.bag"])
def test_a_broken_file_is_refused_by_name(shared, tmp_path, name):
    cut = (shared / "data/depth/d435_office.bag").read_bytes()[:100_000]
    if (content := {"noise": b"\xff\x01" * 999, "cut": cut, "empty": b""}.get(name.split(".")[0])) is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        first_points(tmp_path / name)


def test_an_absent_camera_is_found_out_without_starting_it():
    # start() would end in the library's own error, after 15 s.
    with pytest.raises(InputError, match=r"no RealSense camera (is connected|has the serial)"):
        RealSense(serial="000000000000")


def test_a_stop_that_hangs_is_not_waited_for():
    released = threading.Event()
    assert not finishes(released.wait, within=0.05)
    released.set()
    assert finishes(released.wait, within=15)


@pytest.mark.parametrize(
    ("failure", "remedy"),
    [("libusb-1.0.so.0: cannot open shared object file", "apt install libusb"), ("No module named", ".[hardware]")],
)
def test_a_library_that_cannot_be_imported_names_its_remedy(tmp_path, failure, remedy):
    (tmp_path / "pyrealsense2.py").write_text(f"raise ImportError({failure!r})")
    command = [sys.executable, "-c", "from twin.hardware.realsense import RealSense; RealSense()"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert remedy in done.stderr.splitlines()[-1]


def test_a_thinned_frame_keeps_each_pixel_on_its_ray_and_owns_its_memory():
    raw = np.zeros((480, 848), np.uint16)
    raw[30, 840] = 2200
    frame = depth_frame(raw, UNIT, D405, 1.5, step=10)
    raw[:] = 0
    np.testing.assert_allclose(frame.points(), [[0.22 * 416.5 / 440, 0.22 * -209.5 / 440, 0.22]])
