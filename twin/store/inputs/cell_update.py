"""Change some keys of a cell file, and leave the rest of its text as the user wrote it."""

import shutil
from collections.abc import MutableMapping, MutableSequence
from pathlib import Path
from typing import Any, TypeVar

import tomlkit

from twin.formats.text import naming, read_text
from twin.settings.cell import Cell
from twin.store.inputs.scenario_file import naming_keys
from twin.store.single import replacing

Changes = dict[str, dict[str, Any]]  # new values, by table and key
AnyCell = TypeVar("AnyCell", bound=Cell)
_PATH_KEYS = (("depth", "recording"), ("tool", "mesh"))


def changed(cell: AnyCell, changes: Changes) -> AnyCell:
    """A validated copy."""
    tables = cell.model_dump()
    with naming_keys("what was measured", type(cell)):
        return cell.model_validate(tables | {name: tables[name] | keys for name, keys in changes.items()})


def update_cell(source: Path, changes: Changes, out: Path) -> None:
    """Write `source` with the changes to `out`, which may be the same file. Comments and order are kept."""
    with naming(source):
        document: MutableMapping[str, Any] = tomlkit.parse(read_text(source))
    for name, keys in changes.items():
        if name not in document:
            document[name] = tomlkit.table()
        for key, value in keys.items():
            _put(document[name], key, value)
    folder = source.resolve().parent
    if out.resolve().parent != folder:
        if "history" in document:
            document["history"] = str(folder / Path(document["history"]).expanduser())
        for name, key in _PATH_KEYS:
            if key in document.get(name, {}):
                document[name][key] = str(folder / Path(document[name][key]).expanduser())
    with replacing(out.resolve()) as draft:
        draft.write_text(tomlkit.dumps(document), encoding="utf-8")
        shutil.copymode(source, draft)


def _put(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if isinstance(value, list) and key in table:
        _fill(table[key], value)
    elif isinstance(value, list) and isinstance(value[0], list):
        rows = tomlkit.array()
        rows.extend(value)
        table[key] = rows.multiline(True)
    else:
        table[key] = value


def _fill(array: MutableSequence[Any], values: list[Any]) -> None:
    """Number by number, since there may be comments between them."""
    for index, value in enumerate(values):
        if isinstance(value, list):
            _fill(array[index], value)
        else:
            array[index] = value
