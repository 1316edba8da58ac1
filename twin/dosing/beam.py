"""The beam: its profile, and rays that carry its energy."""

from functools import cache

import numpy as np
from scipy import special

from twin.arrays import Floats
from twin.settings.laser import LaserSettings


def profile(laser: LaserSettings, off_axis: Floats) -> Floats:
    """Fluence per joule, in 1/m², across the collimated beam. It integrates to one."""
    if laser.profile == "top_hat":
        return (off_axis <= laser.radius) / (np.pi * laser.radius**2)
    bell: Floats = 2 / (np.pi * laser.radius**2 * _unclipped(laser)) * np.exp(-2 * (off_axis / laser.radius) ** 2)
    return bell * (off_axis <= laser.reach)


def spectrum(laser: LaserSettings, wavenumbers: Floats) -> Floats:
    """The Fourier transform of the profile, at radians per metre. A Gaussian beam keeps its clipped fringe here."""
    phases = np.maximum(wavenumbers * laser.radius, 1e-9)
    if laser.profile == "top_hat":
        return np.asarray(2 * special.j1(phases) / phases)
    return np.asarray(np.exp(-(phases**2) / 8) / _unclipped(laser))


def _unclipped(laser: LaserSettings) -> float:
    """The share of a whole Gaussian beam that lies within its reach."""
    return float(1 - np.exp(-2 * (laser.reach / laser.radius) ** 2))


@cache
def sunflower(count: int) -> Floats:
    """(count, 2) points that each stand for an equal share of the unit disc."""
    index = np.arange(count)
    angles, radii = index * np.pi * (3 - 5**0.5), np.sqrt((index + 0.5) / count)
    return np.asarray(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


@cache
def rays(laser: LaserSettings, count: int = 300) -> tuple[Floats, Floats]:
    """(n, 3) starts in the tool frame and each ray's share of the energy. A ring with no share marks the very edge."""
    inner = sunflower(count) * laser.reach
    shares = profile(laser, np.linalg.norm(inner, axis=1))
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    edge = laser.reach * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.pad(np.vstack([inner, edge]), ((0, 0), (0, 1))), np.pad(shares / shares.sum(), (0, len(edge)))
