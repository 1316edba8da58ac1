"""Add shots to a layout where it has holes, and move none of the others."""

import numpy as np

from twin.dosing.fluence import lit_by
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.planning.shots.layout import Layout

_LEAST_GAIN = 0.15  # of a spot's area, in new skin, for which a shot is added
_AMOUNTS = 4  # of added shots that are compared, from one to all


def topped_up(layout: Layout, atlas: Atlas) -> Layout:
    """The layout with a shot in each hole that one is allowed in, the most useful first, while that makes it better."""
    added = atlas.fitting_beside(layout.shots, _in_holes(layout, atlas))
    if not len(added):
        return layout
    added = atlas.checked(added)
    counts = np.unique(np.geomspace(1, len(added), _AMOUNTS).round().astype(int))
    fuller = (layout.shots.joined(added.only(np.arange(count))) for count in counts)
    best = max((Layout.of(shots, atlas, layout.skin, layout.wanted) for shots in fuller), key=lambda each: each.merit)
    if best.merit <= layout.merit:
        return layout
    return Layout.of(atlas.uncrowded(best.shots), atlas, layout.skin, layout.wanted)


def _in_holes(layout: Layout, atlas: Atlas) -> PlacedShots:
    """Shots that would light enough new skin, the most useful first."""
    skin = layout.skin
    spot = atlas.spot
    missed = np.flatnonzero(layout.counts == 0)
    sample, shot, _ = lit_by(skin.points[missed], atlas.all_shots.poses, spot, skin.normals[missed])
    gains = np.bincount(shot, skin.areas[missed[sample]], len(atlas.all_shots))
    order = np.argsort(-gains, kind="stable")
    return atlas.all_shots.only(order[gains[order] > _LEAST_GAIN * spot.area])
