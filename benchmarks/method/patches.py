"""The treatment regions of faces, as pieces of their own meshes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
import trimesh

from benchmarks.shared import SHARED, face_table
from twin.face.face import Face, build_face
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.store.inputs.subjects import subject_of


@dataclass(frozen=True)
class Patch:
    """A convex piece of mesh in metres, so that no geodesic is bent by its edge, and the vertices in the region."""

    vertices: np.ndarray
    faces: np.ndarray
    inside: np.ndarray

    @property
    def own_faces(self):
        """The triangles that lie wholly in the region."""
        return self.faces[np.isin(self.faces, self.inside).all(axis=1)]


@cache
def face_of(scan: str | int) -> Face:
    """A shared scan by its name, or a generated head by its seed, with the average hairline and brows."""
    table = face_table(SHARED / f"data/faces/{scan}.obj") if isinstance(scan, str) else {"seed": scan, "plain": True}
    scenario = Scenario().changed(face=table, treatment={"regions": PAPER_REGIONS})
    subject = subject_of(scenario.face)
    return build_face(subject.surface, subject.landmarks, scenario)


def region_patch(scan: str | int, name: str, least_vertices: int = 0, margin: float = 0.005) -> Patch:
    """Triangles are split, which leaves the surface as it is, until the region has `least_vertices`."""
    face = face_of(scan)
    region = face.regions[name]
    mesh = trimesh.Trimesh(face.surface.vertices, face.surface.faces)
    flat = region.chart.flatten(mesh.triangles_center)
    # The inside of a mouth lies under the chin's outline too.
    outermost = np.linalg.norm(mesh.triangles_center - region.chart.lift(flat), axis=1) < 0.003
    near = shapely.contains_xy(region.shape.convex_hull.buffer(margin), flat[:, 0], flat[:, 1]) & outermost
    pieces = mesh.submesh([np.flatnonzero(near)], append=True).split(only_watertight=False, repair=False)
    skin = max(pieces, key=lambda piece: piece.area)
    while region.holds(skin.vertices).sum() < least_vertices:
        skin = skin.subdivide()
    return Patch(np.array(skin.vertices), np.array(skin.faces), np.flatnonzero(region.holds(skin.vertices)))
