"""Synthetic heads with exact landmarks, from a seed and a few anthropometric measures.

One average head is sculpted, meshed and cached; each subject is a smooth deformation of it, with its own colouring.
Axes: +x the subject's left, +y up, +z out of the face, from midway between the outer eye corners. The modules that
sculpt work in millimetres, and what is exported here is in metres.
"""

from twin.face.generated.head import GeneratedHead, generate_head
from twin.face.generated.measures import Measures

__all__ = ["GeneratedHead", "Measures", "generate_head"]
