"""The subject that a scenario names: a scan with its landmarks, or a generated head."""

from pathlib import Path

from twin.errors import InputError
from twin.face.generated import generate_head
from twin.face.generated.colouring import skin_type_of
from twin.face.landmarks.check import check_on_face
from twin.face.landmarks.points import Landmarks
from twin.formats.text import naming
from twin.geometry.surface import Surface
from twin.settings.scenario import FaceSettings
from twin.store.landmarks import Subject, read_subject


def subject_of(settings: FaceSettings) -> Subject:
    """The scan with its landmarks, which are checked to be on its face, or else the generated head."""
    if settings.scan is not None and settings.landmarks is not None:
        subject = read_subject(Path(settings.scan), Path(settings.landmarks), settings.units)
        with naming(Path(settings.landmarks)):
            check_on_face(subject.landmarks, subject.surface)
        return subject
    try:
        head = generate_head(settings.seed, plain=settings.plain, **settings.measures)
    except (InputError, TypeError) as error:
        raise InputError(f"face.measures: {error}") from error
    surface = Surface(head.vertices, head.faces, head.colours)
    note = f"The face is synthetic: head {settings.seed}."
    return Subject(surface, Landmarks.named(head.landmarks), notes=(note,), skin_type=skin_type_of(settings.seed))
