"""The heat of pulses that fall square on a plane of skin."""

import numpy as np

from twin.dosing.fluence import Exposure, Pulses
from twin.dosing.limits import MELANIN_MARGIN
from twin.dosing.response import response_of
from twin.dosing.temperature import Warming
from twin.face.regions.region import Skin
from twin.geometry.frames import pose


def in_space(flat):
    return np.pad(np.asarray(flat, float), ((0, 0), (0, 1)))


def heat_on_flat_skin(scenario, times, spots, samples, worst=False):
    """`spots` and `samples` are (n, 2). At `worst`, pulses are the strongest and the skin the darkest allowed for."""
    laser = scenario.laser
    energy = laser.most_energy if worst else laser.pulse_energy
    downwards = np.tile(pose((0, 0, 0.03), (np.pi, 0, 0)), (len(times), 1, 1))
    pulses = Pulses(np.asarray(times, float), np.full(len(times), energy), downwards, in_space(spots))
    skin = Skin(in_space(samples), np.tile([0.0, 0.0, 1.0], (len(samples), 1)), np.ones(len(samples)))
    across = (skin.points[:, None] - pulses.spots)[..., :2]
    fluences = energy * laser.spot.fluence(across)
    lit = fluences > 0
    exposure = Exposure(len(samples), *np.nonzero(lit), fluences[lit], laser.spot.lights(across[lit]))
    darkest = response_of(scenario, MELANIN_MARGIN)
    response = darkest if worst else response_of(scenario)
    resting = scenario.treatment.skin_temperature
    return Warming(skin, pulses, laser.spot, response, darkest, resting, np.ones(len(samples))).heat(exposure)
