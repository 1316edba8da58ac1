"""A Python caller's arguments, laid over a scenario, where their values are checked."""

from collections.abc import Iterable

from twin.errors import InputError
from twin.settings import scenario as settings
from twin.store.inputs.arguments import PathLike, as_path, as_toml
from twin.store.inputs.in_code import Scenario, settings_of
from twin.store.inputs.overrides import given, overridden

_FILES = ("demo", "skill", "path")


def check_paired(face: object, landmarks: object) -> None:
    if (face is None) != (landmarks is None):
        raise InputError("face and landmarks go together. `twin landmarks SCAN --out FILE` makes the landmarks.")


def scenario_with(
    scenario: Scenario | PathLike,
    caller: str,
    face: object,
    landmarks: object,
    regions: object,
    seed: object = None,
    **motion: object,
) -> settings.Scenario:
    """`motion` has keys of that table. None leaves a key as the scenario has it."""
    check_paired(face, landmarks)
    if isinstance(regions, str):
        regions = [regions]
    elif isinstance(regions, Iterable):
        regions = list(regions)
    changes = given(
        face=given(scan=_path(face, "face"), landmarks=_path(landmarks, "landmarks")),
        motion=given(**{key: _path(value, key) if key in _FILES else as_toml(value) for key, value in motion.items()}),
        treatment=given(regions=as_toml(regions)),
        seed=as_toml(seed),
    )
    return overridden(settings_of(scenario), changes, caller)


def _path(value: object, argument: str) -> str | None:
    return None if value is None else str(as_path(value, argument))
