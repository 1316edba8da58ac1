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

These are the public names of `twin`, with `twin.__version__`. [Python](python.md) shows them in use. `help()` on any of
them adds the errors that it raises, and describes a method's arguments.
"""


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


def call(name: str, thing: Any) -> str:
    return f"{name}{bare_signature(thing)}".replace("'", '"')


def in_brief(docstring: Docstring) -> str:
    """A method or a property, without its arguments."""
    returns = docstring.sections.get("Returns")
    return on_one_line(f"{docstring.text} *Returns:* {returns}" if returns else docstring.text)


def entry(name: str, thing: Any) -> Iterator[str]:
    """The paragraphs on one function or class. Each argument, attribute and method is an item of a list."""
    docstring = Docstring.of(thing)
    is_called_by_users = not inspect.isclass(thing) or "Args" in docstring.sections
    yield f"### `{name}`"
    yield docstring.text
    if is_called_by_users:
        yield f"    {call(name, thing)}"
    items = docstring.entries("Args") | docstring.entries("Attributes")
    for key, member in public_members(thing).items() if inspect.isclass(thing) else ():
        items[key if isinstance(member, property) else call(key, member)] = in_brief(Docstring.of(member))
    if items:
        yield "\n".join(f"- `{key}`: {meaning}" for key, meaning in items.items())
    if "Returns" in docstring.sections:
        yield f"**Returns:** {on_one_line(docstring.sections['Returns'])}"


def reference_page() -> str:
    paragraphs = [INTRODUCTION.strip()]
    for group, names in GROUPS.items():
        paragraphs.append(f"## {group}")
        for name in names:
            paragraphs += entry(f"twin.{name}", getattr(twin, name))
    return "\n\n".join(paragraphs) + "\n"
