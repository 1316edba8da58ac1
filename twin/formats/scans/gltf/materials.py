"""The colours of a glTF primitive's vertices: from its base colour texture, or else its own."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.scans.gltf.document import Document, Json
from twin.formats.scans.shapes import colour_bytes
from twin.formats.scans.textures import read_textures
from twin.geometry.texture import colours_at

# a sampler's ways of wrapping, besides repeating
_CLAMP = 33071
_MIRROR = 33648
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError)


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
        sources = []
        for material in document.content.get("materials", []):
            with suppress(InputError, *_DAMAGE):  # `paint` says so, if a mesh has this material
                if use := _photograph(material):
                    sources.append(_source(document.item("textures", use["index"])))
        self._images = read_textures(sources, self._stored, notes)

    def paint(self, primitive: Json, attributes: dict[str, Floats]) -> Paint:
        """A damaged material costs only the colours."""
        try:
            if (textured := self._textured(primitive, attributes)) is not None:
                return textured
        except InputError as error:
            self._notes.append(f"A texture is left out: it {error}")
        except _DAMAGE:
            self._notes.append("A texture is left out: its material is damaged, or its mesh has no coordinates in it.")
        own = attributes.get("COLOR_0")
        if own is None or own.shape[1] < 3:
            return Paint(None)
        return Paint(colour_bytes(own[:, :3], self._notes, linear=True))  # unlike a texture's, which are sRGB

    def _textured(self, primitive: Json, attributes: dict[str, Floats]) -> Paint | None:
        if "material" not in primitive:
            return None
        use = _photograph(self._document.item("materials", primitive["material"]))
        if use is None:
            return None
        texture = self._document.item("textures", use["index"])
        if (image := self._images.get(_source(texture))) is None:
            return None
        transform = use.get("extensions", {}).get("KHR_texture_transform", {})
        coordinate_set = transform.get("texCoord", use.get("texCoord", 0))
        uvs = _transformed(attributes[f"TEXCOORD_{coordinate_set}"], transform)
        sampler = self._document.item("samplers", texture["sampler"]) if "sampler" in texture else {}
        across = _wrapped(uvs[:, 0], sampler.get("wrapS"))
        down = _wrapped(uvs[:, 1], sampler.get("wrapT"))
        places = np.column_stack([across, 1 - down])
        return Paint(colours_at(image, places), image, places)

    def _stored(self, source: int) -> bytes:
        try:
            image = self._document.item("images", source)
            return self._document.linked(image["uri"]) if "uri" in image else self._document.view(image["bufferView"])
        except (LookupError, TypeError) as error:
            raise InputError("is damaged. Export it again.") from error


def _photograph(material: Json) -> Json | None:
    """Photogrammetry often stores it as light that the surface gives off."""
    glossy = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
    metallic = material.get("pbrMetallicRoughness", {})
    return metallic.get("baseColorTexture") or glossy.get("diffuseTexture") or material.get("emissiveTexture") or None


def _source(texture: Json) -> int:
    """An extension may give the image in a newer format, with or without a plain one to fall back on."""
    sources = [each["source"] for each in (texture, *texture.get("extensions", {}).values()) if "source" in each]
    return int(sources[0])


def _transformed(uvs: Floats, transform: Json) -> Floats:
    """Scaled, turned and then shifted, as KHR_texture_transform says."""
    angle = transform.get("rotation", 0)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return np.asarray((uvs * transform.get("scale", (1, 1))) @ turn.T + transform.get("offset", (0, 0)))


def _wrapped(places: Floats, mode: int | None) -> Floats:
    if mode == _CLAMP:
        return np.clip(places, 0, 1)
    return 1 - np.abs(places % 2 - 1) if mode == _MIRROR else places
