"""The trials in a run folder: `trials.csv`, and the progress from which they resume."""

import csv
from pathlib import Path
from typing import Any

from twin.assessment.trials import Trials
from twin.errors import InputError
from twin.store.folders import TRIALS, check_free, has_progress
from twin.store.progress import OtherSettings, ProgressFile
from twin.store.scratch import PRIVATE_FOLDER

TABLE = "trials.csv"
_NOT_IN_TABLE = ("harm", "patches", "histograms")


def check_resumable(out: Path, overwrite: bool) -> None:
    """Refuse a folder that is neither free nor one of trials."""
    check_free(out, overwrite or has_progress(out / TRIALS))


def open_progress(out: Path, settings: dict[str, Any], overwrite: bool) -> ProgressFile:
    """With the trials that are done already. An earlier report in the folder stays until the new one is whole."""
    check_resumable(out, overwrite)
    try:
        out.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        try:
            return ProgressFile(out / TRIALS, settings)
        except OtherSettings:
            if not overwrite:
                raise
            (out / TRIALS).unlink()
            return ProgressFile(out / TRIALS, settings)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from error


def write_trials(trials: Trials, folder: Path) -> str:
    """Returns the file's name. A reason starts with our own words or a count, so no spreadsheet runs it."""
    columns = [key for key in trials.rows[0] if key not in _NOT_IN_TABLE]
    with (folder / TABLE).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(trials.rows)
    return TABLE
