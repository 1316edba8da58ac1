"""Skin temperature after pulses: Pennes' equation in a half-space with an insulated surface, by Green's functions.

The equation is linear, so pulses add. One pulse's rise at the surface, where it is greatest, is the product of its
fluence, a factor for heat sinking into the depth, one for its spreading sideways, and perfusion's decay. The model is
not validated on tissue: docs/dose.md says which constants are assumptions.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from twin.arrays import Floats
from twin.settings.laser import LaserSettings

HEAT_CAPACITY = 1109 * 3391.0  # J/m³/K
DIFFUSIVITY = 0.37 / HEAT_CAPACITY  # m²/s
PERFUSION = 0.002  # 1/s
EPIDERMIS = 1e-4  # m thick
BASELINE_ABSORPTION, MELANOSOME_ABSORPTION = 24.0, 5500.0  # 1/m at 1064 nm
MELANIN_FRACTIONS = (0.02, 0.05, 0.10, 0.16, 0.28, 0.43)  # by Fitzpatrick type
_ARRHENIUS_LOG_RATE, _ARRHENIUS_KELVIN = np.log(3.1e98), 75_000.0
FIRST_DEGREE_BURN = 0.53


@dataclass(frozen=True)
class Tissue:
    """A pigmented layer on a clear one. Absorptions are in 1/m, perfusion in 1/s."""

    epidermis_absorption: float
    dermis_absorption: float = BASELINE_ABSORPTION
    perfusion: float = PERFUSION

    @classmethod
    def of_type(cls, skin_type: int) -> "Tissue":
        melanin = MELANIN_FRACTIONS[skin_type - 1]
        return cls(melanin * MELANOSOME_ABSORPTION + (1 - melanin) * BASELINE_ABSORPTION)

    def rise(self, ages: Floats) -> Floats:
        """Kelvin at the surface per J/m² of a broad pulse, `ages` seconds after it."""
        spread = np.sqrt(DIFFUSIVITY * np.maximum(ages, 1e-18))
        top, deep = self.epidermis_absorption, self.dermis_absorption
        epidermis = top * (special.erfcx(top * spread) - np.exp(-top * EPIDERMIS) * _from_below(top, spread))
        dermis = deep * np.exp(-top * EPIDERMIS) * _from_below(deep, spread)
        rise: Floats = (epidermis + dermis) * np.exp(-self.perfusion * ages) / HEAT_CAPACITY
        return rise


def _from_below(absorption: float, spread: Floats) -> Floats:
    """What has reached the surface of a deposit exp(−absorption · depth) that starts under the epidermis."""
    depth = EPIDERMIS / (2 * spread)
    share: Floats = np.exp(-(depth**2)) * special.erfcx(depth + absorption * spread)
    return share


def sideways(laser: LaserSettings, off_axis: Floats, ages: Floats) -> Floats:
    """The beam's profile, in 1/m², once its heat has spread sideways for `ages` seconds."""
    variance = 2 * DIFFUSIVITY * np.maximum(ages, 1e-3)
    if laser.profile == "gaussian":
        width = laser.radius**2 + 4 * variance
        passed = 1 - np.exp(-2 * (laser.reach / laser.radius) ** 2)
        bell: Floats = 2 / (np.pi * width * passed) * np.exp(-2 * off_axis**2 / width)
        return bell
    off_axis, variance = np.broadcast_arrays(off_axis, variance)
    inside = (laser.radius - off_axis) / np.sqrt(variance)
    share = special.ndtr(inside - np.sqrt(variance) / (2 * laser.radius))
    # The line above is the disc's blur to second order in its width. Once that is wide, take the exact series.
    wide = (variance > (laser.radius / 8) ** 2) & (np.abs(inside) < 6)
    share[wide] = special.chndtr(laser.radius**2 / variance[wide], 2, off_axis[wide] ** 2 / variance[wide])
    flat: Floats = share / (np.pi * laser.radius**2)
    return flat


def cem43(times: Floats, celsius: Floats) -> Floats:
    """Cumulative equivalent minutes at 43 °C of histories along the last axis."""
    rates = np.where(celsius < 43, 0.25, 0.5) ** np.maximum(43 - celsius, -500)
    return np.asarray(np.trapezoid(rates, times, axis=-1) / 60)


def arrhenius(times: Floats, celsius: Floats) -> Floats:
    """Henriques' damage integral Ω of histories along the last axis."""
    return np.asarray(
        np.trapezoid(np.exp(_ARRHENIUS_LOG_RATE - _ARRHENIUS_KELVIN / (celsius + 273.15)), times, axis=-1)
    )
