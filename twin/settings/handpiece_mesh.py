"""The value of `tool.mesh`, once its file has been read."""

import hashlib

from twin.arrays import Floats, Ints


class HandpieceMesh:
    """A lab's own handpiece: (n, 3) vertices in metres, and (m, 3) faces.

    The origin is the middle of the aperture, and the nozzle points along +z. Two are equal if their triangles are,
    wherever their files lie. It is no dataclass, since pydantic would take one apart in every copy of the settings.
    """

    def __init__(self, path: str, vertices: Floats, faces: Ints) -> None:
        self.path = path
        self.vertices = vertices
        self.faces = faces
        self.digest = hashlib.sha256(vertices[faces].astype("<f8").tobytes()).hexdigest()[:16]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HandpieceMesh) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"{self.path} ({len(self.faces):,} triangles, digest {self.digest})"
