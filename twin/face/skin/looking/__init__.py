"""Fill the skin map by looking at a scan.

The test is not "is this hair?" but "is this unlike this person's own skin, here?", which needs no model and favours no
skin tone. The template says where to start, and what to call the rest. Its hair, lips and nostrils are cut back
only where they are plainly seen.
Lengths in these modules are cells of the unwrapped head, which are about a millimetre.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from twin.arrays import Ints, Mask
from twin.face.eyewear import eyewear_on
from twin.face.landmarks import template
from twin.face.landmarks.points import Landmarks
from twin.face.scan.photograph import Photograph
from twin.face.skin.keep_outs import eye_zones, template_map
from twin.face.skin.looking.colour import Appearance, compare_with_own_skin
from twin.face.skin.looking.filters import grown, opened, touching
from twin.face.skin.looking.hairline import thinning_hair
from twin.face.skin.looking.naming import Anatomy, named
from twin.face.skin.looking.shape import standing_proud
from twin.face.skin.looking.trimming import hair_is_plain, plainly_skin
from twin.face.skin.skin_map import Label, SkinMap
from twin.geometry.surface import Surface

__all__ = ["fineness_of", "look"]

_COARSE = 0.0022  # metres between colours, beyond which a mark 3 mm across can lie between them
_MOST_WIDENING = 0.005  # m
_CELL_SIZE = 0.001  # m, roughly
# Rows that, with the planned margin, are as far as each goes in the 0.15 s or so before a frame shows it.
_BROW_RISE = 3
_LIP_DROP = 4
_FULL_LIP = 3  # rows by which a full lower lip passes the template's, where no colours can show it
_SHADED_LINE = 3  # half the rows that the shade in a wrinkle makes suspect
_DENSE = 150_000  # vertices, beyond which their colours may be finer than a cell


def look(surface: Surface, landmarks: Landmarks) -> SkinMap:
    """The map from the scan's colours and shape, or from its shape alone if its colours show no skin."""
    prior = template_map(surface, landmarks)
    head = prior.head
    zones = eye_zones(surface, landmarks, eyewear_on(surface, landmarks))
    eyes = np.any([head.inside(zone.rim) for zone in zones], axis=0)
    anatomy = Anatomy.of(prior, eyes, template.Fitting(surface, landmarks), landmarks)
    pixels = None if surface.colours is None else head.photograph(surface, fineness_of(surface))
    appearance = None if pixels is None else Appearance.of(pixels)
    if pixels is None or appearance is None or not appearance.shows_skin(anatomy):
        return _by_shape_alone(prior, anatomy)
    found = compare_with_own_skin(appearance, anatomy)
    spacing = _colour_spacing(surface, landmarks)
    is_coarse = spacing > _COARSE
    labels = named(prior.labels, found, anatomy)
    presumed = prior.presumed & ~found.suspect
    proud = standing_proud(head, anatomy, but_for_lines=True)
    if not is_coarse and hair_is_plain(labels, presumed, head, landmarks):  # so all of the skin's colour is skin
        proud = touching(opened(proud & found.suspect, _SHADED_LINE), grown(labels == Label.HAIR, 1))
    labels[proud & (prior.labels == Label.SKIN)] = Label.HAIR
    presumed &= ~proud
    if is_coarse:
        _widen(labels, int(min(spacing / 2, _MOST_WIDENING) / _CELL_SIZE))
    else:
        freed = plainly_skin(labels, presumed, appearance.colours[0], head, landmarks)
        labels[freed] = Label.SKIN
        presumed &= ~freed
        labels[thinning_hair(labels, presumed, appearance.colours)] = Label.HAIR
    labels[_buffer(labels, presumed)] = Label.BUFFER
    return replace(
        prior,
        labels=labels,
        presumed=presumed,
        basis="coarse_colour" if is_coarse else "colour",
        photograph=Photograph.of(head, pixels),
    )


def _by_shape_alone(prior: SkinMap, anatomy: Anatomy) -> SkinMap:
    labels = prior.labels.copy()
    proud = standing_proud(prior.head, anatomy)
    labels[proud & (labels == Label.SKIN)] = Label.HAIR
    below_the_lips = np.roll(labels == Label.LIPS, -_FULL_LIP, axis=0) & (labels == Label.SKIN)
    labels[below_the_lips] = Label.LIPS
    return replace(prior, labels=labels, presumed=(prior.presumed & ~proud) | below_the_lips, basis="shape")


def _buffer(labels: Ints, presumed: Mask) -> Mask:
    """The skin above the brows and below the lips, where those were seen. A pulse may be on its way as they move."""
    brows = np.isin(labels, (Label.BROW_LEFT, Label.BROW_RIGHT)) & ~presumed
    lips = (labels == Label.LIPS) & ~presumed
    risen = [np.roll(brows, rows, axis=0) for rows in range(1, _BROW_RISE + 1)]
    dropped = [np.roll(lips, -rows, axis=0) for rows in range(1, _LIP_DROP + 1)]
    return np.asarray(np.any([*risen, *dropped], axis=0) & (labels == Label.SKIN))


def _widen(labels: Ints, cells: int) -> None:
    """Grow hair and lips over the skin beside them, as an edge may lie anywhere between two samples of colour."""
    for label in (Label.HAIR, Label.LIPS):
        if (labels == label).any():
            near = ndimage.distance_transform_edt(labels != label) <= cells
            labels[near & (labels == Label.SKIN)] = label


def _colour_spacing(surface: Surface, landmarks: Landmarks) -> float:
    """The metres between neighbouring pixels or coloured vertices, at the median over the face's area."""
    to_the_nose = np.linalg.norm(surface.vertices - landmarks["nose_tip"], axis=1)
    triangles = np.flatnonzero((to_the_nose < landmarks.eye_width)[surface.faces[:, 0]])
    first, second, third = surface.vertices[surface.faces[triangles]].transpose(1, 0, 2)
    areas = np.linalg.norm(np.cross(second - first, third - first), axis=1) / 2
    samples = np.full(len(triangles), 0.5)  # a mesh has two triangles to a vertex
    if surface.texture is not None:
        samples = np.fmax(samples, surface.texture.only(triangles).pixel_counts())
    spacings = np.sqrt(areas / samples)
    order = np.argsort(spacings)
    middle = np.searchsorted(np.cumsum(areas[order]), areas.sum() / 2)
    return float(spacings[order[middle]]) if len(triangles) else np.inf


def fineness_of(surface: Surface) -> int:
    """The pixels to a cell's side that the scan's colours are worth."""
    if surface.texture is not None:
        return 3
    return 2 if len(surface.vertices) > _DENSE else 1
