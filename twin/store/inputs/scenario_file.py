"""Scenarios as TOML, by name or path."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import BaseModel, ValidationError

from twin.errors import InputError
from twin.formats.text import naming, quoted, read_text
from twin.resources import DEMOS, SCENARIOS
from twin.settings.scenario import FORMAT, Scenario, WorldName
from twin.store.inputs.handpiece_file import load_handpiece_mesh

_PATH_KEYS = (("face", "scan"), ("face", "landmarks"), ("motion", "demo"), ("motion", "skill"), ("motion", "path"))
_SLIPS = {
    "[\xa0\u2000-\u200f\u202f]": "It holds an invisible character or a special space, as from pasting. Type it again.",
    "[“”„‘’]": 'Use straight quotes, as in "text".',
    "^\\s*```": "Remove this fence, which belongs to the page that it was copied from.",
    r'"[^"]*\\': "Write a path with /, or between single quotes.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"=\s*-?\.\d": "Write a digit before the decimal point.",
    r"=\s*-?[\d.]+\s*[A-Za-z°%]": "Give the number alone, in metres, seconds, radians or joules.",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false.",
    r"=\s*\[?\s*([A-Za-z/~]|\d+\.\d+\.)": 'Put text in quotes, as in "text".',
}


def shipped_scenarios() -> list[str]:
    return sorted(path.stem for path in SCENARIOS.glob("*.toml"))


def read_scenario(name_or_path: str | Path) -> Scenario:
    """A shipped scenario or a file. Paths in it are taken from the file's own folder."""
    path = Path(name_or_path)
    if str(name_or_path) in shipped_scenarios() and not path.is_file():
        path = SCENARIOS / f"{name_or_path}.toml"
    if not path.is_file():
        raise InputError(f"{path}: no such scenario. Give a file, or one of: {', '.join(shipped_scenarios())}.")
    tables = read_toml(path, FORMAT)
    if {"robot", "relay"} <= tables.keys():
        raise InputError(f"{path}: is a cell file, not a scenario. Give it as --cell.")
    resolve_paths(tables, path)
    with naming_keys(str(path), Scenario):
        return Scenario.model_validate(tables)


def resolve_paths(tables: dict[str, Any], path: Path) -> None:
    """Make each path in a scenario's tables start from the folder of `path`, and load any handpiece's mesh."""
    for table, key in _PATH_KEYS:
        given = tables[table].get(key) if isinstance(tables.get(table), dict) else None
        if not isinstance(given, str):
            continue
        is_shipped_demo = key == "demo" and (DEMOS / f"{given}.csv").is_file()
        if not is_shipped_demo:
            tables[table][key] = str(path.parent / Path(given).expanduser())
    truth = tables.get("truth")
    if isinstance(truth, str) and truth and truth not in get_args(WorldName):
        tables["truth"] = str(path.parent.absolute() / Path(truth).expanduser())
    load_handpiece_mesh(tables, path)


def write_scenario(scenario: Scenario, path: Path) -> None:
    """With every default spelt out, so that the file means the same if a default changes."""
    path.write_text(tomli_w.dumps(scenario.model_dump(mode="json", exclude_none=True)), encoding="utf-8")


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    """The file's tables, unless it is of a format newer than we know."""
    with naming(path):
        text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if path.suffix.lower() not in (".toml", ".txt", ""):
            raise InputError(f"{path}: is no TOML. A scan goes after --face, and a recording after --demo.") from error
        raise InputError(f"{path}: cannot be read as TOML: {error}.{_remedy(text, str(error))}") from error
    version = tables.get("format")
    if isinstance(version, int) and version > newest_format:
        raise InputError(f"{path}: is format {version}, and this version reads up to {newest_format}. Upgrade twin.")
    return tables


def _remedy(text: str, complaint: str) -> str:
    """The line at fault, and what is most likely wrong with it."""
    numbered = re.search(r"at line (\d+)", complaint)
    if not numbered and "end of document" not in complaint:
        return ""
    line = text.split("\n")[int(numbered[1]) - 1] if numbered else text.rstrip().rpartition("\n")[2]
    slip = next((f" {told}" for pattern, told in _SLIPS.items() if re.search(pattern, line[:1000])), "")
    return f" The line is {quoted(line)}.{slip}"


@contextmanager
def naming_keys(source: str, model: type[BaseModel]) -> Iterator[None]:
    """Turn a failed validation of `model` into an error that names each key at fault."""
    try:
        yield
    except ValidationError as error:
        faults = error.errors()
        # A list whose only entry is wrong is also reported as too short, which would mislead.
        faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
        raise InputError(f"{source}: " + " ".join(_told(dict(fault), model) for fault in faults[:3])) from error


def _told(fault: dict[str, Any], model: type[BaseModel]) -> str:
    steps = [step for step in fault["loc"] if "[" not in str(step)]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    if fault["type"] == "extra_forbidden":
        known = _keys_beside(model, steps)
        close = difflib.get_close_matches(str(steps[-1]), known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"Known keys: {', '.join(known)}."
        return f"unknown key {key}. {hint}"
    if fault["type"] == "value_error":
        return f"{key} {fault['ctx']['error']}.".strip()
    if fault["type"] in ("float_type", "int_type", "bool_type") and isinstance(fault["input"], str):
        return f"{key} is the text {quoted(fault['input'])}, but {fault['msg'].removeprefix('Input ')}, with no quotes."
    if fault["type"] == "missing":
        return f"{key} is missing."
    return f"{key} is {fault['input']!r:.80}, but {fault['msg'].removeprefix('Input ')}."


def _keys_beside(model: type[BaseModel], steps: list[str | int]) -> list[str]:
    for step in steps[:-1]:
        if isinstance(step, str) and (field := model.model_fields.get(step)):
            kinds = (field.annotation, *get_args(field.annotation))
            model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), model)
    return [field.alias or name for name, field in model.model_fields.items()]
