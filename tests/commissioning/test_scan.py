"""`twin scan` on the twin's own devices, against its truth."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from benchmarks.lab import Lab
from twin.cli.main import app
from twin.commissioning.fusion import STATIONS, fuse
from twin.commissioning.survey import survey
from twin.face.face import build_face
from twin.face.landmarks.points import Landmarks
from twin.face.skin.skin_map import Label
from twin.geometry.frames import apply, inverse
from twin.geometry.surface import Surface
from twin.hardware import connect
from twin.settings.cell_file import CellFile
from twin.settings.scenario import Scenario
from twin.store.inputs.cell_file import write_cell
from twin.store.landmarks import write_landmarks
from twin.truth.skin import TrueSkin

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("scan")]


def heights(face, scanned):
    """Metres from the true skin of the four regions to a surface in the scan frame, infinite at a hole."""
    skins = [region.skin(face.surface, 0.001) for region in face.regions.values()]
    points, normals = (np.vstack([getattr(skin, part) for skin in skins]) for part in ("points", "normals"))
    return points, normals, 0.01 - scanned.ranges(points + 0.01 * normals, -normals)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.fixture(scope="module")
def scanned(lab, tmp_path_factory):
    folder, world = tmp_path_factory.mktemp("scan"), lab.world()
    links = {"robot": {"host": "127.0.0.1"}, "relay": {"board": "deadman", "port": str(folder / "unused")}}
    write_cell(CellFile.model_validate(links), folder / "cell.toml")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(connect, "open_devices", lambda cell, step: nullcontext(world.devices))
        done = CliRunner().invoke(app, ["scan", "--cell", str(folder / "cell.toml"), "--out", str(folder / "face.ply")])
    assert done.exit_code == 0, done.output
    return folder / "face.ply", world.head.start


def test_the_regions_are_whole_and_within_half_a_millimetre_of_where_they_truly_lie(lab, scanned):
    path, base_from_scan = scanned
    mesh = trimesh.load_mesh(path).apply_transform(inverse(base_from_scan))
    found = heights(lab.face, Surface(np.array(mesh.vertices), np.array(mesh.faces)))[2]
    print(f"still head: {rms(found) * 1e3:.3f} mm RMS")
    assert np.isfinite(found).all() and rms(found) < 0.0005
    assert np.average(mesh.face_normals @ lab.face.scan_from_head[:3, 2], weights=mesh.area_faces) > 0.3


def test_a_rehearsal_on_the_scan_passes(lab, scanned, twin):
    path, base_from_scan = scanned
    marks = path.with_suffix(".json")
    write_landmarks(Landmarks(apply(base_from_scan, lab.face.landmarks.points)), marks)
    done = twin("rehearse", "--face", path, "--landmarks", marks, "--out", path.parent / "run")
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_scan_has_colours_in_which_the_skin_map_finds_a_fringe_and_the_eyewear():
    lab = Lab.of(Scenario().changed(face={"seed": 4}))
    world = lab.world()
    fused = fuse(lab.scenario, survey(lab.scenario, world.devices, STATIONS, lambda share: None)).surface
    in_scan = replace(fused, vertices=apply(inverse(world.head.start), fused.vertices))
    face = build_face(in_scan, lab.face.landmarks, lab.scenario)
    treated = face.regions["forehead"].skin(face.surface, 0.001)
    assert face.eyewear.in_scan
    assert (TrueSkin(lab.scenario.face).at(treated.points) == Label.SKIN).all()
    assert treated.areas.sum() > 0.8 * lab.face.regions["forehead"].skin(lab.face.surface, 0.001).areas.sum()
    blind = build_face(replace(in_scan, colours=None), lab.face.landmarks, lab.scenario).regions["forehead"]
    assert (TrueSkin(lab.scenario.face).at(blind.skin(in_scan, 0.001).points) == Label.HAIR).any()


@pytest.fixture(scope="module")
def drifting(lab_with):
    lab = lab_with("nefertiti")
    world = lab.world(head={"motion": "drift"})
    return lab, world, survey(lab.scenario, world.devices, STATIONS, lambda share: None)


def test_the_shape_survives_a_head_that_drifts_and_breathes(drifting):
    lab, world, seen = drifting
    found = fuse(lab.scenario, seen)
    surface = replace(found.surface, vertices=apply(inverse(world.head.at(world.now() / 2)), found.surface.vertices))
    for _ in range(3):  # a head that moves has no one place, so only its shape is compared
        points, normals, gaps = heights(lab.face, surface)
        rows, hit = np.hstack([normals, np.cross(points, normals)]), np.isfinite(gaps)
        step = np.linalg.lstsq(rows[hit], -gaps[hit])[0]
        surface = replace(surface, vertices=Rotation.from_rotvec(step[3:]).apply(surface.vertices) + step[:3])
    error = rms(heights(lab.face, surface)[2])
    print(f"drifting head: {error * 1e3:.3f} mm RMS")
    assert error < 0.0005
    assert found.doubts == () and found.shifts.max() > 0.002


def test_a_view_of_a_changed_face_is_doubted(drifting):
    lab, _, seen = drifting
    patch = seen.patches[-1]
    puffed = np.where(patch.points[:, :1] > np.median(patch.points[:, 0]), 0.004 * patch.normals, 0)
    patches = [*seen.patches[:-1], replace(patch, points=patch.points + puffed)]
    assert "one shape" in fuse(lab.scenario, replace(seen, patches=patches)).doubts[0]
