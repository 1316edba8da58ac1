"""Rewrite the generated parts of the manual: the keys of scenarios and truths, and the Python reference."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tools.python_reference import reference_page
from twin.settings.scenario import Scenario
from twin.truth.values import Truth

DOCS = Path(__file__).parents[1] / "docs"
HEADING = "## Every key\n"
MOST_CHOICES = 4  # that fit in a table's cell
TABLES = {
    "": "top level",
    **{name: f"`[{name}]`" for name in ("face", "motion", "treatment")},
    "region": "`[region.NAME]`",
    "keep_out": "`[[keep_out]]`",
    "head": "`[head]`",
    "fault": "`[[fault]]`",
    **{name: f"`[{name}]`" for name in ("laser", "tool", "safety", "arm", "camera", "thermal", "couch")},
}


def model_of(name: str) -> type[BaseModel]:
    """The model of a scenario's table, or the scenario itself for the top level."""
    annotation = Scenario.model_fields[name].annotation if name else Scenario
    return next(
        kind for kind in (annotation, *get_args(annotation)) if isinstance(kind, type) and issubclass(kind, BaseModel)
    )


def allowed(field: FieldInfo) -> str:
    """A key's choices or bounds, in words."""
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    if 0 < len(choices) <= MOST_CHOICES:
        return ", ".join(f"`{choice}`" for choice in choices)
    bounds = {end: getattr(rule, end) for rule in field.metadata for end in ("ge", "gt", "le") if hasattr(rule, end)}
    words = {"ge": "", "gt": "over ", "le": "to "}
    span = " ".join(f"{words[end]}{bound:.4g}" for end, bound in bounds.items())
    return f"{span} or more" if list(bounds) == ["ge"] else span


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, "", {}):
        return ""
    is_matrix = isinstance(field.default, tuple) and any(isinstance(row, tuple) for row in field.default)
    if is_matrix:
        return "ours"
    return f"{field.default:.4g}" if isinstance(field.default, float) else f"`{json.dumps(field.default)}`"


def scenario_lines() -> Iterator[str]:
    for name, title in TABLES.items():
        yield from ("", f"### {title}", "", "| key | default | allowed | meaning |", "| --- | --- | --- | --- |")
        for key, field in model_of(name).model_fields.items():
            if field.description:
                yield f"| `{field.alias or key}` | {default(field)} | {allowed(field)} | {field.description} |"


def truth_lines() -> Iterator[str]:
    yield from ("", "| key | allowed | meaning |", "| --- | --- | --- |")
    for name, outer in Truth.model_fields.items():
        table = next(iter(get_args(outer.annotation)), outer.annotation)
        inner = {} if outer.description else table.model_fields
        fields = {f"{name}.{key}": field for key, field in inner.items()} or {name: outer}
        for key, field in fields.items():
            yield f"| `{key}` | {allowed(field)} | {field.description} |"


def pages() -> dict[Path, str]:
    """What each page should hold."""
    tables = {DOCS / "scenarios.md": scenario_lines(), DOCS / "truth.md": truth_lines()}
    with_tables = {
        page: page.read_text(encoding="utf-8").split(HEADING)[0] + HEADING + "\n".join(lines) + "\n"
        for page, lines in tables.items()
    }
    return with_tables | {DOCS / "reference.md": reference_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
