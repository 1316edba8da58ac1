import json
import os
from importlib.util import find_spec

import numpy as np
import pytest

from tests.formats import samples
from twin.errors import InputError
from twin.formats.recordings import TableLayout
from twin.formats.scans import read_scan
from twin.resources import DEMOS
from twin.workflows.inspect import inspect


def assert_holds(found, expected, where):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, f"{where} {key}")
    else:
        assert found == pytest.approx(expected, abs=2e-5), where


@pytest.mark.parametrize("listing", ["expected.json", "expected_more.json", "expected_reported.json"])
def test_every_shared_file_holds_what_was_read_independently(shared, listing):
    for line, expected in json.loads((shared / "data" / listing).read_text()).items():
        name, *words = line.split()
        options = dict(zip(words[::2], words[1::2], strict=True))
        layout = TableLayout(rate=float(options.get("--rate", 0)) or None)
        if "refused" in expected:
            with pytest.raises(InputError) as refusal:
                inspect(shared / "data" / name)
            assert expected["refused"] in str(refusal.value).split(name)[1]
        elif not name.endswith(".bag") or find_spec("pyrealsense2") or os.environ.get("CI"):
            assert_holds(inspect(shared / "data" / name, options.get("--units"), layout).facts, expected, name)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.csv", samples.plain(), {"kind": "recording", "frames": 4}),
        ("a.txt", samples.trc(), {"kind": "recording", "tracks": {"Lost": {"missing": 4, "first": None}}}),
        ("a.csv", "x,y,z,quality\n1,2,3,9\n4,5,6,9\n", {"kind": "cloud", "points": 2}),
        ("a.csv", "Pronasale,1,2,3\nmole,4,5,6\n", {"kind": "landmarks", "points": 2}),
        ("a.toml", '[treatment]\nregions = ["chin"]\n', {"kind": "scenario", "regions": ("chin",)}),
        ("a.toml", '[robot]\nhost = "127.0.0.9"\n[relay]\nboard = "lcus"\nport = "x"', {"kind": "cell", "arm": "ur5"}),
    ],
    ids=range(6),
)
def test_the_content_tells_what_a_text_is(tmp_path, name, text, expected):
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert_holds(inspect(tmp_path / name).facts, expected, name)


@pytest.mark.parametrize("header", ["", "x,y,z", "a,b,c"])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_table_that_moves_smoothly_is_no_cloud(tmp_path, header, noise):
    angles = np.r_[np.zeros(300), np.arange(1500) / 60]
    path = np.column_stack([20 * np.cos(angles) + angles, 30 * np.sin(angles), 500 + 0 * angles])
    path += np.random.default_rng(0).normal(0, noise, path.shape)
    np.savetxt(tmp_path / "a.csv", path, "%.3f", ",", header=header, comments="")
    with pytest.raises(InputError, match=r"is a motion and no point cloud.*--columns.*--rate"):
        inspect(tmp_path / "a.csv")
    assert inspect(tmp_path / "a.csv", "mm", TableLayout.parse("x=1,y=2,z=3", 100)).facts["frames"] == 1800


def test_a_motion_is_found_behind_other_columns(tmp_path):
    angles = np.arange(200) / 10
    forces = np.random.default_rng(0).normal(0, 5, (200, 3))
    table = np.column_stack([forces, np.cos(angles), np.sin(angles), angles])
    np.savetxt(tmp_path / "a.csv", table, "%.3f", ",", header="f1,f2,f3,p1,p2,p3", comments="")
    with pytest.raises(InputError, match="is a motion and no point cloud"):
        inspect(tmp_path / "a.csv")


def test_a_cloud_with_normals_and_curvature_is_no_tum_trajectory(tmp_path):
    points = np.random.default_rng(0).uniform(0, 1, (50, 4))
    np.savetxt(tmp_path / "a.txt", np.hstack([points, [[0, 0, 1, 0.01]] * 50]), "%.3f")
    assert inspect(tmp_path / "a.txt").facts["kind"] == "cloud"


@pytest.mark.parametrize("order", ["by lines", "as meshed", "shuffled", "sorted"])
def test_a_cloud_is_one_in_whatever_order_it_was_saved(tmp_path, order):
    across, down = np.mgrid[-60:60:2.0, -80:80:2.0].reshape(2, -1)
    face = read_scan(DEMOS / "synthetic_face.ply").vertices
    points = {
        "by lines": np.column_stack([across, down, 300 + (across**2 + down**2) / 200]),
        "as meshed": face,
        "shuffled": np.random.default_rng(0).permutation(face),
        "sorted": face[np.argsort(face[:, 1])],
    }[order]
    np.savetxt(tmp_path / "a.txt", points, "%.5f")
    assert inspect(tmp_path / "a.txt").facts["kind"] == "cloud"


def test_the_command_prints_names_as_text_and_refuses_with_status_2(twin, tmp_path):
    name = "[bold]\x1b[2J=1+1"
    (path := tmp_path / "a b.csv").write_text(samples.motive([0, 0, 0, 1]).replace("Pièce", name))
    assert r"[bold]\x1b[2J=1+1" in twin("inspect", path).stdout
    assert list(json.loads(twin("inspect", path, "--json").stdout)["tracks"]) == [name]
    refused = twin("inspect", tmp_path / "gone.csv")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "gone.csv" in refused.stderr and "no such file" in refused.stderr
