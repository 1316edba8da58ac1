"""Truths as TOML, by name or path."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from twin.devices import D405
from twin.errors import InputError
from twin.formats.text import quoted
from twin.geometry.surface import Surface
from twin.settings.cell import Cell
from twin.settings.scenario import FaceSettings
from twin.store.inputs.scenario_file import naming_keys, read_toml
from twin.store.inputs.subject_truth import SubjectFiles, write_subject_files
from twin.truth.shapes import Reshaping
from twin.truth.values import ERROR_MAP_FILE, ErrorMap, HeadTrace, Truth
from twin.truth.worlds import WORLDS, TruthSpec

FORMAT = 1
TRUTH_FILE = "truth.toml"  # its name in a run folder
_MOST_ERROR = 5.0  # pixels, RMS
_LEAST_KNOWN = 0.5  # share of an error map's pixels


def read_truth(name_or_path: str | Path, face: FaceSettings | None = None) -> TruthSpec:
    """A named world or a truth file. Paths in a file are taken from its own folder, and its shapes are of `face`."""
    for name in WORLDS:
        if name == name_or_path:
            return TruthSpec(name)
    path = Path(name_or_path)
    if not path.is_file():
        raise InputError(f"{path}: no such truth. Give a file, or one of: {', '.join(WORLDS)}.")
    return truth_from(read_toml(path, FORMAT), path, face)


def truth_from(tables: dict[str, Any], path: Path, face: FaceSettings | None = None) -> TruthSpec:
    """From the tables of a truth file at `path`, which it takes over."""
    tables.pop("format", None)
    base = tables.pop("base", "typical")
    if not isinstance(base, str) or base not in WORLDS:
        raise InputError(f"{path}: base is {quoted(str(base))}. Choose from {', '.join(WORLDS)}.")
    subject_files = SubjectFiles(path, face or FaceSettings())
    subject_files.resolve(tables)
    camera = tables.get("camera")
    if isinstance(camera, dict) and "error_map" in camera:
        camera["error_map"] = _read_error_map(path, camera["error_map"])
    spec = TruthSpec(base, tables)
    with naming_keys(str(path), Truth):
        drawn = spec.draw(Cell(), 0)
    subject_files.check_fingers(drawn)
    return spec


def write_truth(truth: Truth, scan: Surface, folder: Path) -> list[str]:
    """With every value spelt out, so that it gives this world and no other. Returns the names of the files written."""
    tables = truth.model_dump(mode="json", exclude_none=True)
    tables["arm"].setdefault("speed_limit", "none")
    (folder / TRUTH_FILE).write_text(tomli_w.dumps({"format": FORMAT} | tables), encoding="utf-8")
    written = [TRUTH_FILE, *write_subject_files(truth, scan, folder)]
    if truth.camera.error_map is None:
        return written
    np.save(folder / ERROR_MAP_FILE, truth.camera.error_map.pixels)
    return [*written, ERROR_MAP_FILE]


def described(spec: TruthSpec) -> dict[str, Any]:
    """As JSON, by which a job that is resumed knows that it is the same. A file stands as its digest."""

    def plain(value: Any) -> Any:
        if isinstance(value, ErrorMap):
            return hashlib.sha256(value.pixels.tobytes()).hexdigest()
        if isinstance(value, HeadTrace):
            return hashlib.sha256(value.times.tobytes() + value.moves.tobytes()).hexdigest()
        if isinstance(value, Reshaping):
            return value.file_name
        if isinstance(value, list):
            return [plain(inner) for inner in value]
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
