"""Scenarios and truths that are built in code. They take the same tables and keys as their TOML files."""

from pathlib import Path
from typing import Any

from twin.settings import scenario as settings
from twin.store.inputs.arguments import PathLike, as_call, as_path, as_toml
from twin.store.inputs.cell_file import read_cell
from twin.store.inputs.overrides import on_cell, overridden
from twin.store.inputs.scenario_file import read_scenario, resolve_paths
from twin.store.inputs.truth_file import read_truth, truth_from
from twin.truth.worlds import TruthSpec

# These stand where a file's path would: they name the culprit in an error, and their folder is the current one.
_SCENARIO = Path("twin.Scenario")
_TRUTH = Path("twin.Truth")
_TABLES_ABOUT_THE_FACE = ("subject", "expression", "finger")


class Scenario:
    """What the controller believes and is asked to do: the cell, the face, the motion and the prescription.

    `rehearse` and the environments take one as `scenario`. It is checked as it is built, and never changes. To vary
    one, build another on it.

    Args:
        base: What to start from: a shipped scenario's name, a TOML file's path, or another `Scenario`. Without one,
            every key has its default.
        cell: The path of a cell file. Its equipment replaces the base's, and the stricter of each safety limit holds.
            No device is opened.
        **tables: Changes to that, by the [tables and keys of a scenario file](scenarios.md#every-key), as in
            `laser={"spot_diameter": 0.008}`. A dict is merged into its table, and a list replaces the one that was
            there. Units are metres, seconds, radians and joules. Paths start from the current folder.

    Raises:
        InputError: A file cannot be read, a key is unknown, or a value is of the wrong type or out of its range.
    """

    def __init__(self, base: "Scenario | PathLike | None" = None, *, cell: PathLike | None = None, **tables: Any):
        start = settings_of(base, "base") if base is not None else settings.Scenario()
        if cell is not None:
            start = on_cell(start, read_cell(as_path(cell, "cell")))
        changes = as_toml(tables)
        resolve_paths(changes, _SCENARIO)
        self._settings = overridden(start, changes, str(_SCENARIO))
        self._call = as_call("twin.Scenario", base, as_toml(tables if cell is None else {"cell": cell, **tables}))

    def to_dict(self) -> dict[str, Any]:
        """Every table and key, with the defaults filled in.

        Returns:
            A copy, laid out as a scenario file is. `twin.Scenario(**copy)` builds the same scenario.
        """
        return self._settings.model_dump(mode="json", exclude_none=True)

    def __repr__(self) -> str:
        return self._call


class Truth:
    """What the simulated cell and subject really are. The controller never sees it.

    `rehearse` and the environments take one as `truth`.

    Args:
        base: The world from which each value that is not given is drawn, by the run's seed: `"ideal"`, `"typical"`
            or `"hard"`.
        **tables: Values to fix, by the [tables and keys of a truth file](truth.md#every-key), as in
            `camera={"latency": 0.08}`. They are absolute, in metres, seconds and radians. Paths start from the
            current folder.

    Raises:
        InputError: A file cannot be read, a key is unknown, or a value is of the wrong type or out of its range.
            `subject`, `expression` and `finger` depend on the face, so `rehearse` checks those, before it plans.
    """

    def __init__(self, base: str = "typical", **tables: Any):
        self._base = base
        self._tables: dict[str, Any] = as_toml(tables)
        of_the_cell = {name: table for name, table in self._tables.items() if name not in _TABLES_ABOUT_THE_FACE}
        truth_from({"base": base, **as_toml(of_the_cell)}, _TRUTH)

    def _on(self, face: settings.FaceSettings | None) -> TruthSpec:
        return truth_from({"base": self._base, **as_toml(self._tables)}, _TRUTH, face)

    def __repr__(self) -> str:
        return as_call("twin.Truth", self._base, self._tables)


def settings_of(scenario: Scenario | PathLike, argument: str = "scenario") -> settings.Scenario:
    """The settings of a scenario that was given as this `argument`, in any of its forms."""
    if isinstance(scenario, Scenario):
        return scenario._settings
    return read_scenario(as_path(scenario, argument, "a name, a path or a twin.Scenario(...)"))


def spec_of(truth: Truth | PathLike, face: settings.FaceSettings | None = None) -> TruthSpec:
    """The world that was asked for, in any of its forms, with its subject's shapes read for this face."""
    if isinstance(truth, Truth):
        return truth._on(face)
    return read_truth(str(as_path(truth, "truth", "a name, a path or a twin.Truth(...)")), face)
