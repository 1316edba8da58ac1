"""A depth PNG, with its intrinsics in each form that they come in. The scene is a tilted plane."""

import contextlib
import json

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tests.formats import samples
from twin.errors import InputError
from twin.formats.scans import read_scan_file
from twin.resources import ASSETS
from twin.store.landmarks.subject import read_subject
from twin.workflows.landmarks.proposal import Scale, open_scan

LENS = {"fx": 40.5, "fy": 44.0, "cx": 15.5, "cy": 11.25}
MATRIX = np.array([[40.5, 0, 15.5], [0, 44, 11.25], [0, 0, 1]])
NORMAL, DISTANCE = np.array([0.3, -0.2, 1]), 0.4
ROWS, COLUMNS = np.mgrid[:24, :32]
DEPTHS = DISTANCE / (np.dstack([COLUMNS, ROWS, np.ones_like(ROWS)]) @ np.linalg.inv(MATRIX).T @ NORMAL)
ROS = f"""image_width: 32
image_height: 24
camera_name: d405
camera_matrix:
  rows: 3
  cols: 3
  data: {MATRIX.ravel().tolist()}
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [0, 0, 0, 0, 0]
"""


def message(width=32, height=24, matrix=MATRIX, binning=0, roi=(0, 0, 0, 0)):
    """A `sensor_msgs/CameraInfo`."""
    region = dict(zip(("x_offset", "y_offset", "width", "height"), roi, strict=True))
    sensor = {"header": {"frame_id": "depth"}, "height": height, "width": width, "k": matrix.ravel().tolist()}
    return sensor | {"binning_x": binning, "binning_y": binning, "roi": region | {"do_rectify": False}}


SHIFT = np.array([[0, 0, 100], [0, 0, 60], [0, 0, 0]])
INTRINSICS = {
    "face_depth.yaml": 2 * (yaml.safe_dump(message(), sort_keys=False) + "---\n"),
    "camera_info.txt": yaml.safe_dump(message(640, 480, MATRIX + SHIFT, roi=(100, 60, 32, 24))),
    "camera_info.json": json.dumps(message(64, 48, MATRIX * [[2], [2], [1]], binning=2)),
    "camera.yml": "%YAML:1.0\n---\n" + ROS.replace("camera_matrix:", "camera_matrix: !!opencv-matrix"),
    "face_depth.json": json.dumps(LENS),
    "intrinsics.json": json.dumps({"width": 32, "height": 24, "intrinsic_matrix": MATRIX.T.ravel().tolist()}),
    "camera.json": json.dumps({"color": LENS | {"fx": 99}, "depth_intrinsics": {"K": MATRIX.tolist()}}),
    "camera_info.yaml": ROS,
    "camera-intrinsics.txt": samples.lines(MATRIX),
    "face_depth_metadata.csv": "Resolution x,32\nResolution y,24\nFx,40.5\nFy,44\nPPx,15.5\nPPy,11.25\n",
}


@pytest.fixture
def read(tmp_path):
    def written_and_read(name, intrinsics, steps_per_metre=1000):
        steps = (DEPTHS * steps_per_metre).round().astype(np.uint16)
        steps[0, :2] = 0, 65535
        Image.fromarray(steps).save(tmp_path / "face_depth.png")
        (tmp_path / name).write_bytes(intrinsics.encode() if isinstance(intrinsics, str) else intrinsics)
        return read_scan_file(tmp_path / "face_depth.png")

    return written_and_read


@pytest.mark.parametrize("name", INTRINSICS)
def test_each_form_of_intrinsics_puts_the_points_on_the_plane(read, name):
    cloud, notes = read(name, INTRINSICS[name])
    assert len(cloud.vertices) == 24 * 32 - 2
    assert cloud.vertices @ NORMAL == pytest.approx(DISTANCE, abs=6e-4)
    assert "taken as millimetres" in notes[1]


@pytest.mark.parametrize("scale", [1e-4, 10_000])
def test_the_depth_scale_may_be_given_either_way_up(read, scale):
    cloud, _ = read("intrinsics.json", json.dumps(LENS | {"depth_scale": scale}), 10_000)
    assert cloud.vertices @ NORMAL == pytest.approx(DISTANCE, abs=6e-5)


def test_tenths_of_a_millimetre_with_no_stated_unit_are_not_blamed_on_the_landmarks(read, tmp_path):
    read("intrinsics.json", json.dumps(LENS), 10_000)
    marks = ASSETS / "demos/synthetic_face.landmarks.json"
    cause = r"^\S*face_depth.png: its unit of depth is not stated.*0.0001 for a D405"
    with pytest.raises(InputError, match=cause):
        read_subject(tmp_path / "face_depth.png", marks)
    with pytest.raises(InputError, match=cause):
        open_scan(tmp_path / "face_depth.png", Scale()).proposed()


def test_each_point_has_its_own_pixels_colour(read, tmp_path):
    picture = Image.fromarray(np.dstack([COLUMNS, ROWS, ROWS]).astype(np.uint8))
    picture.save(tmp_path / "face_color.png")
    cloud, _ = read("intrinsics.json", json.dumps(LENS))
    assert (cloud.vertices @ MATRIX.T / cloud.vertices[:, 2:])[:, :2] == pytest.approx(cloud.colours[:, :2], abs=1e-9)
    picture.resize((64, 48)).save(tmp_path / "face_color.png")
    cloud, notes = read("intrinsics.json", json.dumps(LENS | {"coeffs": [0.1, 0, 0, 0, 0]}))
    assert cloud.colours is None
    assert "distortion is left out" in notes[-2]
    assert "not the depth image's size" in notes[-1]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("other.json", LENS, "no intrinsics beside it.*face_depth.json"),
        ("intrinsics.json", {"fx": 40}, "intrinsics.json: holds no fx, fy, cx and cy"),
        ("intrinsics.json", LENS | {"width": 64, "height": 48}, "are for 64 × 48"),
        ("intrinsics.json", LENS | {"cx": 31.5}, "put the centre at"),
        ("intrinsics.json", LENS | {"fx": 0}, "above 0"),
        ("intrinsics.json", LENS | {"depth_scale": 1}, "metres in one step"),
    ],
)
def test_intrinsics_that_do_not_fit_are_refused(read, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(name, json.dumps(content))


def test_a_picture_of_depth_is_refused(tmp_path):
    Image.fromarray(ROWS.astype(np.uint8)).save(tmp_path / "a.png")
    with pytest.raises(InputError, match="16 bits"):
        read_scan_file(tmp_path / "a.png")


@pytest.mark.parametrize("name", ["intrinsics.json", "camera_info.yaml"])
def test_damaged_intrinsics_are_refused_or_still_sound(read, name):
    @settings(max_examples=30)
    @given(st.data())
    def check(data):
        with contextlib.suppress(InputError):
            cloud, _ = read(name, data.draw(samples.damaged(INTRINSICS[name].encode())))
            assert np.isfinite(cloud.vertices).all()

    check()
