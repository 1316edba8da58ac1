"""A Monte Carlo of photons in two layers, which shares nothing with the product's solver."""

import numpy as np


def fresnel(cosines, index):
    """The share that is reflected back into the skin."""
    sines = np.minimum(index * np.sqrt(1 - cosines**2), 1)
    outside = np.sqrt(1 - sines**2)
    perpendicular = (index * cosines - outside) / (index * cosines + outside)
    parallel = (cosines - index * outside) / (cosines + index * outside)
    return (perpendicular**2 + parallel**2) / 2


def scattered(ways, g, rng):
    """New directions, by Henyey and Greenstein's law."""
    cosines = (1 + g**2 - ((1 - g**2) / (1 - g + 2 * g * rng.random(len(ways)))) ** 2) / (2 * g)
    aside = np.cross(ways, rng.normal(size=ways.shape))
    aside /= np.linalg.norm(aside, axis=1, keepdims=True)
    return cosines[:, None] * ways + np.sqrt(1 - cosines**2)[:, None] * aside


def epidermal_gains(epidermis, dermis, index, radii, count, seed=0):
    """Mean fluence in the epidermis over the incident, on the axis of top-hat beams of those radii.

    By reciprocity, that is what a pencil beam leaves within each radius. The two layers must scatter alike.
    """
    rng = np.random.default_rng(seed)
    extinction = epidermis.scattering + max(epidermis.absorption, dermis.absorption)
    places = np.zeros((count, 3))
    ways = np.tile([0.0, 0.0, 1.0], (count, 1))
    weights = np.full(count, 1 - fresnel(np.ones(1), index)[0])
    path_lengths = np.zeros(len(radii))
    while len(weights) > count / 1000:
        places += ways * rng.exponential(1 / extinction, (len(ways), 1))
        outside = places[:, 2] < 0
        weights[outside] *= fresnel(-ways[outside, 2], index)
        places[outside, 2] *= -1
        ways[outside, 2] *= -1

        shallow = places[:, 2] < epidermis.thickness
        within = np.hypot(*places[shallow, :2].T)[:, None] < radii
        path_lengths += weights[shallow] @ within / extinction
        absorption = np.where(shallow, epidermis.absorption, dermis.absorption)
        weights *= 1 - absorption / extinction
        # Steps are drawn for the murkier layer, so some in the other end in no collision at all.
        collides = rng.random(len(ways)) < epidermis.scattering / (extinction - absorption)
        ways[collides] = scattered(ways[collides], epidermis.anisotropy, rng)

        survives = rng.random(len(ways)) < 2 * weights  # Russian roulette, below half a photon
        places = places[survives]
        ways = ways[survives]
        weights = np.maximum(weights[survives], 0.5)
    return path_lengths / count / epidermis.thickness
