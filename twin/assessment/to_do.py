"""Which of a face's notes ask something of a person, as against those that only inform."""

from typing import NamedTuple

from twin.face.face import Face
from twin.face.regions.left_out import notes_on, title_of

_GRAVEST = ("mark", "doubt")  # either may be a disease of the skin


class ToDo(NamedTuple):
    """The `tasks`, one for each cause and the gravest first, and the face's `notes` that they stand for."""

    tasks: list[str]
    notes: set[str]


def to_do(face: Face) -> ToDo:
    """Notes that differ only in their region become one sentence."""
    causes = dict.fromkeys([*_GRAVEST, *(cause for shares in face.left_out.values() for cause in shares)])
    places: dict[str, list[str]] = {}
    notes = set()
    for cause in causes:
        for region, shares in face.left_out.items():
            for note in notes_on(region, {cause: shares[cause]} if cause in shares else {}):
                if note in face.notes:
                    share, title, advice = note.partition(title_of(region))
                    places.setdefault(advice, []).append(share.lower() + title)
                    notes.add(note)
    tasks = [_listed(where) + advice for advice, where in places.items()]
    return ToDo([task[0].upper() + task[1:] for task in tasks], notes)


def _listed(places: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(places[:-1]), places[-1]]))
