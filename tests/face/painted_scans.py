"""The shared coloured scans with their labels, and synthetic changes of their colours."""

import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import trimesh
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.face.landmarks.points import Landmarks
from twin.geometry.frames import apply, inverse
from twin.geometry.surface import Surface
from twin.store.landmarks import read_subject

# sRGB of a well-lit cheek, about Fitzpatrick's types 1 to 6.
TONES = [(240, 208, 190), (226, 182, 158), (200, 152, 120), (160, 112, 82), (112, 74, 54), (66, 44, 35)]
HAIRS = {"fair": (215, 180, 130), "grey": (165, 163, 160), "white": (235, 232, 228), "black": (26, 22, 21)}


@dataclass(frozen=True)
class Labelled:
    """In metres: points that are surely `skin`, and by kind those to `avoid`."""

    surface: Surface
    landmarks: Landmarks
    skin: np.ndarray
    avoid: dict

    @property
    def image(self):
        return self.surface.texture.images[0].astype(float)

    def showing(self, image):
        texture = replace(self.surface.texture, images=(np.clip(image, 0, 255).round().astype(np.uint8),))
        return replace(self, surface=replace(self.surface, texture=texture))

    def colours_at(self, points):
        outwards = self.landmarks.scan_from_head[:3, 2]
        return self.surface.colours_hit(points + 0.01 * outwards, -outwards)[1]


@cache
def labelled(shared, name):
    scan = shared / "data/skin" / f"{name}.obj"
    subject = read_subject(scan, scan.with_suffix(".landmarks.json"))
    labels = json.loads(scan.with_suffix(".labels.json").read_text())
    scale = labels["metres_per_unit"]
    avoid = {kind: np.array(points) * scale for kind, points in labels["avoid"].items()}
    return Labelled(subject.surface, subject.landmarks, np.array(labels["skin"]) * scale, avoid)


def retoned(scan, tone):
    """With that colour of skin, and a camera's noise, which is no less in the dark."""
    image = scan.image * tone / np.nanquantile(scan.colours_at(scan.skin), 0.9, axis=0)
    return scan.showing(image + np.random.default_rng(0).normal(0, 1, image.shape))


def with_fringe(shared, tone, hair):
    """The painted fringe in another colour and with fainter strands, on skin of another tone."""
    fringed = labelled(shared, "perry_smith_fringe")
    changed = np.abs(fringed.image - labelled(shared, "perry_smith").image).sum(axis=2) > 60
    patches, _ = ndimage.label(ndimage.binary_closing(changed, iterations=2))
    is_hair = patches == 1 + np.bincount(patches.ravel())[1:].argmax()  # the other is the mole
    strands = fringed.image[is_hair].mean(axis=1)
    image = retoned(fringed, tone).image
    image[is_hair] = np.outer((strands / strands.mean()) ** 0.35, hair)
    return fringed.showing(image)


def on_skin(scan, x, y):
    """The point of skin that is seen from the front at that place in the head's frame."""
    scan_from_head = scan.landmarks.scan_from_head
    return scan.surface.cast(apply(scan_from_head, np.array([[x, y, 0.1]])), -scan_from_head[:3, 2])[0][0]


def with_marks(scan, centres, diameter, tint):
    """With round marks in its texture, whose colours are the skin's times `tint`."""
    surface, image = scan.surface, scan.image
    corners = surface.vertices[surface.faces]
    near = cKDTree(centres).query(corners.mean(axis=1))[0] < diameter / 2 + 0.008
    shares = np.random.default_rng(0).dirichlet((1, 1, 1), 2000)
    inside = cKDTree(centres).query(shares @ corners[near])[0] < diameter / 2
    u, v = (shares @ surface.texture.uvs[near])[inside].T
    height, width = image.shape[:2]
    image[((1 - v) * height).astype(int), (u * width).astype(int)] *= tint
    return scan.showing(image)


def lit_from_the_side(scan):
    """Twice as bright at one ear as at the other, as beside a window. The texture's middle is the face's."""
    across = np.linspace(-1, 1, scan.image.shape[1])
    return scan.showing(scan.image * (0.8 * 2**across)[:, None])


def as_cloud(scan, spacing, noise):
    """(n, 3) points at random on the face, about that far apart, and their (n, 3) colours."""
    surface = scan.surface
    in_front = apply(inverse(scan.landmarks.scan_from_head), surface.vertices)[:, 2] > -0.1
    surface = surface.only(in_front[surface.faces].all(axis=1))
    mesh = trimesh.Trimesh(surface.vertices, surface.faces, process=False)
    points, triangles = trimesh.sample.sample_surface(mesh, int(mesh.area / spacing**2), seed=0)
    colours = np.zeros((len(points), 3))
    shares = trimesh.triangles.points_to_barycentric(mesh.triangles[triangles], points)
    surface.texture.paint(colours, triangles, shares)
    return points + np.random.default_rng(0).normal(0, noise, points.shape), colours.astype(np.uint8)
