"""The colours of a glTF primitive's vertices: from its base colour texture, or else its own."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.scans.gltf.document import Document, Json
from twin.formats.scans.shapes import colour_bytes
from twin.formats.scans.textures import rgb_pixels
from twin.geometry.texture import colours_at

# a sampler's ways of wrapping, besides repeating
_CLAMP = 33071
_MIRROR = 33648


class Paint(NamedTuple):
    """A primitive's (n, 3) colours from 0 to 255, and if they are a texture's, its image and (n, 2) places in it."""

    colours: Ints | None
    image: Ints | None = None
    uvs: Floats | None = None


class Painter:
    """Colours the primitives of one file. Each image is decoded once."""

    def __init__(self, document: Document, notes: list[str]) -> None:
        self._document = document
        self._notes = notes
        self._images: dict[int, Ints] = {}

    def paint(self, primitive: Json, attributes: dict[str, Floats]) -> Paint:
        """A damaged material costs only the colours."""
        try:
            if (textured := self._textured(primitive, attributes)) is not None:
                return textured
        except InputError as error:
            self._notes.append(f"A texture is left out: it {error}")
        except (LookupError, TypeError, ValueError, AttributeError):
            self._notes.append("A texture is left out: its material is damaged, or its mesh has no coordinates in it.")
        own = attributes.get("COLOR_0")
        if own is None or own.shape[1] < 3:
            return Paint(None)
        return Paint(colour_bytes(own[:, :3], self._notes, linear=True))  # unlike a texture's, which are sRGB

    def _textured(self, primitive: Json, attributes: dict[str, Floats]) -> Paint | None:
        if "material" not in primitive:
            return None
        material = self._document.item("materials", primitive["material"])
        glossy = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
        metallic = material.get("pbrMetallicRoughness", {})
        # Photogrammetry often stores its photograph as light that the surface gives off.
        use = metallic.get("baseColorTexture") or glossy.get("diffuseTexture") or material.get("emissiveTexture")
        if use is None:
            return None
        texture = self._document.item("textures", use["index"])
        transform = use.get("extensions", {}).get("KHR_texture_transform", {})
        coordinate_set = transform.get("texCoord", use.get("texCoord", 0))
        uvs = _transformed(attributes[f"TEXCOORD_{coordinate_set}"], transform)
        sampler = self._document.item("samplers", texture["sampler"]) if "sampler" in texture else {}
        across = _wrapped(uvs[:, 0], sampler.get("wrapS"))
        down = _wrapped(uvs[:, 1], sampler.get("wrapT"))
        image = self._pixels(texture)
        places = np.column_stack([across, 1 - down])
        return Paint(colours_at(image, places), image, places)

    def _pixels(self, texture: Json) -> Ints:
        """An extension may give the image in a newer format, with or without a plain one to fall back on."""
        sources = [each["source"] for each in (texture, *texture.get("extensions", {}).values()) if "source" in each]
        source = sources[0]
        if source not in self._images:
            image = self._document.item("images", source)
            raw = self._document.linked(image["uri"]) if "uri" in image else self._document.view(image["bufferView"])
            self._images[source] = rgb_pixels(raw)
        return self._images[source]


def _transformed(uvs: Floats, transform: Json) -> Floats:
    """Scaled, turned and then shifted, as KHR_texture_transform says."""
    angle = transform.get("rotation", 0)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return np.asarray((uvs * transform.get("scale", (1, 1))) @ turn.T + transform.get("offset", (0, 0)))


def _wrapped(places: Floats, mode: int | None) -> Floats:
    if mode == _CLAMP:
        return np.clip(places, 0, 1)
    return 1 - np.abs(places % 2 - 1) if mode == _MIRROR else places
