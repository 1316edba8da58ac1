import numpy as np
import pytest
from scipy import stats

from twin.assessment.comparison import TREATING, Comparison


def compared(**coverages):
    plain = {figure.key: 0.0 for figure in TREATING}
    rows = [
        plain | {"policy": name, "coverage": value, "return": value}
        for name, values in coverages.items()
        for value in values
    ]
    return Comparison(TREATING, rows)


def test_an_interval_stays_within_what_is_possible():
    found = compared(wild=[0.5, 0.78], other=[0.9, 0.1])
    assert found.table["wild"]["coverage"] == pytest.approx((0.64, 0, 1))
    assert found.pairs["other", "wild"]["coverage"][1:] == (-1, 1)
    assert found.table["wild"]["return"].low < -1


def test_a_small_steady_gain_shows_episode_by_episode_though_the_means_overlap():
    rng = np.random.default_rng(0)
    old = rng.uniform(0.4, 0.9, 12)
    new = old + rng.normal(0.02, 0.005, 12)
    found = compared(old=old, new=new)
    gain = found.pairs["new", "old"]
    assert found.table["new"]["coverage"].low < found.table["old"]["coverage"].mean
    assert gain["coverage"][1:] == pytest.approx(stats.ttest_rel(new, old).confidence_interval())
    assert gain["coverage"].low > 0 and gain["wins"].mean == 1
