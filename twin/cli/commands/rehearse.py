"""`twin rehearse`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli.console import progress_bar, resumable, say
from twin.cli.options import Body, Dask, Jobs, LandmarkFile, Overwrite, Scan, Unit, World, check_one_place, check_paired
from twin.cli.summary import summarise
from twin.errors import InputError
from twin.settings.regions import REGIONS, WHOLE_FACE

_REGION_HELP = f"{', '.join(REGIONS)}, an area of your own, or {WHOLE_FACE} for all the facial skin. Repeatable."


class Firing(StrEnum):
    """The choices of `--firing`."""

    planned = "planned"
    fixed = "fixed"


class Head(StrEnum):
    """The choices of `--head`."""

    still = "still"
    drift = "drift"
    jerk = "jerk"


def rehearse(
    scenario: Annotated[str, typer.Argument(help="A TOML file, or the name of a shipped scenario.")] = "forehead",
    face: Scan = None,
    landmarks: LandmarkFile = None,
    units: Annotated[Unit | None, typer.Option(help="The scan's unit, if its landmark file names none.")] = None,
    region: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_REGION_HELP)] = None,
    skill: Annotated[Path | None, typer.Option(metavar="FILE", help="A skill from `twin learn`.")] = None,
    demo: Annotated[
        str | None, typer.Option(metavar="FILE", help="A recording, or loops, zigzag, figure_eight or spiral.")
    ] = None,
    body: Body = None,
    demo_units: Annotated[Unit | None, typer.Option(help="The recording's unit, if it names none.")] = None,
    as_shown: Annotated[
        bool, typer.Option("--as-shown", help="Run the learned trajectory itself, and do not fill the region.")
    ] = False,
    cycles: Annotated[
        float | None, typer.Option(metavar="N", help="With --as-shown, continue it to N cycles in all.")
    ] = None,
    path: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Run a timed path unchanged: a CSV of t, x, y, z, or a plan.csv."),
    ] = None,
    policy: Annotated[
        str | None, typer.Option(metavar="NAME", help="Let a policy steer, as in `twin evaluate`.")
    ] = None,
    cell: Annotated[
        Path | None, typer.Option(metavar="CELL.toml", help="Take the equipment from a cell file. Nothing is opened.")
    ] = None,
    firing: Annotated[Firing | None, typer.Option(help="Chosen shots, or the paper's fixed rate.")] = None,
    head: Annotated[Head | None, typer.Option(help="How the head moves.")] = None,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME@SECONDS", help="Inject a fault, as occlusion@4. Repeatable.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Of the shots, the world, the noise and the head's motion.")
    ] = None,
    truth: World = None,
    trials: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=100_000, help="Run the plan in N drawn worlds. The same --out resumes."),
    ] = None,
    jobs: Jobs = None,
    dask: Dask = None,
    out: Annotated[
        Path | None, typer.Option(metavar="RUN", help="The run folder; a new one in runs/ by default.")
    ] = None,
    overwrite: Overwrite = False,
    gui: Annotated[bool, typer.Option("--gui", help="Watch it live.")] = False,
    video: Annotated[bool, typer.Option("--video", help="Also write replay.mp4. Needs ffmpeg.")] = False,
) -> None:
    """Rehearse a treatment in PyBullet, in a typical world unless told otherwise, and report its dose and safety."""
    from twin.store.folders import check_free, fresh_folder
    from twin.store.inputs.cell_file import read_cell
    from twin.store.inputs.overrides import on_cell, overridden
    from twin.store.inputs.scenario_file import read_scenario
    from twin.store.inputs.truth_file import read_truth
    from twin.store.run.trials_file import check_resumable

    if skill and demo:
        raise InputError("give either --skill or --demo, not both.")
    if skill and (body or demo_units):
        raise InputError(
            "--body and --demo-units describe a recording, and a skill is learned already. Leave them out."
        )
    if path and (skill or demo or body or demo_units):
        raise InputError("--path is run as it is, with nothing learned. Leave out --skill, --demo and their options.")
    if (path or as_shown) and firing is Firing.planned:
        raise InputError("--path and --as-shown choose no shots. Leave --firing out.")
    check_paired(face, landmarks)
    check_one_place(jobs, dask)
    if (jobs or dask) and not trials:
        raise InputError("--jobs and --dask share out trials. Add --trials N, or leave them out.")
    base = read_scenario(scenario)
    if cell:
        base = on_cell(base, read_cell(cell))
    if not (face or base.face.scan):  # with no scan, a unit can only be the recording's
        demo_units = demo_units or units
        units = None
    changes = _given(
        face=_given(scan=face, landmarks=landmarks, units=units),
        motion=_given(
            demo=demo, skill=skill, body=body, units=demo_units, as_shown=as_shown or None, cycles=cycles, path=path
        ),
        treatment=_given(regions=region or None, firing=firing),
        head=_given(motion=head),
        fault=[*base.fault, *map(parse_fault, fault or ())],
        seed=seed,
    )
    chosen = overridden(base, changes, "the options")
    spec = read_truth(truth or chosen.truth or "typical", chosen.face)
    out = out or fresh_folder(Path(scenario).stem)
    check_out = check_resumable if trials else check_free
    check_out(out, overwrite)

    from twin.report.video import find_ffmpeg
    from twin.workflows import publish, rehearse
    from twin.workflows.prepare import prepare
    from twin.workflows.trials import run_trials

    if video:
        find_ffmpeg()
    with progress_bar() as progress:
        job = prepare(chosen, progress, policy)
        if trials is None:
            run = rehearse.rehearse(job, spec.draw(chosen, chosen.seed), gui, progress)
        else:
            with resumable(out):
                run = run_trials(
                    job, spec, trials, out, overwrite=overwrite, jobs=jobs or 1, dask=dask, gui=gui, progress=progress
                )
        publish.publish(run, out, overwrite, video, progress)
    summarise(run, out)
    if video:
        say(f"Video: {out / 'replay.mp4'}" if run.findings.duration else "There is no video, as nothing moved.")
    raise typer.Exit(0 if run.passed else 1)


def parse_fault(text: str) -> dict[str, Any]:
    """A scenario's `fault` table, from NAME@SECONDS."""
    name, _, seconds = text.partition("@")
    try:
        return {"name": name, "at": float(seconds)}
    except ValueError:
        raise InputError(f"--fault {text}: give a name and a time in seconds, as in camera_dropout@4.") from None


def _given(**options: Any) -> dict[str, Any]:
    """The options that were given, as a scenario file would hold them."""
    return {
        key: str(value) if isinstance(value, Path | StrEnum) else value
        for key, value in options.items()
        if value is not None
    }
