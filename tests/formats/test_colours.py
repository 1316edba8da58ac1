import numpy as np
import pytest

from twin.formats.scans.shapes import colour_bytes


@pytest.mark.parametrize("full", [1, 255, 65535])
@pytest.mark.parametrize("stray", [1.02, 300, -0.01, np.nan, np.inf])
def test_one_stray_colour_changes_no_other(full, stray):
    channels = full * np.array([[0.8, 0.6, 0.4]] * 5 + [[stray, 0.6, 0.4]])
    assert colour_bytes(channels, [])[:5].tolist() == [[204, 153, 102]] * 5
