"""Truths as TOML, by name or path."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from twin.control.devices import D405
from twin.errors import InputError
from twin.files.scenario_file import naming_keys, read_toml
from twin.files.text import quoted
from twin.settings.cell import Cell
from twin.truth.values import ERROR_MAP_FILE, ErrorMap, Truth
from twin.truth.worlds import WORLDS, TruthSpec

FORMAT = 1
TRUTH_FILE = "truth.toml"  # its name in a run folder
_LIVING_SUBJECT = ("subject", "expression", "finger")
_MOST_ERROR = 5.0  # pixels, RMS
_LEAST_KNOWN = 0.5  # share of an error map's pixels


def read_truth(name_or_path: str | Path) -> TruthSpec:
    """A named world or a truth file. Paths in a file are taken from its own folder."""
    for name in WORLDS:
        if name == name_or_path:
            return TruthSpec(name)
    path = Path(name_or_path)
    if not path.is_file():
        raise InputError(f"{path}: no such truth. Give a file, or one of: {', '.join(WORLDS)}.")
    tables = read_toml(path, FORMAT)
    tables.pop("format", None)
    base = tables.pop("base", "typical")
    if not isinstance(base, str) or base not in WORLDS:
        raise InputError(f"{path}: base is {quoted(str(base))}. Choose from {', '.join(WORLDS)}.")
    for table in _LIVING_SUBJECT:
        if table in tables:
            raise InputError(f"{path}: this version's subject is the scan itself, so it takes no {table}. Remove it.")
    camera = tables.get("camera")
    if isinstance(camera, dict) and "error_map" in camera:
        camera["error_map"] = _read_error_map(path, camera["error_map"])
    spec = TruthSpec(base, tables)
    with naming_keys(str(path), Truth):
        spec.draw(Cell(), 0)
    return spec


def write_truth(truth: Truth, folder: Path) -> list[str]:
    """With every value spelt out, so that it gives this world and no other. Returns the names of the files written."""
    tables = truth.model_dump(mode="json", exclude_none=True)
    tables["arm"].setdefault("speed_limit", "none")
    (folder / TRUTH_FILE).write_text(tomli_w.dumps({"format": FORMAT} | tables), encoding="utf-8")
    if truth.camera.error_map is None:
        return [TRUTH_FILE]
    np.save(folder / ERROR_MAP_FILE, truth.camera.error_map.pixels)
    return [TRUTH_FILE, ERROR_MAP_FILE]


def described(spec: TruthSpec) -> dict[str, Any]:
    """As JSON, by which a job that is resumed knows that it is the same. An error map stands as its digest."""

    def plain(value: Any) -> Any:
        if isinstance(value, ErrorMap):
            return hashlib.sha256(value.pixels.tobytes()).hexdigest()
        return {key: plain(inner) for key, inner in value.items()} if isinstance(value, dict) else value

    return {"base": spec.base, **plain(spec.fixed)}


def _read_error_map(truth_path: Path, given: Any) -> ErrorMap:
    if not isinstance(given, str):
        raise InputError(f'{truth_path}: camera.error_map must be the path of a .npy file, as in "wall.npy".')
    path = truth_path.parent / Path(given).expanduser()
    try:
        stored = np.lib.format.open_memmap(path, mode="r")  # refuses pickles, and reads no more than the header
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{path}: cannot be read as an error map ({error}). Save one with numpy.save.") from error
    if stored.shape != (D405.height, D405.width) or stored.dtype.kind not in "fiu":
        raise InputError(
            f"{path}: holds {stored.shape} values of {stored.dtype}. "
            f"An error map is ({D405.height}, {D405.width}) numbers: a full frame's errors of disparity, in pixels."
        )
    pixels = np.array(stored, float)
    pixels[~np.isfinite(pixels)] = np.nan
    if np.isfinite(pixels).mean() < _LEAST_KNOWN:
        raise InputError(f"{path}: most of this error map is holes. Measure it on a textured wall that fills the view.")
    errors = ErrorMap(pixels)
    if not 0 < errors.rms <= _MOST_ERROR:
        raise InputError(
            f"{path}: its errors are {errors.rms:.3g} pixels RMS, and a D405's are about 0.1. "
            "Give the measured disparity less the true one, in pixels."
        )
    return errors
