"""How much melanin the skin has, from how its temperature steps up with each pulse and falls again."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.dosing.any_skin import RATIOS, AnySkin
from twin.dosing.limits import MELANIN_MARGIN

_DEVIATIONS = 3.0
_SYSTEMATIC = 0.1  # share of the warming: the camera's gain and timing, and the skin's conductivity
_MEASURED = 0.1  # relative deviation of the warming, under which it counts as measured
_TELLING = 0.15  # the same for one frame, under which that can confirm or belie the others
_BELIED = 0.5  # share of the expected change, under which a frame does
_MOST_LOSS = 0.15  # share of the warming that marks beside their places may hide, or else nothing is measured
_LOSS_DOUBT = 2.0  # times that share, which is allowed for


class Change(NamedTuple):
    """One frame's changes, each summed over the samples with the same weights.

    `seen` is the camera's, with its `variance`, and `modelled` (3,) that of the three skins. The weights are the
    expected change, blurred so that a millimetre's error of place costs little.

    The rest tell whether the marks show beside their places: across the image, down it, and along the tool's way,
    where a wrong stamp puts them. `pulls` (4, 4) are the sums of those four changes with the blurred mark, and then
    with its slope in each direction. `steepness` (3,) is that slope squared, and `power` the mark squared.
    """

    seen: float
    variance: float
    modelled: Floats
    pulls: Floats
    steepness: Floats
    power: float


class MelaninFit:
    """The melanin for which the modelled changes add up to those that were seen."""

    def __init__(self, skin: AnySkin) -> None:
        self._logs = np.linspace(math.log(RATIOS[0]), math.log(RATIOS[-1]), 121)
        self._blends = skin.blend(np.exp(self._logs))
        self._skin = skin
        self._sums = np.zeros(4)  # seen, and modelled
        self._products = np.zeros((4, 4))  # of each frame's, for their scatter
        self._pulls = np.zeros((4, 4))
        self._steepness = np.zeros(3)
        self._power = 0.0
        self._variance = 0.0
        self.ratio: float | None = None
        self.most = math.inf
        self.blend = skin.blend(1.0)

    def verdict_on(self, change: Change) -> bool | None:
        """Whether a frame shows the skin warming at least about as it has. None if it is too faint to tell."""
        expected = float(change.modelled @ self.blend)
        if not math.sqrt(change.variance) < _TELLING * expected:
            return None
        return self.ratio is None or change.seen > _BELIED * expected

    def add(self, change: Change) -> None:
        row = np.r_[change.seen, change.modelled]
        self._sums += row
        self._products += np.outer(row, row)
        self._pulls += change.pulls
        self._steepness += change.steepness
        self._power += change.power
        self._variance += change.variance
        seen = float(self._sums[0])
        curve = self._blends @ self._sums[1:]
        if not (curve[0] > 0 and seen > curve[0]):  # paler than any skin: the pulses did not leave, or do not show
            self.ratio = None
            return

        def ratio_for(warming: float) -> float:
            return math.exp(np.interp(warming, np.maximum.accumulate(curve), self._logs))

        blend = self._skin.blend(ratio_for(seen))
        misfit = np.r_[1, -blend]
        deviation = math.sqrt(max(self._variance, misfit @ self._products @ misfit)) / seen
        # A mark that is s off keeps exp(−s² / 2l²) of its sum, where l is its width. So the sum's slope tells s / l.
        offsets = (
            self._pulls[1:] @ misfit / self._pulls[0, 0] * np.sqrt(self._power / np.maximum(self._steepness, 1e-30))
        )
        loss = -math.expm1(-float(offsets @ offsets) / 2)
        if not (deviation < _MEASURED and loss < _MOST_LOSS):
            self.ratio = None
            return
        error = _DEVIATIONS * deviation + _LOSS_DOUBT * loss
        self.ratio = ratio_for(seen)
        self.blend = blend
        # Where melanin takes nearly all the light, more of it hardly shows. That is no reason to think it less.
        at_least = min(ratio_for(seen * (1 + error + _SYSTEMATIC)), MELANIN_MARGIN)
        self.most = max(MELANIN_MARGIN * ratio_for(seen * (1 + error)), at_least)
