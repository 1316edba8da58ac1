"""What a landmark file holds, whatever its format."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables import number
from twin.formats.text import quoted
from twin.settings.treatment import KeepOutSettings, RegionSettings
from twin.store.landmarks.stored_skin import StoredSkin

_LARGEST_COORDINATE = 1e30  # so that its square does not overflow


@dataclass(frozen=True, eq=False)
class Picks:
    """The content of a landmark file, not yet checked against a scan.

    The labelled `points` are in the scan's unit. `keep_outs` and `areas` are in metres. `from_slicer` matters because
    3D Slicer writes mm whatever the scan's unit, and may give points in LPS for a mesh in RAS or the other way about.
    `measured_eye_width` is the metres between the outer eye corners, if that is what the scan was scaled by.
    """

    points: list[tuple[str, Floats]]
    metres_per_unit: float | None = None
    keep_outs: tuple[KeepOutSettings, ...] = ()
    confirmed: bool = True
    from_slicer: bool = False
    skin: StoredSkin | None = None
    areas: dict[str, RegionSettings] = field(default_factory=dict)
    measured_eye_width: float | None = None

    @property
    def has_drawings(self) -> bool:
        """Whether a person drew or painted anything besides the landmarks."""
        has_paint = self.skin is not None and bool(self.skin.painted)
        return bool(self.keep_outs or self.areas or has_paint)


def point_of(label: str, given: Any) -> Floats:
    """A point from three numbers, perhaps typed as text. `label` names it in an error."""
    if not isinstance(given, list) or len(given) != 3:
        raise InputError(f"the point {quoted(label)} is {quoted(given)}. Give three numbers.")
    point = np.array([number(str(each).strip(), f"a coordinate of {quoted(label)}") for each in given])
    return point.clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE)
