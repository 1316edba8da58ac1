"""`twin emulate`."""

import secrets
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.commands.rehearse import Head, parse_fault
from twin.cli.console import say
from twin.cli.options import LandmarkFile, Overwrite, World, check_paired
from twin.cli.signals import on_ending
from twin.cli.summary import summarise
from twin.errors import InputError


class RelayBoard(StrEnum):
    """The boards that can be emulated."""

    deadman = "deadman"
    lcus = "lcus"
    numato = "numato"


def emulate(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A rehearsal's folder.")],
    cell: Annotated[Path, typer.Option(metavar="CELL.toml", help="The cell file to write.")],
    out: Annotated[Path, typer.Option(metavar="TRUTH", help="The folder for what truly happened.")],
    host: Annotated[str, typer.Option(metavar="127.0.0.x", help="The loopback address to listen on.")] = "127.0.0.1",
    head: Annotated[Head, typer.Option(help="How the head moves, once the arm does.")] = Head.still,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME@SECONDS", help="Inject a fault, so long after the first move. Repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the world, the head and the noise.")] = 0,
    truth: World = None,
    face: Annotated[
        Path | None, typer.Option(metavar="SCAN", help="Lay another face on the couch, with --landmarks.")
    ] = None,
    landmarks: LandmarkFile = None,
    relay: Annotated[RelayBoard, typer.Option(help="Which relay board to be.")] = RelayBoard.deadman,
    overwrite: Overwrite = False,
) -> None:
    """Stand in for the robot, the camera and the relay board on this machine, in a typical world, until Ctrl-C."""
    from twin.settings.cell_file import is_loopback
    from twin.settings.scenario import FaceSettings
    from twin.store.folders import check_free
    from twin.store.inputs.cell_file import write_cell

    if not is_loopback(host):
        raise InputError(f"--host {host}: the emulator listens on loopback only. Give one such as 127.0.0.2.")
    check_paired(face, landmarks)
    check_free(out, overwrite)
    _check_ours(cell)

    from twin.sim.emulators.cell import Fault, check_faults
    from twin.store.inputs.truth_file import read_truth
    from twin.store.run.folder import read_run
    from twin.workflows.emulate import emulation, present
    from twin.workflows.publish import publish

    faults = [Fault(**parse_fault(text)) for text in fault or ()]
    check_faults(faults)
    stored = read_run(run)
    motion = stored.job.scenario.head.model_copy(update={"motion": head.value, "tracker": "depth"})
    on_couch = FaceSettings(scan=str(face), landmarks=str(landmarks)) if face else None
    job = present(stored.job, motion, seed, on_couch)
    spec = read_truth(truth or "typical", on_couch or stored.job.scenario.face)
    endings: list[str] = []
    with on_ending(endings.append):
        with emulation(stored, job, spec.draw(job.scenario, seed), host, relay.value, faults) as emulated:
            history = cell.resolve().with_name(f"{cell.stem}-history-{secrets.token_hex(4)}")  # made by a live run
            write_cell(emulated.cell.model_copy(update={"history": str(history)}), cell)
            say(f"The emulator is ready on {host}. Its cell file is {cell}. Ctrl-C ends it.")
            emulated.serve(lambda: not endings)
        happened = emulated.judged()
        publish(happened, out, overwrite)
    summarise(happened, out)
    if not len(happened.findings.pulses):
        say("No pulse was fired, so nothing is covered. After a dry run, that is as it should be.")


def _check_ours(cell: Path) -> None:
    """A real cell's file holds a calibration that took work, so only an emulator's is written over."""
    from twin.store.inputs.cell_file import read_cell

    try:
        ours = not cell.exists() or cell.stat().st_size == 0 or read_cell(cell).depth.stream is not None
    except InputError:
        ours = False
    if not ours:
        raise InputError(f"{cell}: exists, and is not an emulator's cell file. Choose another --cell.")
