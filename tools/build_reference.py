"""Rewrite the generated parts of the manual: the keys of scenarios, truths and cells, and the Python reference."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tools.python_reference import reference_page
from twin.settings.cell import Cell
from twin.settings.cell_file import CellFile
from twin.settings.scenario import Scenario
from twin.truth.values import Truth

DOCS = Path(__file__).parents[1] / "docs"
HEADING = "## Every key\n"
MOST_CHOICES = 4  # that are listed beside a key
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
    """A key's choices or bounds. A lone bound of 0, as on a seed or a time, goes without saying."""
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    if 0 < len(choices) <= MOST_CHOICES:
        return "or " * (field.default in choices) + ", ".join(f"`{each}`" for each in choices if each != field.default)
    bounds = [getattr(rule, end) for rule in field.metadata for end in ("ge", "gt", "le") if hasattr(rule, end)]
    if bounds == [0] or bounds == [field.default] * 2:
        return ""
    return "over " * any(hasattr(rule, "gt") for rule in field.metadata) + "…".join(f"{bound:.4g}" for bound in bounds)


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, "", {}):
        return ""
    is_matrix = isinstance(field.default, tuple) and any(isinstance(row, tuple) for row in field.default)
    if is_matrix:
        return "ours"
    return f"{field.default:.4g}" if isinstance(field.default, float) else f"`{json.dumps(field.default)}`"


def item(key: str, field: FieldInfo, *facts: str) -> str:
    known = "; ".join(filter(None, facts))
    return f"- `{key}`{f' ({known})' * bool(known)}: {field.description}"


def scenario_lines() -> Iterator[str]:
    yield from ("", "The brackets give a key's default, and then its range or its other choices.")
    for name, title in TABLES.items():
        yield from ("", f"### {title}", "")
        for key, field in model_of(name).model_fields.items():
            if field.description:
                yield item(field.alias or key, field, default(field), allowed(field))


def dotted_keys(model: type[BaseModel], names: Iterable[str]) -> Iterator[tuple[str, FieldInfo]]:
    """Those of a model's fields, with each table's keys in its place."""
    for name in names:
        outer = model.model_fields[name]
        if outer.description:
            yield name, outer
        else:
            table = next(iter(get_args(outer.annotation)), outer.annotation)
            yield from ((f"{name}.{key}", field) for key, field in table.model_fields.items())


def truth_lines() -> list[str]:
    return ["", *(item(key, field, allowed(field)) for key, field in dotted_keys(Truth, Truth.model_fields))]


def cell_lines() -> list[str]:
    own = [name for name in CellFile.model_fields if name not in Cell.model_fields]
    return ["", *(item(key, field, default(field), allowed(field)) for key, field in dotted_keys(CellFile, own))]


def pages() -> dict[Path, str]:
    """What each page should hold."""
    tables = {
        DOCS / "scenarios.md": scenario_lines(),
        DOCS / "truth.md": truth_lines(),
        DOCS / "hardware.md": cell_lines(),
    }
    with_tables = {
        page: page.read_text(encoding="utf-8").split(HEADING)[0] + HEADING + "\n".join(lines) + "\n"
        for page, lines in tables.items()
    }
    return with_tables | {DOCS / "reference.md": reference_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
