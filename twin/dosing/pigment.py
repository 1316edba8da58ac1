"""How many times as much as the person's own skin each darker millimetre heats: its gain.

Darkness is put down to melanin in the epidermis. A small mole is lit from the skin round it, so a patch is taken to
get as much light as that skin does, and to heat as much more as it absorbs. That errs high on a broad patch.
"""

import numpy as np

from twin.arrays import Floats
from twin.dosing.optics import epidermal_absorption, melanin_of
from twin.dosing.tissue import EPIDERMIS
from twin.face.face import Face
from twin.face.skin.darkness import CHANNELS
from twin.settings.scenario import Scenario

_TAKEN_BY_BLOOD = 600e-9  # m: light that is shorter than this


class Pigment:
    """The gains of one face under a scenario's laser. On skin with a lower `melanin_ratio`, a patch stands out more."""

    def __init__(self, face: Face, scenario: Scenario, melanin_ratio: float = 1.0) -> None:
        self._melanin_ratio = melanin_ratio
        self._face = face
        self._scenario = scenario

    def at(self, points: Floats) -> Floats:
        """(n,) gains at points of the scan."""
        cells = self._face.skin.head.cells(points)[0]
        return gains(self._face.darkness.reshape(len(CHANNELS), -1)[:, cells], self._scenario, self._melanin_ratio)

    def most(self, is_lesion: bool) -> float:
        """The highest gain of any skin that such a pulse may light."""
        return self._highest(self._face.dark_cells[is_lesion].darkness)

    def near(self, point: Floats, radius: float, is_lesion: bool) -> float:
        """As `most`, within that many metres of a point."""
        cells = self._face.dark_cells[is_lesion]
        return self._highest(cells.darkness[:, np.square(cells.points - point).sum(axis=1) < radius**2])

    def _highest(self, darkness: Floats) -> float:
        return float(gains(darkness.max(axis=1, initial=0), self._scenario, self._melanin_ratio))


def gains(darkness: Floats, scenario: Scenario, melanin_ratio: float = 1.0) -> Floats:
    """For (channels, ...) darkness. The darkest that anything is taken to be is an epidermis all of melanin."""
    wavelength = scenario.laser.wavelength
    own = melanin_of(scenario.judged_skin_type) * melanin_ratio
    channels = CHANNELS if wavelength < _TAKEN_BY_BLOOD else CHANNELS[:1]
    melanin = np.max([_melanin(own, dark, at) for dark, at in zip(darkness, channels, strict=False)], axis=0)
    return np.asarray(epidermal_absorption(wavelength, np.minimum(melanin, 1)) / epidermal_absorption(wavelength, own))


def _melanin(own: float, darkness: Floats, seen_at: float) -> Floats:
    """The fraction that would look so dark, by whichever way back to the camera asks for more.

    Light from the dermis has crossed the epidermis twice. Dark skin lets little through, and sends light back from the
    epidermis itself, in inverse proportion to its melanin.
    """
    from_dermis = own + darkness / (2 * EPIDERMIS * epidermal_absorption(seen_at, 1.0))
    return np.asarray(np.maximum(from_dermis, own * np.exp(darkness)))
