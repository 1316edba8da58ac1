import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge

from twin.geometry.sphere import Sphere
from twin.learning.kernels import SquaredExponential
from twin.learning.predictor import Predictor

TIMES = np.linspace(0, 1, 30)
ANGLES = np.sin(3 * TIMES)
EQUATOR = Predictor(
    Sphere(), SquaredExponential(0.2), 0.01, TIMES, np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * TIMES])
)


def test_on_a_great_circle_it_is_normalised_kernel_ridge_regression_of_the_angle():
    queries = np.linspace(-0.1, 1.1, 13)
    ridge = KernelRidge(alpha=0.01 * 30, kernel="rbf", gamma=0.5 / 0.2**2)
    angle, total = ridge.fit(TIMES[:, None], np.column_stack([ANGLES, np.ones(30)])).predict(queries[:, None]).T
    points, reached = EQUATOR.decode(queries)
    assert reached.all()
    assert np.arctan2(points[:, 1], points[:, 0]) == pytest.approx(angle / total, abs=1e-6)


def test_far_from_the_data_it_says_that_it_does_not_reach():
    assert EQUATOR.decode(np.array([0.5, 2.0, 1e6]))[1].tolist() == [True, False, False]
