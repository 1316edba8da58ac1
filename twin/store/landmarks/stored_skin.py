"""A skin map as a landmark file holds it, under the key `skin_map`. Lengths are in the scan's unit."""

import base64
import hashlib
import math
import zlib
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from twin.arrays import Ints
from twin.errors import InputError
from twin.face.landmarks.points import NAMES, Landmarks
from twin.face.scan.photograph import Photograph
from twin.face.scan.unwrapped import SHAPE, Unwrapped
from twin.face.skin.skin_map import Dab, Label, SkinMap
from twin.formats.text import quoted
from twin.geometry.frames import pose, rotation_vector
from twin.geometry.surface import Surface
from twin.settings.table import Number, Point, Table

MOST_DABS = 5000
_WIDEST_BRUSH = 0.05  # metres of radius
_PRESUMED = 128  # added to the label of a cell that is kept out on the template's word alone
_STORED_LABELS = [label for label in Label if label not in (Label.EYE_LEFT, Label.EYE_RIGHT)]
_SAME_POINT = 1e-6  # metres


class StoredDab(Table):
    """One touch of the brush. What is within `radius` of `point` is `skin`, or else gets no light."""

    point: Point
    radius: Number = Field(gt=0)
    skin: bool


_Dabs = Annotated[tuple[StoredDab, ...], Field(max_length=MOST_DABS)]


class StoredSkin(Table):
    """A skin map in the form that is stored.

    `scan` (a digest) and `landmarks` say what the map was made for. `middle`, `turn` and `outside` place its grid.
    `labels` and `colours` are grids, deflated and in base 64.
    """

    scan: str
    landmarks: tuple[Point, ...] = Field(min_length=len(NAMES), max_length=len(NAMES))
    middle: Point
    turn: Point
    outside: Number = Field(gt=0)
    basis: Literal["colour", "coarse_colour", "shape"]
    confirmed: bool
    labels: str
    painted: _Dabs = ()
    colours: str | None = None

    @classmethod
    def of(cls, skin: SkinMap, scan: Surface, landmarks: Landmarks, metres_per_unit: float) -> Self:
        """`scan` is as its file has it, and the rest is in metres."""
        frame = skin.head.scan_from_middle
        cells = skin.labels + _PRESUMED * skin.presumed
        return cls.model_validate(
            {
                "scan": digest_of(scan),
                "landmarks": (landmarks.points / metres_per_unit).tolist(),
                "middle": (frame[:3, 3] / metres_per_unit).tolist(),
                "turn": rotation_vector(frame).tolist(),
                "outside": skin.head.outside / metres_per_unit,
                "basis": skin.basis,
                "confirmed": skin.confirmed,
                "labels": _packed(cells),
                "colours": None if skin.photograph is None else _packed(skin.photograph.colours),
                "painted": dabs_as_json(skin.dabs, metres_per_unit),
            }
        )

    @classmethod
    def parsed(cls, content: Any) -> Self:
        """From JSON. The grids are unpacked once, so that damage is found as the file is read."""
        try:
            stored = cls.model_validate(content)
        except ValidationError as error:
            place = error.errors()[0]["loc"]
            raise _damaged(".".join(map(str, place))) from error
        stored.grid()
        stored.colour_grid()
        return stored

    def grid(self) -> Ints:
        """Each cell's label, plus `_PRESUMED` where only the template keeps it out."""
        labels = _unpacked(self.labels, SHAPE, "labels")
        if not np.isin(labels % _PRESUMED, _STORED_LABELS).all():
            raise _damaged("labels")
        return labels

    def colour_grid(self) -> Ints | None:
        """Each cell's red, green and blue."""
        return None if self.colours is None else _unpacked(self.colours, (*SHAPE, 3), "colours")

    def is_for(self, scan: Surface, landmarks: Landmarks, metres_per_unit: float) -> bool:
        """Whether the map was made for this scan and these landmarks."""
        moved = np.abs(np.array(self.landmarks) * metres_per_unit - landmarks.points).max()
        return bool(moved < _SAME_POINT) and self.scan == digest_of(scan)

    def on(self, surface: Surface, metres_per_unit: float) -> SkinMap:
        """The map, on the surface in metres that was made of its scan."""
        scan_from_middle = pose(np.array(self.middle) * metres_per_unit, self.turn)
        head = Unwrapped.cast(surface, scan_from_middle, self.outside * metres_per_unit)
        presumed, labels = np.divmod(self.grid(), _PRESUMED)
        labels[~head.found & (labels == Label.SKIN)] = Label.UNSEEN
        colours = self.colour_grid()
        photograph = None if colours is None else Photograph(head, colours)
        dabs = self.dabs(metres_per_unit)
        return SkinMap(head, labels, presumed > 0, self.basis, self.confirmed, dabs, photograph=photograph)

    def dabs(self, metres_per_unit: float) -> tuple[Dab, ...]:
        """What was painted, in metres."""
        return dabs_of([dab.model_dump() for dab in self.painted], metres_per_unit)


def dabs_of(content: Any, metres_per_unit: float) -> tuple[Dab, ...]:
    """In metres, from JSON in the scan's unit."""
    try:
        given = TypeAdapter(_Dabs).validate_python(content)
    except ValidationError as error:
        raise InputError(f"paint is at most {MOST_DABS} dabs, each with a `point`, a `radius` and `skin`.") from error
    if any(dab.radius * metres_per_unit > _WIDEST_BRUSH for dab in given):
        raise InputError(f"a brush's radius is at most {_WIDEST_BRUSH * 1e3:.0f} mm.")
    return tuple(Dab(np.array(dab.point) * metres_per_unit, dab.radius * metres_per_unit, dab.skin) for dab in given)


def dabs_as_json(dabs: tuple[Dab, ...], metres_per_unit: float) -> list[dict[str, Any]]:
    """In the scan's unit."""
    return [
        {"point": (dab.point / metres_per_unit).tolist(), "radius": dab.radius / metres_per_unit, "skin": dab.skin}
        for dab in dabs
    ]


def _packed(grid: Ints) -> str:
    return base64.b64encode(zlib.compress(grid.astype(np.uint8).tobytes())).decode()


def _unpacked(text: str, shape: tuple[int, ...], key: str) -> Ints:
    size = math.prod(shape)
    try:
        deflated = base64.b64decode(text)
        cells = zlib.decompressobj().decompress(deflated, max_length=size + 1)  # one more shows that there are too many
    except (ValueError, zlib.error) as error:
        raise _damaged(key) from error
    if len(cells) != size:
        raise _damaged(key)
    return np.frombuffer(cells, np.uint8).reshape(shape).copy()


def digest_of(scan: Surface) -> str:
    """A SHA-256 of the vertices and colours."""
    if len(scan.faces):
        every_face = np.ones(len(scan.faces), bool)
        scan = scan.only(every_face)  # drops unused vertices, as reading it back does
    digest = hashlib.sha256(np.ascontiguousarray(scan.vertices, "<f8").tobytes())
    images = scan.texture.images if scan.texture else ()
    for colours in (scan.colours, *images):
        if colours is not None:
            digest.update(np.ascontiguousarray(colours, np.uint8).tobytes())
    return digest.hexdigest()


def _damaged(key: str) -> InputError:
    return InputError(f"its skin_map is damaged at {quoted(key)}. Delete that key, or make the file again.")
