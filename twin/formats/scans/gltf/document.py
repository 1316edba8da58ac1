"""A glTF file's JSON and buffers, and the arrays in them, however they are quantised or compressed."""

import base64
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.scans.shapes import CUT_SHORT, within_limit
from twin.formats.scans.side_files import SideFiles
from twin.formats.text import LARGE_FILE, decode, listed, parse_json, quoted

Json = dict[str, Any]

_DRACO = "KHR_draco_mesh_compression"
_MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
_UNDERSTOOD = (_DRACO, *_MESHOPT, "KHR_mesh_quantization")
_ONLY_LOOKS = ("_materials_", "_texture_", "_lights_", "_techniques_")  # in the names of extensions that move no vertex
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_USED = ("POSITION", "COLOR_0", "TEXCOORD_", "JOINTS_", "WEIGHTS_")
_GLB_HEADER = 12
_CHUNK_HEADER = 8


class Document:
    """A glTF file, whose JSON is `content`. Buffers are read, and unpacked, when an array first needs them."""

    def __init__(self, raw: bytes, files: SideFiles) -> None:
        text, self._embedded = _chunks(raw) if raw.startswith(b"glTF") else (raw, None)
        self.content: Json = parse_json(decode(text))
        self._files = files
        self._buffers: dict[int, bytes] = {}
        self._views: dict[int, bytes] = {}
        self._unpacked = 0
        if not str(self.content["asset"]["version"]).startswith("2."):
            raise InputError(f"is glTF {quoted(self.content['asset']['version'])}. Export it as glTF 2.0.")
        required = self.content.get("extensionsRequired", [])
        unknown = [name for name in required if not _can_be_read(name)]
        if unknown:
            raise InputError(f"needs the extension {listed(unknown)}, which twin does not read. Export it without.")

    def item(self, kind: str, index: int) -> Json:
        """One of the file's nodes, meshes, accessors and so on."""
        if not 0 <= index < len(self.content.get(kind, [])):
            raise InputError(f"refers to number {quoted(index)} of its {kind}, which it lacks. Export it again.")
        found: Json = self.content[kind][index]
        return found

    def arrays(self, primitive: Json) -> tuple[dict[str, Floats], Floats | None]:
        """The attributes that shape or colour a primitive, by name, and its indices if it has any."""
        wanted = {name: index for name, index in primitive["attributes"].items() if name.startswith(_USED)}
        attributes: dict[str, Floats] = {}
        indices = None
        if packed := primitive.get("extensions", {}).get(_DRACO):
            attributes, indices = self._draco(packed, wanted)
        elif "indices" in primitive:
            indices = self.accessor(primitive["indices"])
        attributes |= {name: self.accessor(index) for name, index in wanted.items() if name not in attributes}
        if len({len(values) for values in attributes.values()}) > 1:
            raise InputError("has a mesh whose attributes differ in length. Export it again.")
        return attributes, indices

    def accessor(self, index: int) -> Floats:
        """(count, width) values. Integers that are marked as normalised run to 1."""
        accessor = self._limited(index)
        shape = (accessor["count"], _WIDTHS[accessor["type"]])
        code = _COMPONENTS[accessor["componentType"]]
        if "bufferView" not in accessor and "sparse" not in accessor:
            raise InputError("has an array with no data, as if packed by an extension. Export it without compression.")
        values = self._stored(accessor, code, shape) if "bufferView" in accessor else np.zeros(shape, code)
        if sparse := accessor.get("sparse"):
            index_code = _COMPONENTS[sparse["indices"]["componentType"]]
            rows = self._stored(sparse["indices"], index_code, (sparse["count"], 1))
            values = values.copy()
            values[rows[:, 0]] = self._stored(sparse["values"], code, (sparse["count"], shape[1]))
        return _as_floats(values, accessor)

    def view(self, index: int) -> bytes:
        """The bytes of a buffer view, unpacked."""
        if index not in self._views:
            view = self.item("bufferViews", index)
            packed = next(filter(None, map(view.get("extensions", {}).get, _MESHOPT)), None)
            self._views[index] = self._meshopt(packed) if packed else self._slice(view)
        return self._views[index]

    def linked(self, uri: str) -> bytes:
        """What a URI holds, or the side file that it names. Nothing is fetched from a network."""
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        found = self._files.read(unquote(uri))
        if found is None:
            raise InputError(f"needs {quoted(unquote(uri))}, which is not in the scan's folder. Copy it there.")
        return found

    def _limited(self, index: int) -> Json:
        accessor = self.item("accessors", index)
        within_limit(accessor["count"] // (3 if accessor["type"] == "SCALAR" else 1), "vertices or triangles")
        return accessor

    def _stored(self, where: Json, code: str, shape: tuple[int, int]) -> NDArray[Any]:
        count, width = shape
        size = np.dtype(code).itemsize
        row_size = width * size
        stride = self.item("bufferViews", where["bufferView"]).get("byteStride") or row_size
        view = self.view(where["bufferView"])
        start = where.get("byteOffset", 0)
        if start < 0 or stride < row_size or start + (count - 1) * stride + row_size > len(view):
            raise InputError("has an array that does not fit in its buffer. Export it again.")
        return np.ndarray(shape, code, view, start, (stride, size))

    def _slice(self, view: Json) -> bytes:
        index = view["buffer"]
        if index not in self._buffers:
            uri = self.item("buffers", index).get("uri")
            self._buffers[index] = (self._embedded or b"") if uri is None else self.linked(uri)
        start = view.get("byteOffset", 0)
        if not 0 <= start <= start + view["byteLength"] <= len(self._buffers[index]):
            raise InputError(CUT_SHORT)
        return self._buffers[index][start : start + view["byteLength"]]

    def _meshopt(self, packed: Json) -> bytes:
        import meshopt

        count = packed["count"]
        stride = packed["byteStride"]
        self._unpacked += abs(count * stride)
        if self._unpacked > LARGE_FILE:
            raise InputError("unpacks to more than a scan may be. Crop or decimate it.")
        rows = meshopt.decode_gltf_buffer(self._slice(packed), count, stride, packed["mode"], packed.get("filter"))
        return bytes(rows.tobytes())

    def _draco(self, packed: Json, wanted: dict[str, int]) -> tuple[dict[str, Floats], Floats | None]:
        import DracoPy

        accessors = {name: self._limited(index) for name, index in wanted.items() if name in packed["attributes"]}
        decoded = DracoPy.decode(self.view(packed["bufferView"]))
        attributes = {
            name: _as_floats(decoded.get_attribute_by_unique_id(packed["attributes"][name])["data"], accessor)
            for name, accessor in accessors.items()
        }
        return attributes, np.asarray(decoded.faces, float) if hasattr(decoded, "faces") else None


def _can_be_read(extension: str) -> bool:
    return extension in _UNDERSTOOD or any(part in extension for part in _ONLY_LOOKS)


def _chunks(raw: bytes) -> tuple[bytes, bytes | None]:
    """A GLB's JSON, and its binary chunk if it has one."""
    if int.from_bytes(raw[4:8], "little") == 1:
        raise InputError("is glTF 1. Export it as glTF 2.0.")
    end = int.from_bytes(raw[8:12], "little")
    if end > len(raw):
        raise InputError(CUT_SHORT)
    chunks: dict[bytes, bytes] = {}
    at = _GLB_HEADER
    while at + _CHUNK_HEADER <= end and b"BIN\0" not in chunks:
        length = int.from_bytes(raw[at : at + 4], "little")
        chunks.setdefault(raw[at + 4 : at + _CHUNK_HEADER], raw[at + _CHUNK_HEADER : at + _CHUNK_HEADER + length])
        at += _CHUNK_HEADER + length
    return chunks[b"JSON"], chunks.get(b"BIN\0")


def _as_floats(values: NDArray[Any], accessor: Json) -> Floats:
    if accessor.get("normalized") and values.dtype.kind in "iu":
        return np.asarray(np.maximum(values / np.iinfo(_COMPONENTS[accessor["componentType"]]).max, -1.0))
    return values.astype(float)
