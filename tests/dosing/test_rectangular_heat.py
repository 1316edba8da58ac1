"""A rectangle's heat is read from the table of a disc. Here it is held against a sum over its own area."""

import numpy as np
import pytest

from tests.dosing.flat_skin import heat_on_flat_skin
from twin.dosing.response import response_of
from twin.settings.scenario import Scenario

PENCIL = 0.003  # the narrow round beam, of which many make up the rectangle


@pytest.mark.parametrize("size", [(0.01, 0.01), (0.008, 0.02)])
def test_a_rectangle_is_as_warm_as_the_narrow_beams_that_fill_it_and_never_much_cooler(size):
    scenario = Scenario().changed(laser={"spot_size": size, "pulse_energy": 1.0})
    half = np.array(size) / 2
    places = half * [(0, 0), (0.6, 0), (0, 0.6), (0.6, 0.6)]
    told = heat_on_flat_skin(scenario, [0], np.zeros((1, 2)), places).peaks - 34

    pencil = response_of(Scenario().changed(laser={"spot_diameter": PENCIL}))
    sources = half * (np.mgrid[0:60, 0:60].reshape(2, -1).T + 0.5 - 30) / 30
    apart = np.linalg.norm(places[:, None] - sources, axis=2)
    exact = np.max([pencil.lasting(apart, np.array(start)).mean(axis=1) for start in pencil.span_starts], axis=0)

    assert (told > 0.97 * exact).all()
    assert (told < 1.3 * exact).all()
