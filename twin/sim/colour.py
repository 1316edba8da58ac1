"""What the D405's colour image makes of the subject: a glossy skin, a changing light and an imperfect imager."""

import math
from functools import cache, cached_property

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints
from twin.devices import D405, Lens, pixel_rays
from twin.face.face import Face
from twin.face.skin.skin_map import Label
from twin.geometry.frames import unit
from twin.truth.subject import Landing, Part
from twin.truth.values import CameraTruth

HANDPIECE = (150, 150, 155)
PLAIN_SKIN = (214, 170, 148)  # of a hand, and of a scan that has no colours
_COLOURS_BY_PART = np.array([PLAIN_SKIN, (40, 110, 120), PLAIN_SKIN, (60, 70, 85)], float)  # the last is for nothing
_PERIODS = np.array([7.0, 2.3, 11.0, 13.0])  # s, of two swings in brightness, and of the red and the blue
_SLOW_SHARE = 0.7  # of the swing in brightness
_QUICK_SHARE = 0.3
_TINT = 0.3
_SHADING = 1.5  # times the light's change, which skin that faces away from the light loses
_DARKEST_SHADE = 0.1
_SHADOW_WIDTH = 0.35  # of the soft shadow that the tool casts, as a share of its distance
_GLOSS = 40  # Blinn's exponent, which makes a highlight about 20° wide
_CELLS_PER_PIXEL = 0.15 / D405.fx / 0.001  # of the photograph, on skin that is 150 mm away
_HEADROOM = 0.8  # the exposure leaves this much room for the light to swing up


class ColourSensor:
    """The simulated colour imager. The skin's own colour is the scan's photograph; the light and response are not."""

    def __init__(self, truth: CameraTruth, face: Face, rng: np.random.Generator) -> None:
        self._truth = truth
        self._face = face
        self._phases = rng.uniform(0, math.tau, len(_PERIODS))
        self._towards_light = unit(np.array([*rng.uniform(-1, 1, 2), 1.0]))  # in the head's frame
        self._shadow = tuple(rng.uniform(-0.3, 0.3, 2))
        self._seed = int(rng.integers(2**32))

    def surface_colours(self, landing: Landing, view: Floats, smear: Floats) -> Floats:
        """(n, 3) from 0 to 255, as lit on average.

        The camera looks along `view`, and moves by `smear` metres while it exposes. Both are in the scan frame.
        """
        colours = _COLOURS_BY_PART[landing.parts]
        on_skin = landing.parts == Part.SKIN
        points = landing.on_scan[on_skin]
        head = self._face.seen.head
        early, late = head.cells(np.vstack([points - smear / 3, points + smear / 3]))[0].reshape(2, -1)
        half_way = unit(self._towards_light - view @ self._face.scan_from_head[:3, :3])
        facing = np.maximum(self._normals.take(early, axis=0) @ half_way, 0)
        glare = (255 * self._truth.highlights) * facing[:, None] ** _GLOSS
        colours[on_skin] = (self._lit_skin.take(early, axis=0) + self._lit_skin.take(late, axis=0)) / 2 + glare
        return colours

    def read(self, colours: Floats, lens: Lens, exposed: float) -> Ints:
        """(height, width, 3) from each pixel's (n, 3) colours. Its noise does not depend on which frames are read."""
        slow, quick, red, blue = self._truth.light_change * np.sin(math.tau * exposed / _PERIODS + self._phases)
        light = _HEADROOM * (1 + _SLOW_SHARE * slow + _QUICK_SHARE * quick) * (1 + _TINT * np.array([red, 0, blue]))
        shade = 1 - self._truth.light_change * _shadow(lens, self._shadow)
        rng = np.random.default_rng([self._seed, abs(round(exposed * 1e6)), abs(round(lens.cy * 10))])
        middle = self._middle_grey
        toned = middle * np.asarray(colours * (light / middle) * shade, np.float32) ** np.float32(self._truth.tone)
        noisy = toned + self._truth.colour_noise * rng.standard_normal(colours.shape, np.float32)
        return np.asarray(np.rint(np.clip(noisy, 0, 255)), np.uint8).reshape(lens.height, lens.width, 3)

    @cached_property
    def _lit_skin(self) -> Floats:
        """(cells, 3) over the unwrapped head."""
        head = self._face.seen.head
        photograph = self._face.seen.photograph
        own = np.array(PLAIN_SKIN, float)
        if photograph is not None:
            blur = _CELLS_PER_PIXEL * self._truth.blur
            own = ndimage.gaussian_filter(photograph.colours.astype(np.float32), (blur, blur, 0))
        facing = np.maximum(head.normals @ self._towards_light, 0)[..., None]
        shading = 1 - _SHADING * self._truth.light_change * (1 - facing)
        return np.asarray(own * np.maximum(shading, _DARKEST_SHADE)).reshape(-1, 3)

    @cached_property
    def _normals(self) -> Floats:
        return self._face.seen.head.normals.reshape(-1, 3)

    @cached_property
    def _middle_grey(self) -> float:
        """The count that the tone curve leaves as it is: the skin's own, as an automatic exposure would have it."""
        skin = self._lit_skin[self._face.seen.labels.ravel() == Label.SKIN]
        return max(_HEADROOM * float(np.median(skin if len(skin) else self._lit_skin)), 1.0)


@cache
def _shadow(lens: Lens, middle: tuple[float, float]) -> Floats:
    """(n, 1), from 1 in its middle to 0."""
    apart = (pixel_rays(lens)[:, :2] - middle) / _SHADOW_WIDTH
    return np.asarray(np.exp(-np.square(apart).sum(axis=1, keepdims=True) / 2))
