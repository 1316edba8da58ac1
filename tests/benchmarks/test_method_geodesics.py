from functools import partial

import numpy as np
import pytest
import trimesh

from benchmarks.method import geodesics
from benchmarks.method.distance_tables import Survey
from benchmarks.method.patches import region_patch
from benchmarks.shared import PLAIN_SCANS
from twin.settings.regions import PAPER_REGIONS


@pytest.fixture(scope="module")
def cap():
    ball = trimesh.creation.icosphere(4)
    piece = ball.submesh([np.flatnonzero(ball.triangles_center[:, 2] > 0.78)], append=True)
    return np.array(piece.vertices), np.array(piece.faces)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        (geodesics.exact, 0.002),
        (geodesics.isomap, 0.01),
        (geodesics.mds, 0.02),
        (geodesics.heat, 0.02),
        (geodesics.eikonal, 0.04),
        (geodesics.on_split_mesh(geodesics.heat), 0.02),
        (partial(geodesics.printed_spherelets, spheres=1), 1e-6),
        (geodesics.printed_spherelets, 0.01),
        (geodesics.spherelets, 0.002),
    ],
)
def test_each_method_measures_great_circles(cap, method, tolerance):
    vertices, source = cap[0], cap[0][:, 0].argmin()
    arcs = np.arccos(np.clip(vertices @ vertices[source], -1, 1))
    found = method(*cap)(source)[: len(vertices)]
    assert np.abs(found[arcs > 0.5] / arcs[arcs > 0.5] - 1).mean() < tolerance


@pytest.mark.parametrize("scan", PLAIN_SCANS)
def test_spherelets_are_near_exact_geodesics_and_beat_the_chord_on_real_faces(shared, scan):
    surveys = [Survey(region_patch(scan, region)) for region in PAPER_REGIONS]
    errors = np.array([survey.errors(geodesics.spherelets).mean() for survey in surveys])
    assert errors.max() <= 0.012
    assert errors.mean() <= 0.005
    assert (errors < [survey.errors(geodesics.chord).mean() for survey in surveys]).all()
