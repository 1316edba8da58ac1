"""The cell file, as TOML."""

from pathlib import Path

import tomli_w

from twin.errors import InputError
from twin.settings.cell_file import FORMAT, CellFile
from twin.store.inputs.handpiece_file import load_handpiece_mesh
from twin.store.inputs.scenario_file import naming_keys, read_toml
from twin.store.single import write_whole


def is_cell_file(path: Path) -> bool:
    """As against a scenario, which names no device."""
    return bool({"robot", "depth", "relay"} & read_toml(path, FORMAT).keys())


def read_cell(path: Path) -> CellFile:
    """The paths of the history, a recording and a mesh are taken from the file's own folder."""
    if not path.is_file():
        raise InputError(f"{path}: no such cell file. `twin emulate` writes one, and docs/hardware.md lists its keys.")
    tables = read_toml(path, FORMAT)
    for table in ("robot", "relay"):
        tables.setdefault(table, {})  # so that an error names the missing key, not its table
    depth = tables.get("depth")
    recording = depth.get("recording") if isinstance(depth, dict) else None
    if isinstance(recording, str) and recording:
        tables["depth"]["recording"] = str(path.resolve().parent / Path(recording).expanduser())
    if isinstance(history := tables.get("history"), str) and history:
        tables["history"] = str(path.resolve().parent / Path(history).expanduser())
    load_handpiece_mesh(tables, path)
    with naming_keys(str(path), CellFile):
        return CellFile.model_validate(tables)


def write_cell(cell: CellFile, path: Path) -> None:
    """With every default spelt out. A reader sees the old file or the new one, never a part."""
    tables = cell.model_dump(mode="json", exclude_none=True)
    links = {key: tables[key] for key in ("format", "robot", "depth", "relay")}
    write_whole(path, tomli_w.dumps(links | tables))
