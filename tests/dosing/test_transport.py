import math

import iadpython
import numpy as np
import pytest

from tests.dosing.photons import epidermal_gains
from twin.dosing.deposit import deposit
from twin.dosing.optics import REFRACTIVE_INDEX, skin_layers
from twin.dosing.transport import Layer, transport
from twin.settings.laser import LaserSettings

THROUGHOUT = np.array([0, 1e3])


def in_centimetres(absorption, scattering, anisotropy, thickness):
    return Layer(100 * absorption, 100 * scattering, anisotropy, thickness / 100)


def test_van_de_hulsts_slab():
    light = transport([in_centimetres(10, 90, 0.75, 0.02)], 1.0, THROUGHOUT)
    assert (light.reflectance, light.transmittance) == pytest.approx((0.09739, 0.66096), rel=0.002)


def test_giovanellis_half_space():
    light = transport([in_centimetres(10, 90, 0, math.inf)], 1.5, THROUGHOUT)
    assert light.reflectance == pytest.approx(0.2600, rel=0.002)


def test_the_three_layers_of_the_mcml_manual():
    layers = [in_centimetres(1, 100, 0.9, 0.1), in_centimetres(1, 10, 0, 0.1), in_centimetres(2, 10, 0.7, 0.2)]
    light = transport(layers, 1.37, THROUGHOUT)
    assert (light.reflectance - light.specular, light.transmittance) == pytest.approx((0.2375, 0.0965), rel=0.01)


@pytest.mark.parametrize("index", [1.0, 1.4])
@pytest.mark.parametrize(("albedo", "anisotropy", "depth"), [(0.995, 0.8, 40), (0.9, 0.8, 12), (0.6, 0.3, 5)])
def test_a_slab_agrees_with_adding_doubling(albedo, anisotropy, depth, index):
    reflectance, transmittance, *_ = iadpython.Sample(a=albedo, b=depth, g=anisotropy, n=index, quad_pts=24).rt()
    light = transport([Layer(1 - albedo, albedo, anisotropy, depth)], index, THROUGHOUT)
    assert (light.reflectance, light.transmittance) == pytest.approx((reflectance, transmittance), rel=0.01)


@pytest.mark.parametrize("nanometres", [500, 577, 755, 975, 1100])
@pytest.mark.parametrize("melanin", [0.01, 0.56])
def test_skin_reflects_or_absorbs_all_the_light(nanometres, melanin):
    light = deposit(nanometres * 1e-9, melanin)
    assert light.reflectance + light.absorbed[:, 0].sum() == pytest.approx(1, abs=2e-4)
    assert (light.absorbed[:, 0] > -1e-12).all()


def test_light_that_hardly_scatters_follows_beers_law():
    depths = np.linspace(0, 0.004, 5)
    light = transport([Layer(500, 1e-3, 0.8, math.inf)], 1.4, depths, wavenumber=300)
    assert light.absorbed == pytest.approx(-np.diff(np.exp(-500 * depths)) * (1 - (0.4 / 2.4) ** 2), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("nanometres", "melanin"), [(1064, 0.05), (595, 0.16)])
def test_beams_of_every_width_agree_with_a_monte_carlo(nanometres, melanin):
    radii = np.array([0.0015, 0.005, 0.01])
    expected = epidermal_gains(*skin_layers(nanometres * 1e-9, melanin), REFRACTIVE_INDEX, radii, 25_000)
    light = deposit(nanometres * 1e-9, melanin)
    gains = [light.epidermal_gain(LaserSettings(spot_diameter=float(2 * radius))) for radius in radii]
    assert gains == pytest.approx(expected, rel=0.03)


# Another Monte Carlo of a 10 mm beam, with its own dermis. Where two fits of the scattering differ, their middle.
@pytest.mark.parametrize(
    ("melanin", "gains"), [(0.02, (3.55, 3.9, 3.0)), (0.10, (2.95, 2.5, 1.3)), (0.43, (1.8, 1.05, 0.40))]
)
def test_the_epidermal_gain_is_that_of_an_independent_model_of_skin(melanin, gains):
    ours = [deposit(wavelength, melanin).epidermal_gain(LaserSettings()) for wavelength in (1064e-9, 755e-9, 532e-9)]
    assert ours == pytest.approx(gains, rel=0.15)
