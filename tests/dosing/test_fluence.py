import numpy as np
import pytest
import trimesh

from twin.dosing.fluence import Pulses, expose, landings, lit_by
from twin.face.regions.region import Skin
from twin.geometry.frames import poses_along
from twin.geometry.surface import Surface
from twin.settings.laser import LaserSettings


def surface_of(mesh):
    return Surface(np.array(mesh.vertices), np.array(mesh.faces))


def skin_of(mesh):
    return Skin(np.array(mesh.triangles_center), np.array(mesh.face_normals), np.array(mesh.area_faces))


def pulse_at(spot, tilt=0.0, energy=0.1):
    outwards = np.array([[np.sin(tilt), 0, np.cos(tilt)]])
    pose = poses_along(spot + 0.03 * outwards, -outwards, np.array([0.0, 1.0, 0.0]))
    return Pulses(np.zeros(1), np.array([energy]), pose, np.array([spot], float))


FLOOR = surface_of(trimesh.creation.box((0.1, 0.1, 0.01)).apply_translation((0, 0, -0.005)))
TICKS = np.arange(-0.012, 0.012, 0.0001) + 0.00005
FLAT = np.stack(np.broadcast_arrays(TICKS, TICKS[:, None], 0.0), axis=-1).reshape(-1, 3)
PLANE = Skin(FLAT, np.tile([0.0, 0.0, 1.0], (len(FLAT), 1)), np.full(len(FLAT), 1e-8))


@pytest.mark.parametrize("tilt", [0.0, 0.3, 0.5])
def test_a_top_hat_gives_the_papers_fluence_times_the_cosine_on_an_ellipse(tilt):
    fluence = expose(PLANE, pulse_at(np.zeros(3), tilt), LaserSettings(), FLOOR).fluence
    assert fluence.max() / 1e4 == pytest.approx(0.1273 * np.cos(tilt), rel=1e-3)
    assert (fluence > 0).sum() * 1e-8 == pytest.approx(np.pi * 0.005**2 / np.cos(tilt), rel=0.01)


def test_a_gaussian_peaks_at_twice_the_top_hat_and_falls_to_a_seventh_at_its_radius():
    fluence = expose(PLANE, pulse_at(np.zeros(3)), LaserSettings(profile="gaussian"), FLOOR).fluence
    at_radius = fluence[np.abs(np.linalg.norm(FLAT, axis=1) - 0.005) < 2e-5].mean()
    assert fluence.max() / 1e4 == pytest.approx(2 * 0.1273, rel=0.015)
    assert at_radius / fluence.max() == pytest.approx(np.exp(-2), rel=0.01)


@pytest.mark.parametrize("profile", ["top_hat", "gaussian"])
@pytest.mark.parametrize("tilt", [0.0, 0.5])
def test_energy_is_conserved_on_a_tight_curve(profile, tilt):
    ball, laser = trimesh.creation.icosphere(6, 0.02), LaserSettings(profile=profile)
    skin, pulse = skin_of(ball), pulse_at(np.array([0, 0, 0.02]), tilt, energy=0.37)
    assert expose(skin, pulse, laser, surface_of(ball)).fluence @ skin.areas == pytest.approx(0.37, rel=0.01)
    assert landings(pulse, laser, surface_of(ball))[1].sum() == pytest.approx(0.37)


def test_an_overhang_shadows_the_skin_and_takes_that_energy_itself():
    ledge = trimesh.creation.box((0.02, 0.02, 0.001)).apply_translation((0.01, 0, 0.01))
    both, pulse = FLOOR.joined(surface_of(ledge)), pulse_at(np.zeros(3))
    fluence = expose(PLANE, pulse, LaserSettings(), both).fluence
    points, joules = landings(pulse, LaserSettings(), both)
    assert not fluence[FLAT[:, 0] > 0].any()
    assert fluence @ PLANE.areas + joules[points[..., 2] > 0.005].sum() == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("others", [0, 1], ids=["alone", "beside a miss"])
def test_a_pulse_lights_what_is_in_its_beam_near_its_spot_and_facing_it(others):
    points = np.array([(0.004, 0, 0), (0.006, 0, 0), (0, 0, 0.05), (0, 0.004, 0)])
    normals = np.array([(0, 0, -1), (0, 0, -1), (0, 0, -1), (0, 0, 1)])
    at_spots = np.array([np.eye(4), *[np.full((4, 4), np.nan)] * others])
    spot = LaserSettings().spot
    assert list(lit_by(points, at_spots, spot, normals).points) == [0]
    assert sorted(lit_by(points, at_spots, spot, wider=0.0015).points) == [0, 1, 3]
