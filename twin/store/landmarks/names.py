"""The names that people give the nine landmarks."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.text import quoted

# Where a file has several points for one landmark, as gnathion and pogonion, the earlier name wins.
_MIDLINE = {
    "nose_tip": ("nose tip", "tip of nose", "tip of the nose", "pronasale", "prn"),
    "chin": ("chin", "gnathion", "gn", "pogonion", "pg", "pog", "menton", "me"),
    "hairline": ("hairline", "trichion", "tr"),
}
_PAIRED = {
    "eye_outer": (
        "eye outer",
        "eye outer corner",
        "exocanthion",
        "ectocanthion",
        "ex",
        "outer canthus",
        "lateral canthus",
    ),
    "eye_inner": (
        "eye inner",
        "eye inner corner",
        "endocanthion",
        "entocanthion",
        "en",
        "inner canthus",
        "medial canthus",
    ),
    "mouth": ("mouth", "mouth corner", "cheilion", "chelion", "ch"),
}
_SIDES = {"left": ("left", "l", "lt"), "right": ("right", "r", "rt")}
_LONGEST_LABEL = 200  # characters that are read
_BRACKETS_WITHOUT_A_SIDE = re.compile(r"\((?![lr]t?\)|left|right).*?\)")  # as in `Pronasale (prn)`


class _Meaning(NamedTuple):
    """The landmark that a label stands for. Of two labels for one landmark, that of lower `rank` wins."""

    landmark: str
    rank: int


def _phrases() -> Iterator[tuple[str, _Meaning]]:
    for landmark, phrases in _MIDLINE.items():
        for rank, phrase in enumerate(phrases):
            yield phrase, _Meaning(landmark, rank)
    for stem, phrases in _PAIRED.items():
        for side, words_for_side in _SIDES.items():
            for rank, phrase in enumerate(phrases):
                for word in words_for_side:
                    yield f"{phrase} {word}", _Meaning(f"{stem}_{side}", rank)


# Each phrase with its words in every order, and no spaces.
_SPELLINGS = {
    "".join(words): meaning for phrase, meaning in _phrases() for words in itertools.permutations(phrase.split())
}


def _meaning(label: str) -> _Meaning | None:
    """Whatever its case, accents and punctuation, and with or without an abbreviation in brackets."""
    label = unicodedata.normalize("NFKD", label[:_LONGEST_LABEL]).lower()
    for wording in (label, _BRACKETS_WITHOUT_A_SIDE.sub("", label)):
        spelling = re.sub(r"[^a-z0-9]", "", wording)
        if spelling in _SPELLINGS:
            return _SPELLINGS[spelling]
    return None


def is_landmark(label: str) -> bool:
    """Whether the label is a name of one of the nine."""
    return _meaning(label) is not None


def by_our_names(points: Iterable[tuple[str, Floats]]) -> dict[str, Floats]:
    """The landmarks among labelled points, under twin's names for them. Other points are left out."""
    found: dict[_Meaning, Floats] = {}
    for label, point in points:
        meaning = _meaning(label)
        if meaning is None:
            continue
        first_point = found.setdefault(meaning, point)
        if (first_point != point).any():
            raise InputError(f"has two different points for {quoted(label)}. Remove one.")
    winners_last = sorted(found, reverse=True)
    return {meaning.landmark: found[meaning] for meaning in winners_last}
