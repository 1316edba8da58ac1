"""glTF in the forms that its specification and extensions allow. The files are put together here, key by key."""

import base64
import contextlib
import io
import json
import struct

import DracoPy
import meshopt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats import samples
from tests.formats.test_textures import BLUE, GREEN, PICTURE, RED, WHITE
from twin.errors import InputError
from twin.formats.scans import read_scan_file

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], "<f4")
FACES = np.array([[0, 1, 2], [0, 2, 3]], "<u2")
PLACES = np.array([[0.1, 0.9], [0.9, 0.9], [0.9, 0.1], [0.1, 0.1]], "<f4")  # v runs downwards
COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "f4": 5126}


class Gltf:
    """A file of one textured square, to be changed before it is written."""

    def __init__(self):
        self.binary = b""
        self.node = {"mesh": 0}
        self.content = {"asset": {"version": "2.0"}, "bufferViews": [], "accessors": [], "nodes": [self.node]}
        self.attributes = {"POSITION": self.accessor(SQUARE), "TEXCOORD_0": self.accessor(PLACES)}
        self.primitive = {"attributes": self.attributes, "indices": self.accessor(FACES.reshape(-1, 1)), "material": 0}
        self.texture = {"index": 0}
        PICTURE.save(picture := io.BytesIO(), "png")
        self.content |= {
            "scenes": [{"nodes": [0]}],
            "meshes": [{"primitives": [self.primitive]}],
            "materials": [{"pbrMetallicRoughness": {"baseColorTexture": self.texture}}],
            "textures": [{"source": 0}],
            "images": [{"bufferView": self.view(picture.getvalue())}],
        }

    def view(self, raw):
        self.content["bufferViews"].append({"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(raw)})
        self.binary += raw + bytes(-len(raw) % 4)
        return len(self.content["bufferViews"]) - 1

    def accessor(self, values, **more):
        kind = {1: "SCALAR", 16: "MAT4"}.get(values.shape[1], f"VEC{values.shape[1]}")
        described = {"count": len(values), "type": kind, "componentType": COMPONENTS[values.dtype.str[1:]]}
        self.content["accessors"].append(described | {"bufferView": self.view(values.tobytes())} | more)
        return len(self.content["accessors"]) - 1

    def text(self, **buffer):
        return json.dumps(self.content | {"buffers": [{"byteLength": len(self.binary), **buffer}]}).encode()

    def glb(self):
        text = self.text()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.binary), b"BIN\0")
        return struct.pack("<4s2I", b"glTF", 2, 12 + len(chunks) + len(self.binary)) + chunks + self.binary


def quantised(file):
    padded = np.column_stack([SQUARE * 32767, np.zeros(4)]).astype("<i2")
    file.attributes["POSITION"] = file.accessor(padded, type="VEC3", normalized=True)
    file.content["bufferViews"][-1]["byteStride"] = 8
    file.attributes["TEXCOORD_0"] = file.accessor((PLACES * 255).astype("u1"), normalized=True)
    file.content["extensionsRequired"] = ["KHR_mesh_quantization"]


def whole_numbers(file):
    file.attributes["POSITION"] = file.accessor((SQUARE * 1000 + 500).astype("<u2"))
    file.node |= {"scale": [0.001] * 3, "translation": [-0.5] * 3}
    file.attributes["TEXCOORD_1"] = file.accessor((PLACES * 100 + 50).astype("u1"))
    file.attributes["TEXCOORD_0"] = file.accessor(0 * PLACES)
    file.texture["extensions"] = {"KHR_texture_transform": {"scale": [0.01] * 2, "offset": [-0.5] * 2, "texCoord": 1}}


def nested(file):
    file.attributes["POSITION"] = file.accessor(SQUARE[:, [1, 0, 2]] * np.float32([1, -1, 1]) - np.float32([0, 0, 2]))
    file.node["rotation"] = [0, 0, 0.5**0.5, 0.5**0.5]
    file.content["nodes"].append({"children": [0], "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 2, 1]})
    file.content["scenes"] = [{"nodes": [1]}]


def mirrored(file):
    file.attributes["POSITION"] = file.accessor(SQUARE * np.float32([-1, 1, 1]))
    file.primitive["indices"] = file.accessor(FACES[:, ::-1].reshape(-1, 1))
    file.node["scale"] = [-1, 1, 1]


def sparse(file):
    change = {
        "count": 1,
        "indices": {"bufferView": file.view(b"\2"), "componentType": 5121},
        "values": {"bufferView": file.view(SQUARE[2].tobytes())},
    }
    file.attributes["POSITION"] = file.accessor(SQUARE * np.float32([[1], [1], [9], [1]]), sparse=change)


def fan(file):
    file.primitive["mode"] = 6
    del file.primitive["indices"]


def strip(file):
    file.primitive |= {"mode": 5, "indices": file.accessor(np.uint8([[1], [2], [0], [3]]))}


def morphed(file):
    file.attributes["POSITION"] = file.accessor(SQUARE / 2)
    file.primitive["targets"] = [{"POSITION": file.accessor(SQUARE)}]
    file.content["meshes"][0]["weights"] = [0.5]


def skinned(file):
    file.attributes["POSITION"] = file.accessor(SQUARE * 4 - 4)
    file.attributes["JOINTS_0"] = file.accessor(np.zeros((4, 4), "u1"))
    file.attributes["WEIGHTS_0"] = file.accessor(np.uint8([[255, 0, 0, 0]] * 4), normalized=True)
    bind = file.accessor(np.diag(np.float32([0.25, 0.25, 0.25, 1])).reshape(1, 16))
    file.node |= {"skin": 0, "scale": [7, 7, 7]}
    file.content["nodes"].append({"translation": [1, 1, 1]})
    file.content |= {"skins": [{"joints": [1], "inverseBindMatrices": bind}], "scenes": [{"nodes": [0, 1]}]}


def draco(file):
    packed = DracoPy.encode(SQUARE, FACES, tex_coord=PLACES.astype(float), quantization_bits=20)
    kinds = {0: "POSITION", 3: "TEXCOORD_0"}
    numbered = {kinds[each["attribute_type"]]: each["unique_id"] for each in DracoPy.decode(packed).attributes}
    for accessor in file.content["accessors"]:
        del accessor["bufferView"]
    file.primitive["extensions"] = {
        "KHR_draco_mesh_compression": {"bufferView": file.view(packed), "attributes": numbered}
    }
    file.content["extensionsRequired"] = ["KHR_draco_mesh_compression"]


def meshopt_packed(file):
    for view, values, stride, mode in ((0, SQUARE, 12, "ATTRIBUTES"), (2, FACES.ravel(), 2, "TRIANGLES")):
        packed = file.content["bufferViews"][file.view(meshopt.encode_gltf_buffer(values, mode))]
        extension = packed | {"byteStride": stride, "count": len(values), "mode": mode}
        file.content["bufferViews"][view] |= {"buffer": 1, "extensions": {"EXT_meshopt_compression": extension}}
    file.content["extensionsRequired"] = ["EXT_meshopt_compression"]


FORMS = (quantised, whole_numbers, nested, mirrored, sparse, fan, strip, morphed, skinned, draco, meshopt_packed)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gltf")

    def written_and_read(raw, name="a.glb"):
        (folder / name).write_bytes(raw)
        return read_scan_file(folder / name)

    return written_and_read


def changed(change):
    change(file := Gltf())
    return file.glb()


def assert_is_the_square(scan):
    corners = scan.vertices.round(5)[scan.faces]
    assert np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).tolist() == [[0, 0, 1]] * 2
    found = sorted(zip(scan.vertices.round(5).tolist(), scan.colours.tolist(), strict=True))
    assert found == sorted(zip(SQUARE.tolist(), [RED, GREEN, BLUE, WHITE], strict=True))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_square_and_colours(read, form):
    scan, notes = read(changed(form))
    assert_is_the_square(scan)
    assert notes == ()


def test_buffers_and_images_may_be_side_files_or_inline(tmp_path):
    file = Gltf()
    file.content["images"] = [{"uri": "peau%20%C3%A9.png"}]
    PICTURE.save(tmp_path / "peau é.png")
    (path := tmp_path / "a.gltf").write_bytes(file.text(uri="a.bin"))
    with pytest.raises(InputError, match=r"needs 'a\.bin', which is not in the scan's folder"):
        read_scan_file(path)
    (tmp_path / "a.bin").write_bytes(file.binary)
    assert_is_the_square(read_scan_file(path).surface)
    path.write_bytes(file.text(uri="data:application/octet-stream;base64," + base64.b64encode(file.binary).decode()))
    assert_is_the_square(read_scan_file(path).surface)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda file: file.content["nodes"].append({"mesh": 0}), "not in its default scene"),
        (lambda file: file.content["meshes"][0]["primitives"].append(file.primitive | {"mode": 1}), "lines"),
        (lambda file: file.content["meshes"][0]["primitives"].append(file.primitive | {"mode": 0}), "loose points"),
        (lambda file: file.content.update(images=[{"uri": "gone.png"}]), "'gone.png'"),
        (lambda file: file.content.update(images=[{"bufferView": 0}]), "is damaged"),
    ],
)
def test_what_is_left_out_is_said(read, change, note):
    scan, notes = read(changed(change))
    assert len(scan.faces) == 2
    assert note in notes[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda file: file.content.update(extensionsRequired=["EXT_new_packing"]), "'EXT_new_packing'"),
        (lambda file: file.content.update(asset={"version": "1.0"}), "as glTF 2.0"),
        (lambda file: file.node.update(children=[0]), "its own ancestor"),
        (lambda file: file.node.update(extensions={"EXT_mesh_gpu_instancing": {}}), "instancing"),
        (lambda file: file.content["accessors"][0].pop("bufferView"), "no data"),
        (lambda file: file.content["accessors"][0].update(count=10**9), "limit"),
        (lambda file: file.content["accessors"][0].update(count=5), "does not fit"),
        (lambda file: file.primitive.update(indices=file.accessor(np.uint8([[0], [1], [4]]))), "none of its 4"),
    ],
)
def test_what_is_not_understood_is_refused(read, change, cause):
    with pytest.raises(InputError, match=cause):
        read(changed(change))


@pytest.mark.parametrize("form", [quantised, draco, meshopt_packed])
@settings(max_examples=40)
@given(st.data())
def test_damaged_buffers_are_refused_or_still_sound(read, form, data):
    form(file := Gltf())
    file.binary = data.draw(samples.damaged(file.binary)).ljust(len(file.binary), b"\0")
    with contextlib.suppress(InputError):
        scan = read(file.glb()).surface
        assert np.isfinite(scan.vertices[scan.faces]).all()
