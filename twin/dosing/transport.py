"""Light in a stack of scattering layers: the radiative transfer equation, solved by discrete ordinates.

The beam falls square on, and varies across the surface as a cosine of one wavenumber. A beam of any shape is a sum of
those. Radiance is kept at a few polar angles, each with a few harmonics in azimuth, and is then an exact sum of
exponentials in depth. The forward peak of the Henyey-Greenstein phase function is counted as unscattered (delta-M).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from twin.arrays import Floats

Complexes = NDArray[np.complex128]

STREAMS = 8  # polar angles in each hemisphere
_HARMONICS = 4  # in azimuth. An odd number would leave a direction in which light never spreads sideways
_BOTTOMLESS = 1e3  # metres that stand for an infinite thickness


@dataclass(frozen=True)
class Layer:
    """A uniform slab. Coefficients are in 1/m, and the thickness, which may be infinite, in m."""

    absorption: float
    scattering: float
    anisotropy: float
    thickness: float


@dataclass(frozen=True, eq=False)
class _Modes:
    """The radiances that solve the equation in one layer. Each has n rows that head down, then n that head up.

    The (2n, n) `sinking` fade with depth at `rates`, and their mirror images, `rising`, fade towards the top. The (2n,)
    `driven` is fed by a unit of unscattered beam, and fades with it, at `extinction`.
    """

    layer: Layer
    rates: Complexes
    sinking: Complexes
    driven: Floats
    extinction: float

    @property
    def thickness(self) -> float:
        return min(self.layer.thickness, _BOTTOMLESS)

    def at(self, depth: float) -> Complexes:
        """(2n, 2n): the sinking modes and then the rising ones, at a depth within the layer."""
        rising = np.roll(self.sinking, len(self.rates), axis=0)
        return np.hstack(
            [self.sinking * np.exp(-self.rates * depth), rising * np.exp(-self.rates * (self.thickness - depth))]
        )

    def absorbed_above(self, depths: Floats, amplitudes: Complexes, beam: float, weights: Floats) -> Floats:
        """The light absorbed between the layer's top and each depth. `weights` turn a radiance into a fluence."""
        within = np.clip(depths, 0, self.thickness)[:, None]
        sinking, rising = np.split(amplitudes, 2)
        faded = -np.expm1(-self.rates * within) / self.rates
        profiles = faded * (sinking + rising * np.exp(-self.rates * (self.thickness - within)))
        diffuse = (profiles @ (weights @ self.sinking)).real
        direct = beam * (1 + weights @ self.driven) * -np.expm1(-self.extinction * within[:, 0]) / self.extinction
        absorbed: Floats = self.layer.absorption * (diffuse + direct)
        return absorbed


@dataclass(frozen=True, eq=False)
class LightField:
    """Where a beam ends up, as shares of it. `reflectance` includes the `specular` part.

    `absorbed` is what is taken up between each two of the depths that were asked for.
    """

    specular: float
    reflectance: float
    transmittance: float
    absorbed: Floats


def transport(
    layers: Sequence[Layer], index: float, depths: Floats, wavenumber: float = 0.0, streams: int = STREAMS
) -> LightField:
    """The fate of a beam on a stack in air. Unscattered light that the bottom face reflects is not followed.

    Args:
        layers: from the top down.
        index: the refractive index of them all.
        depths: (n,) rising metres, between which the absorbed light is wanted.
        wavenumber: radians per metre of the beam's cosine. Zero is a broad beam.
        streams: polar angles in each hemisphere, an even number.
    """
    cosines, weights, mirrored = _directions(index, streams)
    stack = [_modes(layer, index, wavenumber, streams) for layer in layers]
    specular = ((index - 1) / (index + 1)) ** 2
    beams = (1 - specular) * np.exp(-np.cumsum([0, *(modes.extinction * modes.thickness for modes in stack)]))
    amplitudes = _matched(stack, beams, np.tile(mirrored, _HARMONICS))

    top = stack[0].at(0) @ amplitudes[0] + beams[0] * stack[0].driven
    bottom = stack[-1].at(stack[-1].thickness) @ amplitudes[-1] + beams[-1] * stack[-1].driven
    escaping = weights * cosines * (1 - mirrored)
    reflected = escaping @ np.split(top.real, 2)[1][:streams]
    transmitted = escaping @ bottom.real[:streams] + beams[-1] * (1 - specular)

    to_fluence = np.tile(np.pad(weights, (0, streams * (_HARMONICS - 1))), 2)
    tops = np.cumsum([0, *(modes.thickness for modes in stack)])
    absorbed_above = [
        modes.absorbed_above(depths - tops[number], amplitudes[number], beams[number], to_fluence)
        for number, modes in enumerate(stack)
    ]
    return LightField(
        specular, specular + float(reflected), float(transmitted), np.diff(np.sum(absorbed_above, axis=0))
    )


def _matched(stack: Sequence[_Modes], beams: Floats, mirrored: Floats) -> Complexes:
    """(layers, 2n) amplitudes of the modes that meet Fresnel's law at both faces, and are continuous between them."""
    half = len(mirrored)
    size = 2 * half
    system = np.zeros((size * len(stack), size * len(stack)), complex)
    known = np.zeros(len(system))
    at_top = np.hstack([np.eye(half), -np.diag(mirrored)])
    at_bottom = np.roll(at_top, half, axis=1)
    system[:half, :size] = at_top @ stack[0].at(0)
    known[:half] = -beams[0] * at_top @ stack[0].driven
    for number in range(1, len(stack)):
        upper, lower = stack[number - 1 : number + 1]
        joint = number * size
        rows = slice(joint - half, joint + half)
        system[rows, joint - size : joint + size] = np.hstack([upper.at(upper.thickness), -lower.at(0)])
        known[rows] = beams[number] * (lower.driven - upper.driven)
    system[-half:, -size:] = at_bottom @ stack[-1].at(stack[-1].thickness)
    known[-half:] = -beams[-1] * at_bottom @ stack[-1].driven
    return np.asarray(np.linalg.solve(system, known), complex).reshape(len(stack), size)


@lru_cache(maxsize=128)  # skins of every colour share their dermis
def _modes(layer: Layer, index: float, wavenumber: float, streams: int) -> _Modes:
    cosines = _directions(index, streams)[0]
    onward, backward, first_scatter = _phase(layer.anisotropy, index, streams)
    scattering = layer.scattering * (1 - layer.anisotropy**streams)
    extinction = layer.absorption + scattering
    # Travel sideways couples each harmonic to its two neighbours.
    neighbours = (np.eye(_HARMONICS, k=1) - np.eye(_HARMONICS, k=-1)) / 2
    neighbours[0, 1] = 1
    sideways = wavenumber * np.kron(neighbours, np.diag(np.sqrt(1 - cosines**2)))
    slant = np.tile(1 / cosines, _HARMONICS)[:, None]
    identity = np.eye(len(slant))
    loss = slant * (extinction * identity + sideways - scattering * onward)
    gain = slant * scattering * backward

    squares, sums = np.linalg.eig((loss + gain) @ (loss - gain))
    rates = np.sqrt(squares.astype(complex))
    differences = (loss - gain) @ sums / rates
    following_beam = np.block([[loss - extinction * identity, -gain], [-gain, loss + extinction * identity]])
    driven = np.linalg.solve(following_beam, scattering * first_scatter * np.tile(slant[:, 0], 2))
    return _Modes(layer, rates, np.vstack([sums + differences, sums - differences]), np.asarray(driven), extinction)


@cache
def _directions(index: float, streams: int) -> tuple[Floats, Floats, Floats]:
    """Cosines of the polar angles, their quadrature weights, and the share of each that a face reflects back in.

    Half lie beyond the critical angle. The rest are spaced by their angle in air, in which Fresnel's law is smooth.
    """
    if index == 1:
        nodes, weights = special.roots_sh_legendre(streams)
        return nodes, weights, np.zeros(streams)
    in_air, weights = special.roots_sh_legendre(streams // 2)
    critical = math.sqrt(1 - 1 / index**2)
    inside = np.sqrt(1 - (1 - in_air**2) / index**2)
    perpendicular = (index * inside - in_air) / (index * inside + in_air)
    parallel = (inside - index * in_air) / (inside + index * in_air)
    return (
        np.r_[critical * in_air, inside],
        np.r_[critical * weights, weights * in_air / (index**2 * inside)],
        np.r_[np.ones(len(in_air)), (perpendicular**2 + parallel**2) / 2],
    )


@cache
def _phase(anisotropy: float, index: float, streams: int) -> tuple[Floats, Floats, Floats]:
    """Where scattered light goes: (n, n) within its hemisphere, (n, n) into the other, and (2n,) from the beam."""
    cosines, weights, _ = _directions(index, streams)
    degrees = np.arange(streams)
    peak = anisotropy**streams
    terms = (degrees + 0.5) * (anisotropy**degrees - peak) / (1 - peak)
    onward = []
    backward = []
    for order in range(_HARMONICS):
        norms = np.sqrt(special.factorial(degrees - order) / special.factorial(degrees + order))
        legendre = norms * special.lpmv(order, degrees, cosines[:, None])
        onward.append(legendre * terms @ legendre.T * weights)
        backward.append(legendre * terms * (-1.0) ** (degrees + order) @ legendre.T * weights)
    # The quadrature is not exact. What it would lose or gain goes straight on, so that scattering conserves energy.
    onward[0] += np.diag(1 - (onward[0] + backward[0]).sum(axis=1))
    from_beam = special.eval_legendre(degrees, np.array([cosines, -cosines])[..., None]) @ terms
    from_beam /= (from_beam @ weights).sum()
    first_scatter = np.pad(from_beam, ((0, 0), (0, streams * (_HARMONICS - 1)))).ravel()
    return linalg.block_diag(*onward), linalg.block_diag(*backward), first_scatter
