"""Write the relief of the generated average head's face to assets/average_face.csv.

Sculpting that head takes a second, which the check on a scan's landmarks cannot spend at the start of every rehearsal.
"""

import numpy as np

from twin.arrays import Floats
from twin.face.generated import generate_head
from twin.face.landmarks.average_face import ACROSS, RELIEF, UP
from twin.geometry.surface import Surface

START = 0.2  # metres before the eyes, clear of the nose
HEADER = "Synthetic. Millimetres out of the face; rows rise from under the chin, and columns run left from the midline."


def relief() -> Floats:
    """(rows, columns) metres, NaN beside the head."""
    head = generate_head(0)
    x, y = np.meshgrid(ACROSS, UP)
    starts = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, START)])
    points, _ = Surface(head.vertices, head.faces).cast(starts, np.array([0.0, 0.0, -1.0]))
    return points[:, 2].reshape(x.shape)


if __name__ == "__main__":
    np.savetxt(RELIEF, relief() * 1000, fmt="%.1f", delimiter=",", header=HEADER)
