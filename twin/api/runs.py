"""`twin.rehearse` and `twin.open_run`."""

import inspect
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from twin.api.choices import scenario_with
from twin.api.result import RunResult, read_result
from twin.assessment.run import Run
from twin.errors import InputError
from twin.formats.text import quoted
from twin.learning.skill import Skill
from twin.planning.given.timed_path import TimedPath
from twin.policies.built_in import load_policy
from twin.store.folders import check_free
from twin.store.inputs.arguments import PathLike, as_path
from twin.store.inputs.in_code import Scenario, Truth, spec_of
from twin.store.run.folder import PATH_FILE, SKILL_FILE, write_run
from twin.store.run.trials_file import check_resumable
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
    as_shown: bool = False,
    cycles: float | None = None,
    path: TimedPath | tuple[ArrayLike, ...] | PathLike | None = None,
    policy: Policy | type | str | None = None,
    truth: Truth | PathLike | None = None,
    seed: int | None = None,
    trials: int | None = None,
    jobs: int = 1,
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
        skill: Instead of `demo`, a motion that is learned already: a skill file's path, or a `Skill` in metres and
            seconds.
        as_shown: Whether to run [the learned trajectory itself](paths.md), and not to fill the region.
        cycles: With `as_shown`, how many to run in all.
        path: Instead of a learned motion, a timed path to run unchanged: a `TimedPath` such as another run's `plan`,
            `(times, spots)`, or a path file's path.
        policy: What steers instead of a plan, on one region. It is a [policy](environments.md#comparing-policies)'s
            name, a function from an observation to an action, or a class whose instances are such functions.
        truth: The world to rehearse in: `"ideal"`, `"typical"`, `"hard"`, a truth file's path, or a `Truth`. It is
            `"typical"` unless the scenario names another.
        seed: Decides the shots, the world that is drawn, all noise and the head's motion. 0 or more.
        trials: In how many [drawn worlds](truth.md#trials) to run the plan. The result shows one of them, with the
            verdict of them all. The same `out` resumes.
        jobs: How many processes share the trials. Above 1, call it from under `if __name__ == "__main__":`.
        out: The run folder to write, with its `report.html`. Without it, nothing is left on disk.
        overwrite: Whether to replace an earlier run at `out`. Other files there stay, and a record is refused.

    Returns:
        The result. A treatment that is unsafe, incomplete or out of the arm's reach raises nothing, and nor does a path
        that is refused: it has the verdict `"fail"`, and its `reasons`.

    Raises:
        InputError: An argument or a file is bad, `out` is taken, no spot fits on the skin that was asked for, or the
            policy raised an error. No folder is written.
    """
    if demo is not None and skill is not None:
        raise InputError("give either skill or demo, not both.")
    if path is not None and (demo is not None or skill is not None or as_shown or cycles is not None):
        raise InputError("a path is run as it is, with nothing learned. Leave out demo, skill, as_shown and cycles.")
    if overwrite not in (True, False):
        raise InputError(f"overwrite must be True or False, not {quoted(overwrite)}.")
    _check_count(jobs, "jobs", 512)
    if trials is not None:
        _check_count(trials, "trials", 100_000)
    elif jobs > 1:
        raise InputError("jobs share out trials. Give trials too, or leave jobs out.")
    learned = skill if isinstance(skill, Skill) else None
    timed = _as_timed(path)
    # What is given in memory stands in the scenario by the name under which the run folder keeps it.
    files = {"demo": demo, "skill": SKILL_FILE if learned else skill, "path": path if timed is None else PATH_FILE}
    chosen = scenario_with(
        scenario, "twin.rehearse", face, landmarks, regions, seed, as_shown=as_shown or None, cycles=cycles, **files
    )
    world = spec_of((chosen.truth or "typical") if truth is None else truth, chosen.face)
    policy_name = _name_of(policy)
    folder = None if out is None else as_path(out, "out")
    if folder is not None:
        (check_free if trials is None else check_resumable)(folder, overwrite)

    # These load PyBullet and Plotly, which `open_run` does not need.
    from twin.workflows import publish, rehearse
    from twin.workflows.prepare import prepare
    from twin.workflows.trials import run_trials

    # More threads would change the order of sums, and so the result, from one machine to the next.
    with _ONE_AT_A_TIME, threadpool_limits(1), ExitStack() as scratches:
        job = prepare(chosen, policy=policy_name, skill=learned and _as_stored(learned), path=timed)
        job = replace(job, own_policy=policy if callable(policy) else None)
        if trials is None:
            run = rehearse.rehearse(job, world.draw(chosen, chosen.seed))
        else:
            progress = folder or scratches.enter_context(scratch_folder()) / "trials"
            run = run_trials(job, world, int(trials), progress, overwrite=overwrite, jobs=int(jobs))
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


def _as_timed(path: object) -> TimedPath | None:
    """None for a file's path, which the scenario takes."""
    if isinstance(path, tuple) and 2 <= len(path) <= 4:
        return TimedPath(*path)
    if path is not None and not isinstance(path, TimedPath):
        as_path(path, "path", "a path file, a twin.TimedPath or (times, spots)")
        return None
    return path


def _check_count(count: object, argument: str, most: int) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= most:
        raise InputError(f"{argument} must be a whole number from 1 to {most}, not {quoted(count)}.")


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
