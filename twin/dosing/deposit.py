"""Where in the skin a beam's energy is absorbed, by depth and by wavenumber across the surface.

Both light and heat spread alike in every direction along the skin, so each wavenumber is a problem in depth alone. A
Hankel transform adds them up into a round beam.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from twin.arrays import Floats
from twin.dosing.optics import REFRACTIVE_INDEX, skin_layers
from twin.dosing.tissue import BELIEVED, EPIDERMIS, Tissue
from twin.dosing.transport import transport
from twin.settings.laser import LaserSettings
from twin.settings.spot import RoundSpot

_EPIDERMAL_CELLS = 16

RADIAL_STEP = 1e-4  # m between the radii of a table, and the blur of the beam's edge that makes its transform converge
_HALO = 0.012  # m beyond the beam's edge that its light and heat are followed
_WAVENUMBER_STEP = 50.0  # rad/m
WAVENUMBERS = np.arange(0, 4 / RADIAL_STEP, _WAVENUMBER_STEP)
# Transport is solved at only a few, since it is smooth in the logarithm of all but the smallest.
_SMALL_WAVENUMBER = 200.0
_SCALED = np.arcsinh(WAVENUMBERS / _SMALL_WAVENUMBER)
_SOLVED = np.linspace(0, _SCALED[-1], 11)


def cell_edges(epidermis: float = EPIDERMIS) -> Floats:
    """Depths that crowd at the surface, where dark skin takes up green light within tens of micrometres."""
    return np.append(epidermis * np.linspace(0, 1, _EPIDERMAL_CELLS + 1) ** 2, np.geomspace(epidermis, 0.03, 49)[1:])


@dataclass(frozen=True, eq=False)
class Deposit:
    """The light that one skin absorbs at one wavelength.

    `absorbed` (cells, wavenumbers) is the share of the incident light that ends in each cell between `cell_edges`.
    `reflectance` is the share that leaves the skin again, with the specular part.
    """

    absorbed: Floats
    reflectance: float
    epidermal_depth: float  # its absorption times its thickness

    def epidermal_gain(self, laser: LaserSettings) -> float:
        """Mean fluence in the epidermis on the beam's axis, over the incident fluence there."""
        on_axis = to_radii(laser.spot.disc)[:, 0]
        fluences = self.absorbed[:_EPIDERMAL_CELLS].sum(axis=0) / self.epidermal_depth
        return float(fluences @ on_axis / on_axis.sum())


@lru_cache(maxsize=16)
def deposit(wavelength: float, melanin: float, tissue: Tissue = BELIEVED) -> Deposit:
    """For a wavelength in metres and a melanin fraction."""
    layers = skin_layers(wavelength, melanin, tissue)
    depths = cell_edges(tissue.epidermis)
    lights = [transport(layers, REFRACTIVE_INDEX, depths, float(_SMALL_WAVENUMBER * np.sinh(at))) for at in _SOLVED]
    level = np.zeros(len(depths) - 1)  # an even function of the wavenumber starts with no slope
    spline = CubicSpline(_SOLVED, [light.absorbed for light in lights], bc_type=((1, level), "not-a-knot"))
    return Deposit(spline(_SCALED).T, lights[0].reflectance, layers[0].absorption * tissue.epidermis)


def radii(disc: RoundSpot) -> Floats:
    """The distances from the beam's axis at which its effects are tabulated."""
    return np.arange(0, disc.reach + _HALO, RADIAL_STEP)


@lru_cache(maxsize=8)
def to_radii(disc: RoundSpot) -> Floats:
    """(wavenumbers, radii): takes the response to a unit of fluence at each wavenumber to that of a joule's pulse."""
    weights = WAVENUMBERS * _WAVENUMBER_STEP
    weights[0] = _WAVENUMBER_STEP**2 / 12  # Euler and Maclaurin's correction to the trapezoid rule
    blur = np.exp(-((WAVENUMBERS * RADIAL_STEP) ** 2) / 2)
    weights *= blur * _spectrum(disc) / (2 * np.pi)
    return np.asarray(weights[:, None] * special.j0(np.outer(WAVENUMBERS, radii(disc))))


def _spectrum(disc: RoundSpot) -> Floats:
    """The Fourier transform of the beam's profile, at `WAVENUMBERS`. A Gaussian beam keeps its clipped fringe here."""
    phases = np.maximum(WAVENUMBERS * disc.radius, 1e-9)
    if disc.gaussian:
        return np.asarray(np.exp(-(phases**2) / 8) / disc.unclipped)
    return np.asarray(2 * special.j1(phases) / phases)
