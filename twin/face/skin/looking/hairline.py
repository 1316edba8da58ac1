"""Follow a hairline to the foot of its fade, since thinning hair is still hair."""

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.face.skin.looking.colour import FAIREST_HAIR, difference, likeness
from twin.face.skin.looking.filters import grown, local_mean, touching
from twin.face.skin.skin_map import Label

_WIDEST_FADE = 3  # cells either side of the edge that was found, which is about halfway through the fade
_NEARBY = 5.0  # cells over which the colours of full hair and of bare skin are averaged
_SUPPORT = 0.02  # share of those cells that each needs
_THIN_HAIR = 0.15  # likeness to full hair. Less is within the skin's own mottle


def thinning_hair(labels: Ints, presumed: Mask, colours: Floats) -> Mask:
    """The cells of skin beside the hair that still have some of its colour."""
    hair: Mask = labels == Label.HAIR
    skin: Mask = labels == Label.SKIN
    beside_hair = grown(hair, _WIDEST_FADE)
    full_hair, hair_support = local_mean(colours, hair & ~presumed & ~grown(skin, _WIDEST_FADE), _NEARBY)
    bare_skin, skin_support = local_mean(colours, skin & ~beside_hair, _NEARBY)
    judged = skin & beside_hair & (np.minimum(hair_support, skin_support) > _SUPPORT)
    judged &= difference(full_hair, bare_skin) > FAIREST_HAIR
    thinning = np.zeros_like(judged)
    thinning[judged] = likeness(colours[:, judged], bare_skin[:, judged], full_hair[:, judged]) > _THIN_HAIR
    return touching(thinning, grown(hair, 1))
