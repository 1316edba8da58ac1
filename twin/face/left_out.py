"""How much of each whole region gets no light, and why."""

from collections.abc import Iterator

import numpy as np
import shapely

from twin.face.regions import WholeRegion
from twin.face.skin_map import NAMES, SkinMap

LeftOut = dict[str, float]  # shares of a whole region by cause, the largest first

MARGIN = "margin"  # skin that no spot can reach: beside a keep-out, or turned too far away
OWN = "keep_out"  # a clinic's own
_CAUSES = {"brow_left": "brow", "brow_right": "brow", "eye_left": "eye", "eye_right": "eye"}
# The share from which a cause is worth a note, and the words. Brows, lips, eyes and margins take some of every face.
_NOTES = {
    "hair": (0.1, "is under hair: tie it back"),
    "beard": (0.02, "looks like a beard or stubble: shave it, or add `beard` to treatment.allow"),
    "mark": (0.0, "looks like moles or other marks: have a clinician look at them"),
    "doubt": (0.02, "is unlike this person's skin, and left untreated: scan it in even light, or paint it in"),
    "hole": (0.0, "is a hole in the scan, and left untreated: scan it again"),
    "unseen": (0.02, "is past the scan's edge or hidden, and left untreated: scan it again"),
}
_WORDS = {"doubt": "unlike skin", "hole": "holes in the scan", "unseen": "not scanned", "painted": "painted out"}


def left_out(whole: WholeRegion, treated: shapely.Geometry, skin: SkinMap) -> LeftOut:
    """Of the skin inside the region's generous outline. `treated` is in the plane of its chart."""
    chart = whole.chart
    inside = shapely.contains_xy(whole.wanted, *chart.grid.transpose(2, 0, 1))
    areas = 1 / np.maximum(chart.normals[inside] @ chart.scan_from_chart[:3, 2], 0.3)
    flat = chart.grid[inside]
    out = ~shapely.contains_xy(treated, *flat.T)
    shares = np.bincount(skin.at(chart.lift(flat[out])), areas[out] / areas.sum()) if out.any() else np.empty(0)
    causes: LeftOut = {}
    for label in np.flatnonzero(shares):
        name = skin.names[label]
        cause = MARGIN if not skin.barred[label] else _CAUSES.get(name, name) if name in NAMES else OWN
        causes[cause] = causes.get(cause, 0.0) + float(shares[label])
    return dict(sorted(causes.items(), key=lambda item: -item[1]))


def in_words(causes: LeftOut) -> str:
    """As `hair 62 %, margin 20 %`."""
    return ", ".join(
        f"{_WORDS.get(cause, cause.replace('_', '-'))} {_percent(share)}" for cause, share in causes.items()
    )


def notes_on(region: str, causes: LeftOut) -> Iterator[str]:
    """What a person could do about it."""
    for cause, share in causes.items():
        if cause in _NOTES and share > _NOTES[cause][0]:
            yield f"{_percent(share).capitalize()} of {title_of(region)} {_NOTES[cause][1]}."


def title_of(region: str) -> str:
    """`cheek_left` is the left cheek."""
    place, _, side = region.partition("_")
    return f"the {side} {place}" if side in ("left", "right") else f"the {region.replace('_', ' ')}"


def _percent(share: float) -> str:
    return "under 1 %" if share < 0.005 else f"{share * 100:.0f} %"
