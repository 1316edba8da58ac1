"""A person's dose over all their treatments, carried onto the face of the last."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.deploy.history.entry import Entry
from twin.errors import InputError
from twin.geometry.frames import apply, inverse
from twin.settings.regions import area_of

_SPACING = 0.0006  # m
_KNOWN = 0.004  # m from a sample of the likeness, beyond which there is no bare skin
_RADIUS = 0.08  # m of the cylinder round which the face is unwrapped,
_AXIS = -0.07  # and its place along the head's z


class SummedDose(NamedTuple):
    """The J/m² and the `pulses` at (n, 3) `points` in the head's frame, which are at (n, 2) `places` when unwrapped.

    It adds up the `entries`. Those `left_out` have the person's name, and a face that cannot be laid over the last.
    """

    points: Floats
    places: Floats
    areas: Floats
    fluence: Floats
    pulses: Floats
    entries: list[Entry]
    left_out: list[Entry]


def summed_dose(history: Sequence[Entry], who: str) -> SummedDose:
    """Of a subject's name or a treatment's id. Each pulse counts as an even disc, square on the skin."""
    named = [entry for entry in history if entry.folder.name == who or entry.is_of(who)]
    if not named:
        raise InputError(f"the history has no subject or id {who!r}. `twin history` lists them.")
    last = named[-1]
    points, places, areas = _fine_skin(last)
    tree = cKDTree(points)
    fluence, pulses = np.zeros((2, len(points)))
    entries, left_out = [], []
    for entry in history:
        comparison = entry.likeness.laid_over(last.likeness)
        is_named = entry.is_of(last.facts.subject)
        if entry is last or (comparison.agrees and (is_named or not (entry.facts.subject and last.facts.subject))):
            entries.append(entry)
            spots = np.reshape([row.spot for row in entry.rows], (-1, 3))
            spots = apply(inverse(last.likeness.scan_from_head) @ comparison.new_from_old, spots)
            for row, lit in zip(entry.rows, tree.query_ball_point(spots, entry.facts.reach), strict=True):
                fluence[lit] += entry.facts.joules[area_of(row.region)] / (np.pi * entry.facts.reach**2)
                pulses[lit] += 1
        elif is_named:
            left_out.append(entry)
    return SummedDose(points, places, areas, fluence, pulses, entries, left_out)


def _fine_skin(entry: Entry) -> tuple[Floats, Floats, Floats]:
    """Points between those of its likeness, their places when unwrapped, and their m²."""
    known = entry.likeness.points
    x, y, z = known.T
    unwrapped = np.column_stack([_RADIUS * np.arctan2(x, z - _AXIS), y])
    ticks = (np.arange(along.min(), along.max(), _SPACING) for along in unwrapped.T)
    grid = np.stack(np.meshgrid(*ticks), axis=-1)
    points = LinearNDInterpolator(unwrapped, known)(grid)
    areas = np.linalg.norm(np.cross(np.gradient(points, axis=0), np.gradient(points, axis=1)), axis=-1)
    kept = np.isfinite(areas)
    kept[kept] = cKDTree(known).query(points[kept])[0] < _KNOWN
    return points[kept], grid[kept], areas[kept]
