"""What is really on a generated head. Its controller has only the colours to go by."""

from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.face.skin.skin_map import Label
from twin.settings.scenario import FaceSettings

_LABELS = {"hair": Label.HAIR, "lips": Label.LIPS, "nostrils": Label.NOSTRILS, "marks": Label.MARK}


class TrueSkin:
    """The label of each vertex of a generated head."""

    def __init__(self, settings: FaceSettings) -> None:
        head = generate_head(settings.seed, plain=settings.plain, **settings.measures)
        self.landmarks = Landmarks.named(head.landmarks)
        self._vertices = cKDTree(head.vertices, balanced_tree=False)
        self._labels = np.full(len(head.vertices), Label.SKIN)
        for feature, label in _LABELS.items():
            self._labels[head.features[feature]] = label
        brows = head.features["brows"]
        self._labels[brows] = np.where(head.vertices[brows, 0] > 0, Label.BROW_LEFT, Label.BROW_RIGHT)

    def at(self, points: Floats) -> Ints:
        """(n,) labels of finite points: each has its nearest vertex's."""
        labels: Ints = self._labels[self._vertices.query(points)[1]]
        return labels


def true_skin(settings: FaceSettings, landmarks: Landmarks) -> TrueSkin | None:
    """None unless these are the landmarks of the head that the settings generate. Nobody knows a real scan's truth."""
    if settings.scan is not None and not settings.generated:
        return None
    skin = _of(settings.model_dump_json())
    return skin if np.allclose(skin.landmarks.points, landmarks.points, atol=1e-6) else None


@lru_cache(maxsize=2)
def _of(settings: str) -> TrueSkin:
    return TrueSkin(FaceSettings.model_validate_json(settings))
