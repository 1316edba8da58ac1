"""Fill the skin map by looking at a scan.

The test is not "is this hair?" but "is this unlike this person's own skin, here?", which needs no model and favours no
skin tone. The template says where to start, and what to call the rest. Looking only ever adds to its keep-outs.
Lengths in these modules are cells of the unwrapped head, which are about a millimetre.
"""

from dataclasses import replace

import numpy as np

from twin.face import template
from twin.face.keep_outs import eye_zones, template_map
from twin.face.landmarks import Landmarks
from twin.face.looking.colour import Appearance, compare_with_own_skin
from twin.face.looking.naming import Anatomy, named
from twin.face.looking.shape import standing_proud
from twin.face.skin_map import Label, SkinMap
from twin.face.surface import Surface

__all__ = ["fineness_of", "look"]

_DENSE = 150_000  # vertices, beyond which their colours may be finer than a cell


def look(surface: Surface, landmarks: Landmarks) -> SkinMap:
    """The map from the scan's colours and shape, or from its shape alone if its colours show nothing."""
    prior = template_map(surface, landmarks)
    head = prior.head
    eyes = np.any([head.inside(zone.rim) for zone in eye_zones(surface, landmarks)], axis=0)
    anatomy = Anatomy.of(prior, eyes, template.Fitting(surface, landmarks), landmarks)
    labels = prior.labels.copy()
    labels[standing_proud(head, anatomy) & (labels == Label.SKIN)] = Label.HAIR
    appearance = None if surface.colours is None else Appearance.of(head.photograph(surface, fineness_of(surface)))
    if appearance is None or appearance.is_blank(head.found & (prior.labels != Label.UNSEEN)):
        return replace(prior, labels=labels, basis="shape")
    return replace(prior, labels=named(labels, compare_with_own_skin(appearance, anatomy), anatomy), basis="colour")


def fineness_of(surface: Surface) -> int:
    """The pixels to a cell's side that the scan's colours are worth."""
    if surface.texture is not None:
        return 3
    return 2 if len(surface.vertices) > _DENSE else 1
