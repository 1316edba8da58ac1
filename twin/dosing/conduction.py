"""Heat flow in skin: Pennes' equation in a half-space that air cools, by Green's functions."""

from functools import lru_cache

import numpy as np
from scipy import special

from twin.arrays import Floats
from twin.dosing.deposit import WAVENUMBERS, cell_edges
from twin.dosing.tissue import BELIEVED, Tissue

HEAT_CAPACITY = 1109 * 3391.0  # J/m³/K
PERFUSION = 0.002  # 1/s

AGES = np.r_[0, np.geomspace(1e-6, 1e3, 73)]  # seconds after an instant pulse
# Scattering and the air's cooling both put the hottest skin below the surface, so it is sought at each of these.
_SOUGHT_DEPTHS = 1e-6 * np.array([0, 10, 25, 45, 65, 85, 130, 200, 300, 450, 650, 900, 1300, 2000])


def impulse_response(
    absorbed: Floats, to_radii: Floats, air_cooling: float, tissue: Tissue = BELIEVED, at_surface: bool = False
) -> Floats:
    """(ages, radii) kelvin per joule of an instant pulse, at the depth that is then the hottest on its axis.

    Args:
        absorbed: (cells, wavenumbers) shares of the light, as a `Deposit` has them.
        to_radii: (wavenumbers, radii) Hankel transform of the beam.
        air_cooling: the surface's heat transfer coefficient, in W/m²/K.
        tissue: the one that `absorbed` is of.
        at_surface: give the surface's temperature instead, which is what a thermal camera sees.
    """
    from_cells = _conduction_in_depth(air_cooling, tissue)
    fading = np.exp(-AGES[:, None] * (tissue.conductivity / HEAT_CAPACITY * WAVENUMBERS**2 + PERFUSION))
    on_axis = np.einsum("adc,ac->ad", from_cells, fading * to_radii[:, 0] @ absorbed.T)
    at_hottest = from_cells[np.arange(len(AGES)), 0 if at_surface else on_axis.argmax(axis=1)]
    return np.asarray(at_hottest @ absorbed * fading @ to_radii)


@lru_cache(maxsize=4)
def _conduction_in_depth(air_cooling: float, tissue: Tissue) -> Floats:
    """(ages, sought depths, cells) kelvin for each J/m² that was laid evenly in a cell."""
    edges = cell_edges(tissue.epidermis)
    spread = np.sqrt(tissue.conductivity / HEAT_CAPACITY * np.maximum(AGES, 1e-18))[:, None, None]
    direct = (edges - _SOUGHT_DEPTHS[:, None]) / (2 * spread)
    mirrored = (edges + _SOUGHT_DEPTHS[:, None]) / (2 * spread)
    # The temperature that is left of one kelvin everywhere below each edge, with Newton's cooling at the surface.
    from_below = (special.erfc(direct) - special.erfc(mirrored)) / 2
    from_below += np.exp(-(mirrored**2)) * special.erfcx(mirrored + air_cooling / tissue.conductivity * spread)
    return np.asarray(-np.diff(from_below, axis=2) / np.diff(edges) / HEAT_CAPACITY)
