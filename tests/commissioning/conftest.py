import pytest

from benchmarks.lab import Lab
from twin.settings.scenario import Scenario

REGIONS = ["forehead", "cheek_left", "cheek_right", "chin"]


@pytest.fixture(scope="session")
def lab_with(shared_face):
    return lambda name: Lab.of(Scenario().changed(face=shared_face(name), treatment={"regions": REGIONS}))


@pytest.fixture(scope="session")
def lab(lab_with):
    return lab_with("perry_smith")
