"""Lay a user's options over a scenario, whether they come from the command line or from Python."""

import logging
from typing import Any

from twin.settings.cell import Cell
from twin.settings.laser import with_dose
from twin.settings.scenario import Scenario
from twin.store.inputs.scenario_file import naming_keys

_log = logging.getLogger(__name__)

Tables = dict[str, Any]


def overridden(scenario: Scenario, changes: Tables, source: str) -> Scenario:
    """A checked copy, with each dict of `changes` merged into its table. An error names their `source`."""
    tables = _merged(scenario.model_dump(exclude_unset=True), _outdated_by(changes))
    if scenario.laser.stated_fluence:
        tables["laser"] = scenario.laser.changed_by({}, tables["laser"])
    with naming_keys(source, Scenario):
        return Scenario.model_validate(_merged(tables, changes))


def given(**options: Any) -> Tables:
    """Those of the options that are not None."""
    return {key: value for key, value in options.items() if value is not None}


def on_cell(scenario: Scenario, cell: Cell) -> Scenario:
    """The scenario with the cell's equipment. Warns where that overrules something which the scenario spelt out."""
    placed = scenario.on(cell)
    for table in Cell.model_fields:
        for key in sorted(getattr(scenario, table).model_fields_set - {"stated_fluence"}):
            asked = getattr(getattr(scenario, table), key)
            used = getattr(getattr(placed, table), key)
            if asked != used:
                _log.warning("%s.%s is the cell's %s, not the scenario's %s.", table, key, used, asked)
    return placed


def _outdated_by(changes: Tables) -> Tables:
    """The defaults of the keys that describe what the changes replace, such as the old scan's unit."""

    def changes_key(table: str, key: str) -> bool:
        return isinstance(changes.get(table), dict) and changes[table].get(key) is not None

    resets: Tables = {}
    if changes_key("face", "scan"):
        resets["face"] = {"landmarks": None, "units": None, "generated": False}
    if changes_key("motion", "demo"):
        resets["motion"] = {"skill": None, "body": None, "units": None}
    if changes_key("motion", "path"):
        resets["motion"] = {"as_shown": False, "cycles": None}
    elif any(changes_key("motion", key) for key in ("demo", "skill", "as_shown")):
        resets["motion"] = resets.get("motion", {}) | {"path": None}
    if resets or changes_key("treatment", "regions"):
        resets["description"] = ""
    return resets


def _merged(tables: Tables, changes: Tables) -> Tables:
    merged = with_dose(tables, changes)
    for key, change in changes.items():
        both_are_tables = isinstance(change, dict) and isinstance(tables.get(key), dict)
        merged[key] = _merged(tables[key], change) if both_are_tables else change
    return merged
