"""The dose in still pictures, which print, and which a browser shows at next to no cost."""

from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.dosing.fluence import Pulses, expose
from twin.face.face import Face
from twin.report.skin_view import data_address
from twin.report.stills import stills_of
from twin.settings.scenario import Scenario

# Colours by share of the scale, which spans three pulses at least: one is blue and two are yellow in an ordinary run.
SHADES = {0.0: (244, 244, 244), 0.12: (207, 232, 243), 0.33: (88, 176, 216), 0.66: (242, 193, 78), 1.0: (194, 51, 31)}
_LEAST_PULSES = 3
_PIXEL = 0.0008  # m


class DoseView:
    """A face's stills, with the J/cm² of the pulses that have been added."""

    def __init__(self, face: Face, scenario: Scenario) -> None:
        self._face = face
        self._laser = scenario.laser
        self._stills = stills_of(face, _PIXEL)
        self._least_top = _LEAST_PULSES * max(scenario.energies) / scenario.laser.spot.area / 1e4
        self.clear()

    def clear(self) -> None:
        self._fluences = [np.zeros(still.on_skin.shape) for still in self._stills]

    def add(self, pulses: Pulses) -> None:
        for still, fluence in zip(self._stills, self._fluences, strict=True):
            fluence += still.fluence(lambda skin: expose(skin, pulses, self._laser, self._face.shielded).fluence)

    def shown(self) -> dict[str, Any]:
        """What `stills.html` takes. `top` is the J/cm² at the end of the scale."""
        top = max(self._least_top, *(float(fluence.max()) for fluence in self._fluences))
        pictures = {
            still.title: _picture(still.colours, fluence / top)
            for still, fluence in zip(self._stills, self._fluences, strict=True)
        }
        return {"pictures": pictures, "top": top, "shades": SHADES}


def _picture(colours: Floats, shares: Floats) -> str:
    """The face is grey, so that no tone of skin passes for a dose."""
    shaded = np.dstack([np.interp(shares, list(SHADES), channel) for channel in zip(*SHADES.values(), strict=True)])
    pixels = np.where(shares[..., None] > 0, shaded, 255 * colours.mean(axis=2, keepdims=True))
    return data_address(pixels.astype(np.uint8), "JPEG", quality=88, subsampling=0)
