"""A random pattern to print and stick on a plain mannequin or nozzle, which a stereo camera cannot match without."""

import numpy as np
from PIL import Image
from scipy import ndimage

DOTS_PER_INCH = 150
_SHEET = (0.254, 0.184)  # m: inside the margins of both A4 and Letter
# A D405's pixel covers 0.2 mm of the nozzle and 0.7 mm of a mannequin at 300 mm, and a speck should span a few.
_GRAINS = (0.0003, 0.0008)  # m, the deviations of two blurs, which leave specks of about 1 to 4 mm


def pattern(seed: int = 0) -> Image.Image:
    """Black and white in equal parts. It never repeats, since a repeat can be matched at the wrong depth."""
    dot = 0.0254 / DOTS_PER_INCH
    rng = np.random.default_rng(seed)
    size = [round(side / dot) for side in _SHEET]
    fields = [ndimage.gaussian_filter(rng.standard_normal(size), grain / dot, mode="wrap") for grain in _GRAINS]
    return Image.fromarray(sum(field / field.std() for field in fields) > 0)
