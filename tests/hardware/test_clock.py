import os

import numpy as np
import pytest

from twin.hardware.clock import RemoteClock, punctual


@pytest.mark.parametrize("drift", [-1e-4, 0.0, 1e-4])
def test_stamps_are_dated_to_a_fraction_of_a_millisecond_through_drift_and_stalls(drift):
    rng, truly = np.random.default_rng(0), np.arange(0, 120, 0.008)
    delays = 0.0002 + rng.exponential(0.001, len(truly)) + 0.2 * (truly % 10 > 9.7)
    clock = RemoteClock()
    dated = np.array([clock.local(4000 + (1 + drift) * at, at + late) for at, late in zip(truly, delays, strict=True)])
    assert np.abs(dated - truly)[25:].max() < 0.0006
    assert (dated <= truly + delays + 1e-9).all()


@pytest.mark.skipif(not hasattr(os, "sched_getscheduler"), reason="Linux only")
def test_the_priority_is_given_back():
    before = os.sched_getscheduler(0)
    with pytest.raises(KeyError), punctual():
        raise KeyError
    assert os.sched_getscheduler(0) == before
