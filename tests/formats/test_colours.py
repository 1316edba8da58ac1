import json

import numpy as np
import pytest

from twin.formats.scans.shapes import colour_bytes
from twin.workflows.inspect import inspect


@pytest.mark.parametrize(
    "name", ["colour_just_over_one.obj", "one_nan_colour.obj", "linear_colours.glb", "splat_colours.ply"]
)
def test_colours_as_programs_really_store_them_are_read_as_srgb(shared, name):
    expected = json.loads((shared / "data/expected_reported.json").read_text())[f"awkward/{name}"]
    facts = inspect(shared / "data/awkward" / name).facts
    assert {key: facts[key] for key in expected} == expected


@pytest.mark.parametrize("full", [1, 255, 65535])
@pytest.mark.parametrize("stray", [1.02, 300, -0.01, np.nan, np.inf])
def test_one_stray_colour_changes_no_other(full, stray):
    channels = full * np.array([[0.8, 0.6, 0.4]] * 5 + [[stray, 0.6, 0.4]])
    assert colour_bytes(channels, [])[:5].tolist() == [[204, 153, 102]] * 5
