"""Add shots to a layout where it has holes, and move none of the others."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from twin.dosing.fluence import lit_by
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.planning.shots.layout import Layout

_LEAST_GAIN = 0.1  # of a spot's area, in new skin, for which a shot is added
_TWICE = 0.2  # what skin that is hit again costs, where new skin is worth one
_MOST_CANDIDATES = 600
_MOST_CHECKED = 200


def topped_up(layout: Layout, atlas: Atlas) -> Layout:
    """The layout with a shot in each hole that one is allowed in, if that makes it better."""
    candidates = _beside_holes(layout, atlas)
    if not len(candidates):
        return layout
    added = atlas.permitted(candidates, layout.shots, apart=2 * atlas.spot.radius)
    for count in range(len(added), 0, -1):
        fuller = Layout.unchecked(layout.shots.joined(added.only(np.arange(count))), atlas, layout.skin, layout.wanted)
        fuller = replace(fuller, crowds=layout.crowds + len(atlas.crowded(fuller.shots, len(layout.shots))))
        if fuller.merit > layout.merit:
            return replace(fuller, lost=max(layout.lost - count, 0))
    return layout


def _beside_holes(layout: Layout, atlas: Atlas) -> PlacedShots:
    """Shots that would light enough new skin, the most useful first."""
    skin = layout.skin
    spot = atlas.spot
    is_missed = layout.counts == 0
    missed = cKDTree(skin.points[is_missed])
    nearby = missed.query_ball_point(atlas.places.data, spot.radius, return_length=True)
    most_near = np.argsort(-nearby, kind="stable")[:_MOST_CANDIDATES]
    shots = atlas.place(atlas.places.data[most_near])
    sample, shot, _ = lit_by(skin.tree, shots.poses, spot, skin.normals)
    lit = skin.areas[sample]
    gains = np.bincount(shot, lit * is_missed[sample], len(shots))
    worth = gains - _TWICE * (np.bincount(shot, lit, len(shots)) - gains)
    order = np.argsort(-worth, kind="stable")
    return shots.only(order[gains[order] > _LEAST_GAIN * spot.area][:_MOST_CHECKED])
