"""Compare each cell's colour and grain with those of the same person's skin nearby."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.scan.unwrapped import SHAPE
from twin.face.skin.looking.filters import closed, grown, local_mean, opened, patch_areas, touching
from twin.face.skin.looking.naming import SMALLEST_BEARD, Anatomy, SkinComparison
from twin.face.skin.looking.whiskers import is_of_hairs, specks_of, stubble
from twin.face.skin.skin_map import Label

_BLACK = 6.0  # of 255, added before a logarithm so that a camera's noise in the dark is no colour
_BLANK = 0.05  # a face whose colours vary less than this is plain paint
# The least and the most of an appearance's `colours` that skin has, of any tone and in any usual light. Blood always
# makes it redder than green.
_ANY_SKIN = np.array([[np.log(12 + _BLACK), 0.03, -0.25], [np.log(245 + _BLACK), 0.9, 0.9]])

# Differences are of natural logarithms, so they mean the same on every skin tone.
_BRIGHTNESS = 0.27
_HUE = 0.16
_FARTHEST = 3.5  # times those from the cheeks, however gradual the change
_NEIGHBOURHOOD = 10.0
_SUPPORT = 0.03  # share of a neighbourhood that must be known skin, to judge a cell by it
_MOST_ROUNDS = 14

_FAINT = 0.6  # of the usual differences, at which a mark with skin all round it counts
_TIMES_THE_MOTTLE = 6
_SMALLEST_MARK = 4.5e-6  # m²: the core of a mark 3 mm across, whose blurred rim may pass for skin
_TIMES_THE_CLUMPS = 4  # by which a mark in a beard must stand out more than the beard's own clumps do
_HAIRY = 2.0  # times the grain of the cheeks
_LEAST_GRAIN = 0.02
_THINNING = 0.8  # of that grain, down to which a beard goes on
_EDGE_GRAIN = 2  # cells from a sharp edge to which it passes for grain
_STRANDS = (0.4, 1.33)  # blurs between which hairs show, and neither pores nor shading do
FAIREST_HAIR = 0.35  # of the usual differences: a scalp that is nearer than this to the skin tells nothing
_ACROSS_THE_HAIRLINE = 6  # cells either side, between which it must be sharp
_BROW_LIKENESS = 0.35  # to the scalp's hair: skin shows through a brow
_PAST_THE_TEMPLATE = 6
# Lips are told by hue alone, since the shade under them is darker too.
_FEATURE_WEIGHTS = {Label.BROW_LEFT: (1, 1, 1), Label.BROW_RIGHT: (1, 1, 1), Label.LIPS: (0, 1, 1)}


@dataclass(frozen=True, eq=False)
class Appearance:
    """A scan's photograph, in the terms in which skin is told apart.

    (3, rows, columns) `colours`: log brightness, log red ÷ green and log green ÷ blue.

    `grain` is how far the brightness of a cell's pixels is from that of their neighbours, as over single hairs.
    (pixels of a cell, rows, columns) `specks` is the same for dots and thin lines alone, and for each pixel.
    """

    colours: Floats
    grain: Floats
    specks: Floats

    @classmethod
    def of(cls, photograph: Floats) -> "Appearance":
        fineness = photograph.shape[0] // SHAPE[0]
        shown = np.isfinite(photograph[..., 0])
        if not shown.all() and shown.any():  # a scan's edge is no edge in its colours
            nearest = ndimage.distance_transform_edt(~shown, return_distances=False, return_indices=True)
            photograph = photograph[tuple(nearest)]
        red, green, blue = np.log(np.nan_to_num(photograph).transpose(2, 0, 1) + np.float32(_BLACK))
        brightness = (red + green + blue) / 3
        fine, coarse = (ndimage.gaussian_filter(brightness, width * fineness, truncate=3) for width in _STRANDS)
        pixels = np.stack([brightness, red - green, green - blue, np.abs(fine - coarse)])
        cells = sum(pixels[:, row::fineness, column::fineness] for row, column in np.ndindex(fineness, fineness))
        means = np.asarray(cells) / fineness**2
        specks = specks_of(brightness).reshape(SHAPE[0], fineness, SHAPE[1], fineness).transpose(1, 3, 0, 2)
        return cls(means[:3], means[3], specks.reshape(-1, *SHAPE))

    def shows_skin(self, anatomy: Anatomy) -> bool:
        """False for plain paint, and for colours that no skin has: black, burnt out, grey, or of a wrong hue."""
        face = anatomy.shown & (anatomy.prior != Label.UNSEEN)
        if not face.any():
            return False
        low, high = np.quantile(self.colours[:, face][:, ::3], (0.01, 0.99), axis=1)
        bare = anatomy.seeds > 0
        own = np.median(self.colours[:, bare if bare.any() else face], axis=1)
        return bool((high - low).max() >= _BLANK and ((_ANY_SKIN[0] < own) & (own < _ANY_SKIN[1])).all())


def compare_with_own_skin(appearance: Appearance, anatomy: Anatomy) -> SkinComparison:
    """Grow skin from the cheeks and the nose. What it does not reach is unlike skin, and so are marks inside it."""
    possible = (anatomy.prior == Label.SKIN) & ~anatomy.eyes
    colours = appearance.colours
    smooth = local_mean(colours, anatomy.shown, 1.0)[0]
    seeds = _agreeing_seeds(smooth, anatomy)
    if not seeds.any():
        nothing = np.zeros_like(possible)
        return SkinComparison(possible, nothing, nothing, nothing, ~nothing)
    own = np.median(smooth[:, seeds], axis=1)[:, None, None]
    fair_hair = _like_the_scalp(smooth, own, anatomy)
    skin, expected = _grown_skin(smooth, seeds, possible & ~fair_hair & (difference(smooth, own) < _FARTHEST))
    hairy = _hairy(appearance.grain, possible & anatomy.shown, seeds)
    # A sharp edge has grain too. Past its rim, hairs are believed only if skin a little farther off has them as well.
    other_colour = anatomy.shown & (difference(smooth, expected) > 1)
    hairy_anyway = _hairy(appearance.grain, possible & anatomy.shown, seeds, ignoring=grown(other_colour, _EDGE_GRAIN))
    hairy_anyway |= grown(other_colour, 1)
    stubbly = stubble(appearance.specks, anatomy.shown & anatomy.lower_face, seeds)
    stubbly &= patch_areas(stubbly, anatomy.areas) > SMALLEST_BEARD
    unlike = possible & (~skin | (hairy & hairy_anyway) | stubbly | _faint_marks(colours, skin & ~hairy))
    blots = _blots(smooth, possible, anatomy.areas)
    unlike &= ~_gloss(unlike, smooth, expected, hairy | stubbly | _sharply_brighter(colours, possible), possible)
    for feature, weights in _FEATURE_WEIGHTS.items():
        unlike |= possible & _more_of(anatomy.prior == feature, np.array(weights), smooth - expected)
    unlike &= (patch_areas(unlike, anatomy.areas) > _SMALLEST_MARK) | touching(unlike, grown(~possible, 1))
    whiskers = (hairy & is_of_hairs(appearance.grain, appearance.specks, anatomy.shown)) | stubbly
    suspect = _suspect(appearance, smooth, skin, seeds) | fair_hair | stubbly
    return SkinComparison(unlike, whiskers, stubbly, blots & unlike, suspect)


def difference(colours: Floats, expected: Floats) -> Floats:
    """1 at the limit of what is still the same skin, whether darker, brighter or of another hue."""
    brightness, redness, yellowness = colours - expected
    return np.asarray(np.maximum(np.abs(brightness) / _BRIGHTNESS, np.sqrt(redness**2 + yellowness**2) / _HUE))


def likeness(colours: Floats, skin: Floats, hair: Floats) -> Floats:
    """How far each of the (3, ...) colours lies on the way from the skin's, at 0, to the hair's, at 1."""
    towards = ((hair - skin).T / np.square([_BRIGHTNESS, _HUE, _HUE])).T
    return np.asarray(((colours - skin) * towards).sum(axis=0) / ((hair - skin) * towards).sum(axis=0))


def _agreeing_seeds(colours: Floats, anatomy: Anatomy) -> Mask:
    """Less any that a mark or a lock of hair lies on. Brightness counts for half, as one cheek may be in shade."""
    numbers = np.unique(anatomy.seeds[anatomy.seeds > 0])
    agreeing = np.zeros(anatomy.seeds.shape, bool)
    if len(numbers) == 0:
        return agreeing
    medians = np.array([np.median(colours[:, anatomy.seeds == number], axis=1) for number in numbers]).T
    weights = np.array([[0.5], [1], [1]])
    agrees = difference(weights * medians, weights * np.median(medians, axis=1, keepdims=True)) < 1
    for number, median in zip(numbers[agrees], medians.T[agrees], strict=True):
        cells = anatomy.seeds == number
        agreeing[cells] = difference(colours[:, cells], median[:, None]) < 1
    return agreeing


def _grown_skin(colours: Floats, seeds: Mask, possible: Mask) -> tuple[Mask, Floats]:
    """The skin, and the colour that skin would have in each cell. Light and tone may change, but only gradually."""
    skin = seeds
    for _ in range(_MOST_ROUNDS):
        expected, support = local_mean(colours, skin, _NEIGHBOURHOOD)
        before = skin.sum()
        skin = possible & (support > _SUPPORT) & (difference(colours, expected) < 1)
        if abs(skin.sum() - before) < 0.002 * before:
            break
    return skin, expected


def _like_the_scalp(colours: Floats, own: Floats, anatomy: Anatomy) -> Mask:
    """Hair too near the skin's colour for the usual test: it is more like the scalp's, joins it, and ends sharply.

    A bald scalp differs from the cheeks as much, but gradually. Brows are taken to be of the same hair.
    """
    scalp: Mask = (anatomy.prior == Label.HAIR) & anatomy.shown & anatomy.forehead
    nothing = np.zeros_like(scalp)
    if not scalp.any():
        return nothing
    hair = np.median(colours[:, scalp], axis=1)[:, None, None]
    if difference(hair, own).item() < FAIREST_HAIR:
        return nothing
    to_hair = likeness(colours, own, hair)
    like = touching(opened((to_hair > 0.5) & anatomy.shown, 1), scalp)
    face = anatomy.forehead & (anatomy.prior == Label.SKIN)
    edge = like & grown(~like, 1) & face
    if not edge.any():
        return nothing
    # The hair's side is judged under the template too, since the hairline may pass that by less than its own blur.
    inner = like & grown(edge, _ACROSS_THE_HAIRLINE) & anatomy.forehead
    outer = ~like & grown(edge, _ACROSS_THE_HAIRLINE) & face
    is_sharp = outer.any() and np.median(to_hair[inner]) - np.median(to_hair[outer]) > 0.5
    if not is_sharp:
        return nothing
    brows = np.isin(anatomy.prior, (Label.BROW_LEFT, Label.BROW_RIGHT))
    like_brows = touching((to_hair > _BROW_LIKENESS) & grown(brows, _PAST_THE_TEMPLATE), brows)
    return (like & anatomy.forehead) | like_brows


def _more_of(template: Mask, weights: Floats, departures: Floats) -> Mask:
    """Where a brow or the lips go on past the template: cells that depart from skin as its own boldest ones do."""
    near = grown(template, _PAST_THE_TEMPLATE)
    more = np.zeros_like(near)
    if not template.any():
        return more
    scaled = departures[:, near].T * weights / (_BRIGHTNESS, _HUE, _HUE)
    inside = scaled[template[near]]
    boldness = np.linalg.norm(inside, axis=1)
    feature = np.median(inside[boldness >= np.quantile(boldness, 0.7)], axis=0)
    if np.linalg.norm(feature) > FAIREST_HAIR:
        more[near] = scaled @ feature > 0.4 * feature @ feature
    return touching(more, template)


def _hairy(grain: Floats, possible: Mask, seeds: Mask, ignoring: Mask | None = None) -> Mask:
    """Fair and grey hair shows in its grain more than in its colour. The rim of a mark or a wrinkle is too thin."""
    limit = max(_HAIRY * float(np.median(grain[seeds])), _LEAST_GRAIN)
    among = possible if ignoring is None else possible & ~ignoring
    coarseness = local_mean(np.minimum(grain / limit, 2)[None], among, 2.5)[0][0] * possible
    surely = opened(coarseness > 1, 3)
    return closed(touching(opened(coarseness > _THINNING, 2), surely), 4)


def _faint_marks(colours: Floats, skin: Mask) -> Mask:
    """Small patches that are darker or of another hue than the skin right round them, beyond its usual mottle."""
    around = local_mean(colours, skin, 5.0)[0]
    no_brighter = np.concatenate([np.minimum(colours[:1], around[:1]), colours[1:]])
    mottle = float(np.median(difference(colours[:, skin], around[:, skin]))) if skin.any() else 0.0
    return np.asarray(difference(no_brighter, around) > np.clip(_TIMES_THE_MOTTLE * mottle, _FAINT, 1))


def _blots(colours: Floats, among: Mask, areas: Floats) -> Mask:
    """Solid patches that stand out from whatever is round them, be that skin or a beard."""
    around = local_mean(colours, among, _NEIGHBOURHOOD)[0]
    no_brighter = np.concatenate([np.minimum(colours[:1], around[:1]), colours[1:]])
    contrast = difference(no_brighter, around)
    clumps = local_mean(np.minimum(contrast, 1)[None], among, _NEIGHBOURHOOD)[0][0]
    blots: Mask = among & (contrast > np.maximum(_TIMES_THE_CLUMPS * clumps, 1))
    return blots & (patch_areas(blots, areas) > _SMALLEST_MARK / 2)


def _suspect(appearance: Appearance, colours: Floats, skin: Mask, seeds: Mask) -> Mask:
    """Every cell that may not be skin, whatever the template says of it. It errs on the side of too many."""
    expected, support = local_mean(colours, skin, _NEIGHBOURHOOD)
    far_from_skin = support < _SUPPORT / 10
    differences = difference(colours, expected)
    beside_an_edge = grown(differences > 1, _EDGE_GRAIN)
    hairy = _hairy(appearance.grain, np.ones_like(skin), seeds, ignoring=beside_an_edge)
    return grown(far_from_skin | hairy | (differences > _FAINT), 1)


def _sharply_brighter(colours: Floats, among: Mask) -> Mask:
    """As a white mark or a plaster is at its edge. A reflection fades gradually."""
    return np.asarray(colours[0] > local_mean(colours[:1], among, 2.0)[0][0] + _FAINT * _BRIGHTNESS)


def _gloss(unlike: Mask, colours: Floats, expected: Floats, rough: Mask, possible: Mask) -> Mask:
    """A lamp's reflection, which is strongest on dark skin: nowhere `rough`, whiter, and with skin all round it."""
    whiter = (colours[0] > expected[0]) & (np.abs(colours[1:]) < np.abs(expected[1:]) + _HUE / 2).all(axis=0)
    bright: Mask = unlike & whiter
    return bright & ~touching(bright, rough | grown(~possible, 1))
