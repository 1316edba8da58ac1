"""`twin.rehearse` and `twin.open_run`."""

import inspect
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from twin.api.result import RunResult, read_result
from twin.assessment.run import Run
from twin.errors import InputError
from twin.formats.text import quoted
from twin.learning.skill import Skill
from twin.policies.built_in import load_policy
from twin.store.folders import check_free
from twin.store.inputs.arguments import PathLike, as_path, as_toml
from twin.store.inputs.in_code import Scenario, Truth, settings_of, spec_of
from twin.store.inputs.overrides import Tables, given, overridden
from twin.store.run.folder import write_run
from twin.store.scratch import scratch_folder
from twin.store.skill_file import skill_from_json, skill_to_json

Policy = Callable[[dict[str, Any]], ArrayLike | None]

_ONE_AT_A_TIME = threading.Lock()  # PyBullet's table of clients is not made for threads


def rehearse(
    scenario: Scenario | PathLike = "forehead",
    *,
    face: PathLike | None = None,
    landmarks: PathLike | None = None,
    regions: Iterable[str] | str | None = None,
    demo: PathLike | None = None,
    skill: Skill | PathLike | None = None,
    policy: Policy | type | str | None = None,
    truth: Truth | PathLike | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> RunResult:
    """Plan a treatment, run it in the twin, and judge it, as the command `twin rehearse` does.

    An argument that is given overrides the scenario. The same arguments give the same result. Calls from several
    threads take turns, so use processes to run many at once.

    Args:
        scenario: A shipped scenario's name, a TOML file's path, or a `Scenario`.
        face: The path of a [face scan](your-data.md), with `landmarks`. Without one here or in the scenario, the
            head is a generated one.
        landmarks: The path of that scan's nine landmarks.
        regions: The names of the [regions](regions.md) to treat.
        demo: A recording to learn the motion from: its path, or `"loops"`, `"zigzag"`, `"figure_eight"` or
            `"spiral"`.
        skill: Instead of `demo`, a motion that is learned already: a skill file's path, or what `learn` returned for
            points in metres and times in seconds.
        policy: What steers instead of a plan, on one region. It is a [policy](environments.md#comparing-policies)'s
            name, a function from an observation to an action, or a class whose instances are such functions.
        truth: The world to rehearse in: `"ideal"`, `"typical"`, `"hard"`, a truth file's path, or a `Truth`. It is
            `"typical"` unless the scenario names another.
        seed: Decides the shots, the world that is drawn, all noise and the head's motion. 0 or more.
        out: The run folder to write, with its `report.html`. Without it, nothing is left on disk.
        overwrite: Whether to replace an earlier run at `out`. Other files there stay, and a record is refused.

    Returns:
        The result. A treatment that is unsafe, incomplete or out of the arm's reach raises nothing: it has the
        verdict `"fail"`, and its `reasons`.

    Raises:
        InputError: An argument or a file is bad, `out` is taken, no spot fits on the skin that was asked for, or the
            policy raised an error. No folder is written.
    """
    if demo is not None and skill is not None:
        raise InputError("give either skill or demo, not both.")
    if (face is None) != (landmarks is None):
        raise InputError("face and landmarks go together. `twin landmarks SCAN --out FILE` makes the landmarks.")
    if overwrite not in (True, False):
        raise InputError(f"overwrite must be True or False, not {quoted(overwrite)}.")
    learned = skill if isinstance(skill, Skill) else None
    changes = _changes(face, landmarks, regions, demo, None if learned else skill, seed)
    chosen = overridden(settings_of(scenario), changes, "twin.rehearse")
    world = spec_of((chosen.truth or "typical") if truth is None else truth, chosen.face)
    policy_name = _name_of(policy)
    folder = None if out is None else as_path(out, "out")
    if folder is not None:
        check_free(folder, overwrite)

    # These load PyBullet and Plotly, which `open_run` does not need.
    from twin.workflows import publish, rehearse
    from twin.workflows.prepare import prepare

    # More threads would change the order of sums, and so the result, from one machine to the next.
    with _ONE_AT_A_TIME, threadpool_limits(1):
        job = prepare(chosen, policy=policy_name, skill=learned and _as_stored(learned))
        job = replace(job, own_policy=policy if callable(policy) else None)
        run = rehearse.rehearse(job, world.draw(chosen, chosen.seed))
        if folder is None:
            return _without_folder(run)
        publish.publish(run, folder, overwrite)
    return open_run(folder)


def open_run(folder: PathLike) -> RunResult:
    """Open a run folder that this release or an earlier one wrote.

    It may be of a rehearsal, of trials, of an emulator's truth or of a deployment: `report["kind"]` says which. In a
    deployment's record, spots and doses are estimates, and a dry run's pulses are those that it would have fired. No
    code that the folder names is run.

    Args:
        folder: The folder's path.

    Returns:
        The same as `rehearse` returned when it wrote the folder.

    Raises:
        InputError: It is no complete run folder, one of its files was altered, or a newer release wrote it.
    """
    return read_result(as_path(folder, "folder"))


def _changes(face: object, landmarks: object, regions: object, demo: object, skill: object, seed: object) -> Tables:
    """The arguments as a scenario's tables, where their values are checked."""

    def path(value: object, argument: str) -> str | None:
        return None if value is None else str(as_path(value, argument))

    if isinstance(regions, str):
        regions = [regions]
    elif isinstance(regions, Iterable):
        regions = list(regions)
    return given(
        face=given(scan=path(face, "face"), landmarks=path(landmarks, "landmarks")),
        motion=given(demo=path(demo, "demo"), skill=path(skill, "skill")),
        treatment=given(regions=as_toml(regions)),
        seed=as_toml(seed),
    )


def _as_stored(skill: Skill) -> Skill:
    """Refuses now, and not after the rehearsal, a skill that the run folder could not hold."""
    return skill_from_json(skill_to_json(skill))


def _name_of(policy: object) -> str | None:
    """What the run folder calls the policy. Only a module's own function or class gets a name that `deploy` loads."""
    if policy is None:
        return None
    if isinstance(policy, str):
        load_policy(policy)  # so that a wrong name is refused before the planning
        return policy
    if not callable(policy):
        raise InputError(f"policy must be a name, a function or a class, not {quoted(policy)}.")
    if inspect.isfunction(policy) or inspect.isclass(policy):
        return f"{policy.__module__}:{policy.__qualname__}"
    return f"<{type(policy).__qualname__} object>"


def _without_folder(run: Run) -> RunResult:
    with scratch_folder() as scratch:
        write_run(run, scratch)
        return replace(read_result(scratch), folder=None)
