"""The optics of skin: an epidermis with melanin, on a dermis with blood and water. Both scatter.

docs/dose.md gives the source and the standing of each constant.
"""

import math

import numpy as np

from twin.arrays import Floats
from twin.dosing.tissue import BELIEVED, EPIDERMIS, Tissue
from twin.dosing.transport import Layer

REFRACTIVE_INDEX = 1.4
MELANIN_FRACTIONS = (0.02, 0.05, 0.10, 0.16, 0.28, 0.43)  # of the epidermis's volume, by Fitzpatrick type
_ANISOTROPY = 0.8
_WATER_FRACTION = 0.65
_PER_CM = 100.0

# Spectra, as 1/cm by nanometres. Blood has 150 g/l of haemoglobin, three quarters of it with oxygen.
# fmt: off
_BLOOD = {
    500: 112, 510: 115, 520: 140, 532: 231, 542: 279, 550: 244, 560: 203, 570: 239, 576: 277, 580: 251, 586: 151,
    590: 96, 594: 61, 600: 32.5, 610: 18.7, 630: 9.3, 660: 5.6, 700: 3.6, 730: 3.0, 756: 4.3, 800: 4.3, 850: 5.2,
    900: 5.8, 950: 5.6, 1000: 4.4, 1064: 4.5,
}
_WATER = {
    500: 0.0003, 600: 0.002, 700: 0.006, 750: 0.026, 800: 0.020, 850: 0.043, 900: 0.068, 925: 0.144, 950: 0.388,
    975: 0.449, 1000: 0.363, 1064: 0.12, 1100: 0.17,
}
# fmt: on
_REDUCED_SCATTERING = {532: 39.6, 755: 22.0, 1064: 13.4}


def melanin_of(skin_type: int) -> float:
    """The melanin fraction that a Fitzpatrick type is believed to have."""
    return MELANIN_FRACTIONS[skin_type - 1]


def skin_layers(wavelength: float, melanin: float, tissue: Tissue = BELIEVED) -> tuple[Layer, Layer]:
    """The epidermis and the dermis, at a wavelength in metres, for a melanin fraction of the usual epidermis."""
    nanometres = wavelength * 1e9
    dermis = (
        tissue.blood * _read(_BLOOD, nanometres)
        + _WATER_FRACTION * _read(_WATER, nanometres)
        + (1 - tissue.blood) * _unpigmented(nanometres)
    )
    scattering = _PER_CM * _reduced_scattering(nanometres) / (1 - _ANISOTROPY)
    absorption = float(epidermal_absorption(wavelength, melanin * EPIDERMIS / tissue.epidermis))
    return (
        Layer(absorption, scattering, _ANISOTROPY, tissue.epidermis),
        Layer(_PER_CM * dermis, scattering, _ANISOTROPY, math.inf),
    )


def epidermal_absorption(wavelength: float, melanin: Floats | float) -> Floats | float:
    """Per metre, at a wavelength in metres, for melanin fractions."""
    nanometres = wavelength * 1e9
    melanosomes = 6.6e11 * math.pow(nanometres, -3.33)
    return _PER_CM * (melanin * melanosomes + (1 - melanin) * _unpigmented(nanometres))


def _unpigmented(nanometres: float) -> float:
    return 0.244 + 85.3 * math.exp(-(nanometres - 154) / 66.2)


def _read(spectrum: dict[int, float], nanometres: float) -> float:
    return float(np.interp(nanometres, list(spectrum), list(spectrum.values())))


def _reduced_scattering(nanometres: float) -> float:
    """Nearly a power law: a parabola through the three measurements, on logarithmic axes."""
    parabola = np.polyfit(np.log(list(_REDUCED_SCATTERING)), np.log(list(_REDUCED_SCATTERING.values())), 2)
    return math.exp(np.polyval(parabola, math.log(nanometres)))
