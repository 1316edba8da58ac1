import contextlib
import struct
import sys

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from tests.formats import lab_samples, samples
from tests.formats.samples import COLOURS, CORNERS, SAVED_AS, TRIANGLES
from twin.errors import InputError
from twin.formats.scans import read_scan, read_scan_file, write_ply
from twin.geometry.surface import Surface


def glb():
    scene, shift = trimesh.Scene(), trimesh.transformations.translation_matrix([0, 0, 8])
    for faces in ([[0, 1, 2], [0, 2, 3]], [[1, 4, 2]]):
        part = trimesh.Trimesh(CORNERS - (0, 0, 8), faces, vertex_colors=COLOURS, process=False)
        scene.add_geometry(part, transform=shift)
    return scene.export(file_type="glb")


TEXTS = {"a.obj": samples.obj(), "a.ply": samples.text_ply(), "a.stl": samples.text_stl()}
MESHES = {name: text.encode() for name, text in TEXTS.items()} | {
    "little.ply": samples.binary_ply("<"),
    "big.PLY": samples.binary_ply(">"),
    "binary.stl": samples.binary_stl(),
    "a.glb": glb(),
}
COLOURED = samples.lines([*at, *colour] for at, colour in zip(CORNERS, COLOURS, strict=True))
CLOUDS = {f"{form}.pcd": samples.pcd(form) for form in ("ascii", "binary", "binary_compressed")} | {
    "a.xyz": COLOURED.encode(),
    "a.pts": f"5\n{COLOURED}".replace(".", ",").encode(),
    "a.csv": f"//X Y Z R G B\n{COLOURED}".replace(" ", ",").encode(),
    "cloud.ply": (samples.ply_header("ascii").replace("face 2", "face 0") + COLOURED).encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("têtes et visages")

    def written_and_read(name, raw):
        (folder / name).write_bytes(raw)
        return read_scan(folder / name)

    return written_and_read


def test_the_vertex_colours_of_a_gltf_are_linear(read):
    in_srgb = 255 * (np.unique(COLOURS, axis=0) / 255) ** (1 / 2.2)  # nearly
    assert np.unique(read("a.glb", MESHES["a.glb"]).colours, axis=0) == pytest.approx(in_srgb, abs=3)


@pytest.mark.parametrize("name", MESHES)
def test_every_mesh_format_gives_the_same_triangles_and_colours(read, name):
    scan = read(name, MESHES[name])
    assert sorted(scan.vertices[scan.faces].tolist()) == sorted(TRIANGLES.tolist())
    if not name.endswith((".stl", ".glb")):  # the one has no colours, and the other linear ones
        assert {(*at, *rgb) for at, rgb in zip(scan.vertices, scan.colours, strict=True)} == {
            (*at, *rgb) for at, rgb in zip(CORNERS, COLOURS, strict=True)
        }


@pytest.mark.parametrize("name", CLOUDS)
def test_every_cloud_format_gives_the_valid_points_and_colours(read, name):
    scan = read(name, CLOUDS[name])
    assert (scan.vertices.tolist(), scan.colours.tolist(), len(scan.faces)) == (CORNERS.tolist(), COLOURS.tolist(), 0)


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("name", TEXTS)
def test_a_text_mesh_reads_alike_however_it_was_saved(read, name, saved):
    scan = read(name, SAVED_AS[saved](TEXTS[name].replace("\\\n", "")))
    assert np.array_equal(scan.vertices[scan.faces], TRIANGLES)


def test_strips_keep_one_winding_and_cover_the_grid(shared):
    scan = read_scan(shared / "data/awkward/tristrips.ply")
    assert trimesh.Trimesh(scan.vertices, scan.faces).face_normals.tolist() == [[0, 0, 1]] * 8


def test_a_long_obj_counts_backwards_across_its_blocks(read):
    text = "".join(f"v {at} 0 0\nv {at} 1 0\n#{'-' * 3000}\nv {at} 0 1\nf -3 -2 -1\n" for at in range(3000))
    assert np.array_equal(read("long.obj", text.encode()).faces.ravel(), np.arange(9000))


@pytest.mark.parametrize("colours", [None, COLOURS])
def test_a_written_ply_is_exact_far_from_the_origin(tmp_path, colours):
    surface = Surface(CORNERS / 7 + 1e5, np.array([[0, 1, 2], [0, 2, 3], [1, 4, 2]]), colours)
    write_ply(surface, path := tmp_path / "face.ply")
    for back in (read_scan(path), trimesh.load_mesh(path, process=False)):
        assert np.array_equal(back.vertices, surface.vertices)
        assert np.array_equal(back.faces, surface.faces)
    assert np.array_equal(read_scan(path).colours, colours)


@pytest.mark.parametrize(
    ("name", "raw", "cause"),
    [
        ("a.ply", MESHES["little.ply"].replace(b"vertex 5", b"vertex 1000000000"), "1,000,000,000 vertices.*limit"),
        ("a.pcd", CLOUDS["binary.pcd"].replace(b"POINTS 105", b"POINTS 1000000000"), "limit"),
        ("a.stl", bytes(80) + struct.pack("<I", 10**9) + bytes(50), "limit"),
        ("a.pts", b"1000000000\n1 2 3\n", "limit"),
        ("a.ply", MESHES["little.ply"][:-5], "cut short"),
        ("a.ply", MESHES["a.ply"].replace(b"face 2", b"face 1"), "more than its header"),
        ("a.stl", MESHES["binary.stl"][:-5], "cut short"),
        ("a.stl", MESHES["a.stl"][:-9], "cut short"),
        ("a.glb", MESHES["a.glb"][:-5], "cut short"),
        ("a.pcd", CLOUDS["binary_compressed.pcd"][:-2] + b"\x5f\xff", "damaged"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 0 1 2\n", "none of its 3 vertices"),
        ("a.obj", b"v 0 0 0\nv 1 0 nan\nv 0 1 0\nf 1 2 3\n", "finite"),
        ("a.obj", b"v 0 0 0\nv 1 0 -1.#IND00\nv 0 1 0\nf 1 2 3\n", "finite"),
        ("a.obj", TEXTS["a.obj"].encode("utf-16-le"), "UTF-16 with no byte-order mark"),
        ("a.obj", b"v 0 0 0\nv 1 0 1.2.3\n", "'1.2.3'"),
        ("a.obj", b"<html>Not found</html>", "no valid point"),
        ("a.obj", b"", "empty"),
        ("a.obj", b"version https://git-lfs", "LFS"),
        ("a.csv", lab_samples.workstation().encode(), "recording of a motion"),
        ("a.fbx", b"Kaydara", "OBJ, PLY"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_scan_is_refused_by_name_and_cause(read, name, raw, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read(name, raw)


@pytest.mark.parametrize(
    ("name", "raw", "note"),
    [
        ("a.obj", MESHES["a.obj"], "'gone.mtl' is not in the scan's folder"),
        ("a.obj", MESHES["a.obj"] + b"l 1 2\n", "lines, curves"),
        ("a.obj", MESHES["a.obj"] + b"f 1 2 3 4 5\n", "convex"),
        ("a.obj", MESHES["a.obj"] + b"v 1 2 3\n", "colours are missing"),
        ("a.ply", MESHES["a.ply"].replace(b"end_h", b"element edge 1\nproperty int a\nend_h") + b"1\n", "'edge'"),
        ("a.ply", MESHES["a.ply"].replace(b"comment", b"comment TextureFile a.png\ncomment"), "texture is left out"),
        ("a.stl", MESHES["binary.stl"][:-1] + b"\x80", "colours are left out"),
        ("a.pcd", CLOUDS["binary.pcd"].replace(b"POINTS 105", b"POINTS 4"), "More data follows the 4 points"),
        ("a.pcd", CLOUDS["binary.pcd"].replace(b"POINTS", b"VIEWPOINT 1 0 0 1 0 0 0\nPOINTS"), "VIEWPOINT"),
        ("a.pts", b"3\n1 2 3\n4 5 6\n", "promises 3 points, and it holds 2"),
        ("a.xyz", b"1 2 3 0.5 0.1 0.2\n", "3 further columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_reader_leaves_out_is_said(tmp_path, name, raw, note):
    (tmp_path / name).write_bytes(raw)
    assert note in " ".join(read_scan_file(tmp_path / name).notes)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.obj").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(InputError, match="2,000 MB, and the limit"):
        read_scan(path)


def test_a_camera_recording_says_which_extra_it_needs(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrealsense2", None)
    with pytest.raises(InputError, match="hardware"):
        read("a.bag", b"#ROSBAG V2.0\n")


@pytest.mark.parametrize("name", MESHES | CLOUDS)
@given(st.data())
def test_a_damaged_scan_is_refused_or_still_sound(read, name, data):
    with contextlib.suppress(InputError):
        scan = read(name, data.draw(samples.damaged((MESHES | CLOUDS)[name])))
        assert len(scan.vertices)
        assert np.isfinite(scan.vertices[scan.faces]).all()
