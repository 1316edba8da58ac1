import numpy as np
import pytest
from sklearn.gaussian_process.kernels import RBF, ExpSineSquared

from twin.learning.kernels import Evolving, Periodic, QuasiPeriodic, SquaredExponential

FIRST, SECOND = np.linspace(0, 400, 17), np.linspace(-30, 90, 5)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (SquaredExponential(20), RBF(20)),
        (Periodic(0.5, 150), ExpSineSquared(0.5, 150)),
        (QuasiPeriodic(60, 0.5, 150), RBF(60) * ExpSineSquared(0.5, 150)),
    ],
)
def test_the_papers_kernels_equal_scikit_learns(ours, theirs):
    assert ours(FIRST, SECOND) == pytest.approx(theirs(FIRST[:, None], SECOND[:, None]))


def test_the_evolving_kernel_is_quadratic_in_the_cycle_up_to_its_horizon_and_linear_past_it():
    likeness = Evolving(2, 0.7, 0.7, span=4, horizon=3)(0.2 + np.arange(20), np.array([0.3]))[:, 0]
    assert np.diff(likeness[:7], 3) == pytest.approx(0, abs=1e-12)
    assert abs(np.diff(likeness, 2)[0]) > 0.1
    assert np.diff(likeness[7:], 2) == pytest.approx(0, abs=1e-12)
