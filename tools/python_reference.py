"""The Python reference, made from the docstrings of `twin.__all__`. `python -m tools.build_reference` writes it."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import twin

GROUPS = {
    "Rehearsing": ("rehearse", "open_run", "Scenario", "Truth", "TimedPath"),
    "Results": ("RunResult", "RegionResult", "Shots", "Trajectory", "Dose"),
    "Learning and geometry": (
        "learn",
        "learn_takes",
        "save_skill",
        "open_skill",
        "adapt",
        "Skill",
        "Sphere",
        "Spherelets",
        "register",
    ),
    "Environments": ("expert", "Expert", "Choices"),
    "Errors": ("InputError", "OutOfReach"),
}
INTRODUCTION = """\
# Python reference

<!-- Made from the docstrings by `python -m tools.build_reference`. Edit those, not this page. -->

Every public name of `twin`. What is on this page keeps working from release to release, and so does `twin.__version__`.
The subpackages are internal. [Python](python.md) shows these names in use, and [environments](environments.md) covers
Gymnasium.
"""
TABLE_HEADINGS = {"Args": "argument", "Attributes": "attribute"}


@dataclass(frozen=True)
class Docstring:
    """A docstring in Google's style: its opening text, and the indented body of each section, by title."""

    text: str
    sections: dict[str, str]

    @classmethod
    def of(cls, thing: Any) -> "Docstring":
        text, *rest = re.split(r"^(Args|Attributes|Returns|Raises):\n", inspect.getdoc(thing) or "", flags=re.M)
        return cls(text.strip(), dict(zip(rest[::2], rest[1::2], strict=True)))

    def entries(self, title: str) -> dict[str, str]:
        """The `name: meaning` entries of a section, each on one line."""
        _, *parts = re.split(r"^    (\*{0,2}\w+): ", self.sections.get(title, ""), flags=re.M)
        return {name: on_one_line(meaning) for name, meaning in zip(parts[::2], parts[1::2], strict=True)}


def on_one_line(text: str) -> str:
    return " ".join(text.split())


def anchor_of(heading: str) -> str:
    """What follows # in a link to a heading, by GitHub's rule."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def public_members(kind: type) -> dict[str, Any]:
    """The methods and properties that a class itself defines."""
    own = (name for name in vars(kind) if not name.startswith("_"))
    members = {name: getattr(kind, name) for name in own}
    return {name: member for name, member in members.items() if callable(member) or isinstance(member, property)}


def bare_signature(thing: Any) -> inspect.Signature:
    """Without `self`, and without the annotations, which the table of arguments puts in words."""
    parameters = [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def entry(name: str, thing: Any, level: int) -> Iterator[str]:
    """The paragraphs on one function, class or method."""
    docstring = Docstring.of(thing)
    members = public_members(thing) if inspect.isclass(thing) else {}
    properties = {key: inspect.getdoc(member) for key, member in members.items() if isinstance(member, property)}
    yield f"{'#' * level} `{name}`"
    is_called_by_users = not inspect.isclass(thing) or "Args" in docstring.sections
    if is_called_by_users:
        yield f"    {name}{bare_signature(thing)}".replace("'", '"')
    yield docstring.text
    yield from table("Args", docstring.entries("Args"))
    yield from table("Attributes", properties | docstring.entries("Attributes"))
    if "Returns" in docstring.sections:
        yield f"**Returns:** {on_one_line(docstring.sections['Returns'])}"
    for error, cause in docstring.entries("Raises").items():
        yield f"**Raises `{error}`:** {cause}"
    for key, member in members.items():
        if key not in properties:
            yield from entry(f"{thing.__name__}.{key}", member, level + 1)


def table(title: str, entries: dict[str, Any]) -> Iterator[str]:
    if entries:
        rows = (f"| `{name}` | {meaning} |" for name, meaning in entries.items())
        yield "\n".join([f"| {TABLE_HEADINGS[title]} | meaning |", "| --- | --- |", *rows])


def contents() -> str:
    lines = []
    for group, names in GROUPS.items():
        links = ", ".join(f"[`{name}`](#{anchor_of(f'twin.{name}')})" for name in names)
        lines.append(f"- {group}: {links}")
    return "\n".join(lines)


def reference_page() -> str:
    paragraphs = [INTRODUCTION.strip(), contents()]
    for group, names in GROUPS.items():
        paragraphs.append(f"## {group}")
        for name in names:
            paragraphs += entry(f"twin.{name}", getattr(twin, name), level=3)
    return "\n\n".join(paragraphs) + "\n"
