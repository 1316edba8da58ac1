import contextlib

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from twin.errors import InputError
from twin.formats.scans import read_scan, read_scan_file

RED, GREEN, BLUE, WHITE = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]
PICTURE = Image.fromarray(np.array([[WHITE, BLUE], [RED, GREEN]], np.uint8))
SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 1\nvt 1 1\nvt 1 0\nvt 0 0\nvn 0 0 1\n"
OBJ = f"mtllib my face.mtl\n{SQUARE}usemtl skin\nf 1/4/1 2/3/1 3/2/1 4/1/1\n"


@pytest.fixture
def scan(tmp_path):
    def colours(image, obj=OBJ):
        (folder := tmp_path / "scan/maps").mkdir(parents=True)
        PICTURE.save(folder / "peau é.png")
        PICTURE.save(tmp_path / "outside.png")
        (folder / "cut.png").write_bytes((folder / "peau é.png").read_bytes()[:45])
        mtl = f"newmtl bare\nnewmtl skin\nKd 1 1 1\nmap_Kd {image}\n"
        (tmp_path / "scan/my face.mtl").write_text(mtl, encoding="cp1252", newline="\r\n")
        (tmp_path / "scan/face.obj").write_text(obj, newline="\r\n")
        found = read_scan(tmp_path / "scan/face.obj").colours
        return None if found is None else found.tolist()

    return colours


@pytest.mark.parametrize(
    "image", ["maps/peau é.png", r"C:\export\maps\peau é.png", "-s 1 1 1 -clamp on maps/peau é.png"]
)
def test_an_obj_takes_its_colours_from_its_texture(scan, image):
    assert scan(image) == [RED, GREEN, BLUE, WHITE]


@pytest.mark.parametrize(
    "faces", ["f -4/-1 -3/-2 -2/-3 -1/-4\n", "f 1/4 2/3 3/2\nf 1/4/1 3/2/1 4/1/1\nf 1//1 2//1 3//1\n"]
)
def test_corners_may_count_backwards_or_differ_in_form(scan, faces):
    assert scan("maps/peau é.png", f"mtllib my face.mtl\n{SQUARE}usemtl skin\n{faces}") == [RED, GREEN, BLUE, WHITE]


def test_a_maps_scale_and_offset_are_applied(scan):
    assert scan("-s 0.2 1 1 -o 0.1 0 0 MAPS/Peau é.png") == [RED, RED, WHITE, WHITE]


@pytest.mark.parametrize(
    ("vertex", "face", "rows", "expected"),
    [
        ("s t", "", "0 0 0 0 0\n1 0 0 1 0\n1 1 0 1 1\n3 0 1 2", [WHITE] * 3),
        (
            "",
            "list uchar float texcoord,int texnumber",
            "0 0 0\n1 0 0\n1 1 0\n3 2 0 1 6 1 1 0 0 1 0 1",
            [RED, GREEN, BLUE],
        ),
        ("", "uchar red,uchar green,uchar blue", "0 0 0\n1 0 0\n1 1 0\n3 0 1 2 0 255 0", [GREEN] * 3),
    ],
)
def test_a_ply_takes_its_colours_from_its_textures_or_faces(tmp_path, vertex, face, rows, expected):
    Image.new("RGB", (2, 2), "white").save(tmp_path / "first.png")
    PICTURE.save(tmp_path / "Second One.png")
    header = ["ply", "format ascii 1.0", "comment TextureFile first.png", "comment TextureFile Second One.png"]
    header += ["element vertex 3", *(f"property float {name}" for name in f"x y z {vertex}".split())]
    header += ["element face 1", "property list uchar int vertex_indices"]
    header += [f"property {each}" for each in face.split(",") if each]
    (tmp_path / "a.ply").write_text("\n".join([*header, "end_header", rows]))
    assert read_scan(tmp_path / "a.ply").colours.tolist() == expected


def test_a_material_with_no_image_is_grey(scan):
    obj = f"mtllib my face.mtl\n{SQUARE}usemtl bare\nf 1 3 4\nusemtl skin\nf 1/4 2/3 3/2\n"
    assert scan("maps/peau é.png", obj) == [RED, GREEN, BLUE, [200] * 3]


@pytest.mark.parametrize("image", ["gone.png", "maps/cut.png", "face.obj", "../outside.png", "x" * 5000])
def test_a_texture_that_is_missing_damaged_or_elsewhere_costs_only_the_colours(scan, image, tmp_path):
    assert scan(image) is None
    assert "is left out" in read_scan_file(tmp_path / "scan/face.obj").notes[0]


@pytest.mark.parametrize(("sound", "damaged"), [("vt 1 1", "vt 1 x"), ("vt 1 1", "vt 1,5.2 1"), ("2/3", "2/9")])
def test_damaged_places_cost_only_the_colours(scan, sound, damaged):
    assert scan("maps/peau é.png", OBJ.replace(sound, damaged)) is None


def test_a_damaged_mapping_is_refused_or_still_sound(scan, tmp_path):
    scan("maps/peau é.png")

    @given(st.integers(0, len(OBJ)), st.integers(0, 3), st.text("0129-/ .\n\0efnvt", max_size=4))
    def check(at, cut, text):
        (tmp_path / "scan/face.obj").write_text(OBJ[:at] + text + OBJ[at + cut :])
        with contextlib.suppress(InputError):
            found = read_scan(tmp_path / "scan/face.obj")
            assert found.colours is None or found.colours.shape == found.vertices.shape

    check()


def test_a_glb_takes_its_colours_from_its_texture(tmp_path):
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)
    visual = trimesh.visual.TextureVisuals(uv=0.1 + 0.8 * corners[:, :2], image=PICTURE)
    trimesh.Trimesh(corners, [[0, 1, 2], [0, 2, 3]], visual=visual, process=False).export(tmp_path / "a.glb")
    assert read_scan(tmp_path / "a.glb").colours.tolist() == [RED, GREEN, BLUE, WHITE]
    (tmp_path / "a.glb").write_bytes((tmp_path / "a.glb").read_bytes().replace(b"IDAT", b"IDAX"))
    assert read_scan(tmp_path / "a.glb").colours is None
