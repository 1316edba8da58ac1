"""Keep-outs, areas and paint as the landmark page holds them: in the scan's unit, but for a radius in mm."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from twin.errors import InputError
from twin.face.skin.skin_map import Dab
from twin.formats.text import quoted
from twin.settings.treatment import KeepOutSettings, RegionSettings
from twin.store.landmarks import read_picks
from twin.store.landmarks.keep_outs import keep_out_as_json
from twin.store.landmarks.stored_skin import dabs_as_json
from twin.workflows.landmarks.areas import area_for_page

MM_PER_METRE = 1000
_WIDEST_RADIUS_MM = 50


def drawings_for_page(
    keep_outs: Sequence[KeepOutSettings], areas: Mapping[str, RegionSettings], dabs: tuple[Dab, ...], scale: float
) -> dict[str, Any]:
    """From metres. `scale` is metres per unit."""
    return {
        "keepOuts": [_keep_out_for_page(zone, scale) for zone in keep_outs],
        "areas": [area_for_page(name, area, scale) for name, area in areas.items()],
        "dabs": dabs_as_json(dabs, scale),
    }


def drawings_in(path: Path) -> dict[str, Any]:
    """Those of a landmark file, or none if it cannot be read."""
    try:
        picks = read_picks(path)
    except InputError:
        return drawings_for_page((), {}, (), 1.0)
    scale = picks.metres_per_unit or 1.0
    return drawings_for_page(picks.keep_outs, picks.areas, picks.skin.dabs(scale) if picks.skin else (), scale)


def keep_out_from_page(zone: dict[str, Any], scale: float) -> dict[str, Any]:
    """As a landmark file holds it."""
    if "polygon" in zone:
        return {"name": zone["name"], "polygon": zone["polygon"]}
    if not 0 < (zone["radius"] or 0) <= _WIDEST_RADIUS_MM:
        raise InputError(f"the radius of {quoted(zone['name'])} must be above 0 and at most {_WIDEST_RADIUS_MM} mm.")
    return {"name": zone["name"], "point": zone["point"], "radius": zone["radius"] / MM_PER_METRE / scale}


def _keep_out_for_page(zone: KeepOutSettings, scale: float) -> dict[str, Any]:
    radius_mm = None if zone.radius is None else zone.radius * MM_PER_METRE
    return keep_out_as_json(zone, scale) | {"radius": radius_mm}
