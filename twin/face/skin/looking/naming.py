"""Where things are expected on a face, and so what to call whatever is unlike its skin."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.face.landmarks import template
from twin.face.landmarks.points import Landmarks
from twin.face.skin.looking.filters import closed, grown, opened, patch_areas, patches, touching
from twin.face.skin.skin_map import Label, SkinMap

_SEED = 4  # half the side of a patch that is taken for skin
_FEATURES = (Label.BROW_LEFT, Label.BROW_RIGHT, Label.LIPS, Label.NOSTRILS)
_BESIDE = 6  # what is this near a feature of the template is more of that feature
_LARGEST_MARK = 12e-4  # m²
SMALLEST_BEARD = 1e-4
_BEARD_SHARE = 0.25  # of a patch, that must show hairs. One that is only dark may be a shadow, or a disease


@dataclass(frozen=True, eq=False)
class Anatomy:
    """What the landmarks say of each cell. `seeds` numbers a few patches that are nearly always bare skin."""

    prior: Ints
    shown: Mask
    areas: Floats
    eyes: Mask
    seeds: Ints
    forehead: Mask  # everything above the brows
    lower_face: Mask  # everything below the tip of the nose

    @classmethod
    def of(cls, prior: SkinMap, eyes: Mask, fitting: template.Fitting, landmarks: Landmarks) -> "Anatomy":
        head = prior.head
        seeds = np.zeros(prior.labels.shape, np.uint8)
        rows, columns, _ = head.places(fitting.from_the_front(fitting.in_head(template.BARE_SKIN)))
        for number, (row, column) in enumerate(zip(rows.astype(int), columns.astype(int), strict=True), 1):
            seeds[max(row - _SEED, 0) : row + _SEED + 1, max(column - _SEED, 0) : column + _SEED + 1] = number
        seeds[(prior.labels != Label.SKIN) | eyes] = 0
        brows = fitting.from_the_front(fitting.in_head(template.FEATURES["brow_left"]))
        brows_top = (brows @ head.middle_from_scan[1, :3]).max() + head.middle_from_scan[1, 3]
        nose_tip = landmarks["nose_tip"] @ head.middle_from_scan[1, :3] + head.middle_from_scan[1, 3]
        heights = head.local[..., 1]
        return cls(prior.labels, head.found, head.areas, eyes, seeds, heights > brows_top, heights < nose_tip)


class SkinComparison(NamedTuple):
    """What the colours say of each cell, beside the person's own skin.

    `unlike` has only cells that the template took for skin, and `suspect` also those under its keep-outs.
    """

    unlike: Mask
    hairs: Mask
    stubble: Mask
    blots: Mask
    suspect: Mask


def named(labels: Ints, found: SkinComparison, anatomy: Anatomy) -> Ints:
    """The labels, with a name for each cell that is unlike skin. Skin in gaps too narrow to be sure of goes too."""
    free = (labels == Label.SKIN) & ~anatomy.eyes
    unlike = free & closed(found.unlike | ~free, 1) & grown(found.unlike, 2)
    labels = labels.copy()
    labels[unlike] = Label.DOUBT
    labels[_marks(unlike, free, found, anatomy)] = Label.MARK
    beard = _beard(labels == Label.DOUBT, found, anatomy)
    labels[beard] = Label.BEARD
    labels[beard & grown(found.blots, 1)] = Label.MARK  # so that allowing the beard does not free it
    for feature in _FEATURES:
        expected = anatomy.prior == feature
        labels[touching((labels == Label.DOUBT) & grown(expected, _BESIDE), grown(expected, 1))] = feature
    # A lip's colour fades at its rim, so the last cell of it may be only a little unlike skin.
    labels[free & found.suspect & grown(labels == Label.LIPS, 1) & (labels == Label.SKIN)] = Label.LIPS
    upper = (labels == Label.DOUBT) & ~anatomy.lower_face & ~grown(anatomy.eyes, _BESIDE)
    labels[touching(upper, grown(labels == Label.HAIR, 1))] = Label.HAIR
    return labels


def _marks(unlike: Mask, free: Mask, found: SkinComparison, anatomy: Anatomy) -> Mask:
    """Patches with skin all round them."""
    # The sharp rim of a large mark has as much grain as a patch of beard.
    clear = ~grown(found.blots, _BESIDE)
    whiskers = (opened(found.hairs & clear, 5) | (found.stubble & clear)) & anatomy.lower_face
    islands = unlike & ~touching(unlike, grown(~free, 1) | whiskers)
    return islands & (patch_areas(islands, anatomy.areas) < _LARGEST_MARK)


def _beard(unnamed: Mask, found: SkinComparison, anatomy: Anatomy) -> Mask:
    """The rim of the lips and nostrils is never beard, so that allowing a beard does not free it."""
    features = np.isin(anatomy.prior, _FEATURES)
    lower = unnamed & anatomy.lower_face & ~grown(features, _BESIDE)
    numbers, count = patches(lower)
    hairy = np.bincount(numbers[found.hairs], minlength=count)
    is_beard = hairy > _BEARD_SHARE * np.bincount(numbers.ravel())
    return np.asarray(lower & is_beard[numbers] & (patch_areas(lower, anatomy.areas) > SMALLEST_BEARD))
