"""Synthetic paths and takes on a scan, made with trimesh and none of twin's own geometry."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from tests.formats.samples import write_take


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@cache
class Forehead:
    """Millimetres to the subject's left and up, from the middle of a scan's forehead."""

    def __init__(self, scan):
        self.scan = Path(scan)
        self.landmarks = self.scan.with_suffix(".landmarks.json")
        self.options = ("--face", self.scan, "--landmarks", self.landmarks)
        self.arguments = {"face": self.scan, "landmarks": self.landmarks}
        given = json.loads(self.landmarks.read_text())
        at = {name: np.array(point) * given["metres_per_unit"] for name, point in given["landmarks"].items()}
        self.mesh = trimesh.load_mesh(self.scan).apply_scale(given["metres_per_unit"])
        self.left = unit(at["eye_outer_left"] - at["eye_outer_right"])
        self.out = unit(np.cross(self.left, at["hairline"] - at["chin"]))
        self.up = np.cross(self.out, self.left)
        eyes = (at["eye_inner_left"] + at["eye_inner_right"]) / 2
        self.middle = 0.34 * eyes + 0.66 * at["hairline"]

    def spots(self, x, y):
        above = self.middle + np.outer(x, self.left) / 1000 + np.outer(y, self.up) / 1000 + 0.1 * self.out
        hits, rays, _ = self.mesh.ray.intersects_location(above, np.tile(-self.out, (len(x), 1)), multiple_hits=False)
        assert len(hits) == len(x)
        return hits[np.argsort(rays)]

    def normals(self, spots):
        """The mean of the triangles' own, over some millimetres."""
        mesh = self.mesh
        distances, faces = cKDTree(mesh.triangles_center).query(spots, 300)
        weights = mesh.area_faces[faces] * np.exp(-((distances / 0.005) ** 2) / 2)
        return unit(np.einsum("nk,nkj->nj", weights, mesh.face_normals[faces]))

    def beams(self, spots, degrees):
        """Into the skin, with the tool leant so far towards the crown."""
        normals = self.normals(spots)
        axes = unit(np.cross(normals, self.up))
        return -Rotation.from_rotvec(axes * np.radians(np.reshape(degrees, (-1, 1)))).apply(normals)

    def raster(self, speed=50.0, rows=3, width=50.0):
        """Times and spots at 100 Hz, at an even speed in mm/s and with square corners."""
        corners = [(side * (-1) ** row * width / 2, 7.0 * row - 7) for row in range(rows) for side in (-1, 1)]
        when = np.r_[0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))] / speed
        times = np.arange(0, when[-1], 0.01)
        return times, self.spots(*(np.interp(times, when, axis) for axis in np.transpose(corners)))

    def loops(self, tilt=10.0, swing=4.0, swings=1.0, period=1.2, cycles=5, width=45.0):
        """Times, spots and beams at 120 Hz. The tilt `swings` so many times a cycle."""
        times = np.arange(round(cycles * period * 120)) / 120
        turn = 2 * np.pi * times / period
        spots = self.spots(width * (times / times[-1] - 0.5) - 7 * np.sin(turn), -8 * np.cos(turn))
        beams = self.beams(spots, tilt + swing * np.sin(swings * turn))
        return times, spots + np.random.default_rng(0).normal(0, 5e-5, spots.shape), beams


def write_path(file, times, spots, beams=None, fire=None):
    columns = {"t": times, "x,y,z": spots, "dx,dy,dz": beams, "fire": fire}
    given = {name: values for name, values in columns.items() if values is not None}
    np.savetxt(file, np.column_stack(list(given.values())), "%.7f", ",", header=",".join(given), comments="")
    return file


def write_recording(file, spots, beams):
    """As Motive exports a body whose origin is the spot, and whose z is the beam."""
    across = unit(np.cross([0.3, 0.5, 0.1], beams))
    return write_take(file, spots, Rotation.from_matrix(np.stack([across, np.cross(beams, across), beams], axis=-1)))


def follows(shared, run, path, *options):
    """The independent check's verdict, and its words."""
    command = [sys.executable, shared / "tools/follows.py", run, path, *map(str, options)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "is followed within" in done.stdout, done.stderr
    return done.returncode == 0, done.stdout
