"""A scan's photographs, and where each triangle lies in them."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints

UNPAINTED = 200  # the grey of whatever has no colour, in a scan that has some
NO_IMAGE = -1


@dataclass(frozen=True, eq=False)
class Texture:
    """A mesh's texture: (height, width, 3) `images`, and where each of its m triangles lies in them.

    `image_of` is (m,) numbers of images, and `uvs` (m, 3, 2). A triangle with `NO_IMAGE` shows its vertices' colours.
    """

    images: tuple[Ints, ...]
    image_of: Ints
    uvs: Floats

    def only(self, triangles: Ints) -> "Texture":
        """For the triangles with those numbers."""
        return Texture(self.images, self.image_of[triangles], self.uvs[triangles])

    def pixel_counts(self) -> Floats:
        """(m,) how many pixels each triangle shows."""
        along, across = (self.uvs[:, 1:] - self.uvs[:, :1]).transpose(1, 0, 2)
        shares = np.abs(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0]) / 2
        sizes = np.array([image.shape[0] * image.shape[1] for image in self.images])
        return np.where(self.image_of == NO_IMAGE, 0, shares * sizes[self.image_of])

    def paint(self, colours: Floats, triangles: Ints, shares: Floats) -> None:
        """Write into (n, 3) `colours` what the images show at (n, 3) barycentric `shares` of those triangles."""
        uvs = np.einsum("nc,nci->ni", shares, self.uvs[triangles])
        numbers = self.image_of[triangles]
        for number, image in enumerate(self.images):
            own = numbers == number
            colours[own] = colours_at(image, uvs[own])


def colours_at(pixels: Ints, uvs: Floats) -> Ints:
    """The (n, 3) colours of an image at some places.

    Args:
        pixels: (height, width, 3) from 0 to 255.
        uvs: (n, 2) shares of its width and height. v runs upwards, and the image repeats. NaN gives `UNPAINTED`.
    """
    known = np.isfinite(uvs).all(axis=1, keepdims=True)
    uvs = np.where(known, uvs, 0)
    u, v = np.where(uvs == 1, 1, uvs % 1).T
    height, width = pixels.shape[:2]
    rows = np.minimum((1 - v) * height, height - 1).astype(int)
    columns = np.minimum(u * width, width - 1).astype(int)
    return np.where(known, pixels[rows, columns], UNPAINTED).astype(np.uint8)
