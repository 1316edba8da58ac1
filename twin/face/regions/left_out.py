"""How much of each whole region gets no light, and why."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from twin.face.regions.region import Region, WholeRegion
from twin.face.skin.skin_map import NAMES, TOO_DARK, SkinMap
from twin.settings.regions import REGIONS, is_lesion_name

LeftOut = dict[str, float]  # shares of a whole region by cause, the largest first

MARGIN = "margin"  # skin that no spot can reach: beside a keep-out, or turned too far away
OWN = "keep_out"  # a clinic's own
_CAUSES = {"brow_left": "brow", "brow_right": "brow", "eye_left": "eye", "eye_right": "eye", "buffer": MARGIN}
# The share from which a cause is worth a note, and the words. Brows, lips, eyes and margins take some of every face.
_NOTES = {
    "hair": (0.1, "is under hair: tie it back"),
    "beard": (0.02, "looks like a beard or stubble: shave it, or add `beard` to treatment.allow"),
    "mark": (0.0, "looks like moles or other marks: have a clinician look at them"),
    "doubt": (0.02, "is unlike this person's skin: have a clinician look at it, or scan again if it is a shadow"),
    TOO_DARK: (0.0, "is so dark that these pulses would overheat it: have it looked at, or lower their energy"),
    "hole": (0.0, "is a hole in the scan, and left untreated: scan it again"),
    "unseen": (0.02, "is past the scan's edge or hidden, and left untreated: scan it again"),
}
_WORDS = {
    "doubt": "unlike skin",
    "hole": "holes in the scan",
    "unseen": "not scanned",
    "painted": "painted out",
    TOO_DARK: "too dark for the pulses",
}


def left_out(whole: WholeRegion, treated: shapely.Geometry, skin: SkinMap, neighbours: Sequence[Region]) -> LeftOut:
    """Of the skin inside the region's generous outline that no neighbour holds. `treated` is in its chart's plane."""
    chart = whole.chart
    inside = chart.cells_in(whole.wanted)
    for neighbour in neighbours:
        inside[inside] = ~neighbour.holds(chart.lift(chart.grid[inside]))
    areas = chart.areas[inside]
    flat = chart.grid[inside]
    out = ~shapely.contains_xy(treated, *flat.T)
    shares = np.bincount(skin.at(chart.lift(flat[out])), areas[out] / areas.sum()) if out.any() else np.empty(0)
    causes: LeftOut = {}
    for label in np.flatnonzero(shares).tolist():
        cause = cause_of(label, skin)
        causes[cause] = causes.get(cause, 0.0) + float(shares[label])
    return dict(sorted(causes.items(), key=lambda item: -item[1]))


def cause_of(label: int, skin: SkinMap) -> str:
    """Why skin with that label would get no light."""
    name = skin.names[label]
    if not skin.barred[label]:
        return MARGIN
    return _CAUSES.get(name, name) if name in (*NAMES, TOO_DARK) else OWN


def in_words(causes: LeftOut) -> str:
    """As `hair 62 %, margin 20 %`."""
    return ", ".join(f"{cause_in_words(cause)} {_percent(share)}" for cause, share in causes.items())


def cause_in_words(cause: str) -> str:
    return _WORDS.get(cause, cause.replace("_", "-"))


def notes_on(region: str, causes: LeftOut) -> Iterator[str]:
    """What a person could do about it."""
    usual = {"hair": REGIONS[region].usually_hair} if region in REGIONS else {}
    for cause, share in causes.items():
        if cause in _NOTES and share - usual.get(cause, 0) > _NOTES[cause][0]:
            yield f"{_percent(share).capitalize()} of {title_of(region)} {_NOTES[cause][1]}."


def title_of(region: str) -> str:
    """`cheek_left` is the left cheek."""
    area, _, patch = region.partition(".")
    if patch:
        return f"lesion {patch} of {area}" if is_lesion_name(region) else f"the {patch} of {title_of(area)}"
    if region not in REGIONS:
        return region
    place, _, side = region.partition("_")
    return f"the {side} {place}" if side in ("left", "right") else f"the {region.replace('_', ' ')}"


def _percent(share: float) -> str:
    return "under 1 %" if share < 0.005 else f"{share * 100:.0f} %"
