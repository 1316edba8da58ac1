"""Hair that shows in a scan's shape: it ends in a ledge above the forehead, or is far rougher than skin."""

import numpy as np
from scipy import ndimage

from twin.arrays import Mask
from twin.face.scan.unwrapped import Unwrapped
from twin.face.skin.looking.filters import closed, grown, local_mean, opened, touching
from twin.face.skin.looking.naming import Anatomy
from twin.face.skin.skin_map import Label

_RELIEF = 0.00035  # metres off the smoothed surface: the edge of a ledge 1.5 mm high, and deeper than most wrinkles
_WIDEST_LINE = 9  # rows
_TIMES_THE_CHEEKS = 5  # so that a scanner's noise is not taken for hair


def standing_proud(head: Unwrapped, anatomy: Anatomy, but_for_lines: bool = False) -> Mask:
    """What lies above the brows and cannot be reached from them over smooth skin, where it joins the scalp.

    `but_for_lines` fills the grooves of a lined forehead first. That leaves a ledge, but smooths rough hair too.
    """
    radii = ndimage.grey_closing(head.radii, (_WIDEST_LINE, 1)) if but_for_lines else head.radii
    heights = local_mean(radii[None], head.found, 0.8)[0]
    bumps = heights - local_mean(heights, head.found, 2.5)[0]
    relief = np.abs(bumps - local_mean(bumps, head.found, 5)[0])[0]  # the second mean takes the skull's curve out
    usual = float(np.median(relief[anatomy.seeds > 0])) if anatomy.seeds.any() else 0.0
    beside_no_edge = ~grown(~head.found, 6)
    ledges = closed((relief > max(_RELIEF, _TIMES_THE_CHEEKS * usual)) & beside_no_edge, 2) & anatomy.forehead
    forehead = anatomy.forehead & (anatomy.prior == Label.SKIN)
    reached = touching(forehead & ~ledges, grown(~anatomy.forehead, 1))
    scalp = grown(anatomy.prior == Label.HAIR, 1)
    return touching(opened(forehead & ~reached, 1), scalp)
