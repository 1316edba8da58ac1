"""`twin replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import say

if TYPE_CHECKING:
    from twin.deploy.replay import Replay

_USUAL = ("ready", "treating")
_MOST_EVENTS = 12


def replay(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="The folder that `twin deploy` wrote.")],
    policy: Annotated[str | None, typer.Option(metavar="NAME", help="The policy that steered, if any.")] = None,
) -> None:
    """Run the controller on a deployment's recording, with no device, and say whether it decides the same."""
    from twin.deploy.replay import replay_record

    agrees = True
    for path, sitting in replay_record(record, policy):
        _describe(path, sitting)
        agrees &= sitting.difference is None
    if agrees:
        say("SAME: the controller decides as it did. The treatment's own verdict is in its report.", "bold green")
    else:
        say("DIFFERENT: this controller does not decide as the recorded one did.", "bold red")
    raise typer.Exit(0 if agrees else 1)


def _describe(path: Path, sitting: "Replay") -> None:
    from twin.report.record_view import figures

    flight = sitting.flight
    pulses = sum(tick.fired for tick in flight.ticks[: sitting.agreed])
    say(f"{path}: {sitting.agreed} of {len(flight.ticks)} ticks agree, with {pulses} orders to fire.")
    if sitting.difference:
        say(f"  The first difference is {sitting.difference}.", "red")
    if flight.ticks[-1].target is not None:
        say("  The recording breaks off before the treatment's end. journal.csv lists every pulse.")
    if not flight.start.frames:
        say("  It has no frames, so the tracker was not run: its recorded sightings were used.")
    for figure in figures(sitting.log, sitting.job.scenario):
        assumed = f" (assumed: {figure.assumed})" if figure.assumed else ""
        limit = f". Limit: {figure.limit}" if figure.is_beyond else ""
        say(f"  {figure.name}: {figure.measured}{assumed}{limit}")
    notable = [event for event in sitting.log.events if event.kind not in _USUAL]
    if len(notable) > _MOST_EVENTS:
        say(f"  The last {_MOST_EVENTS} of {len(notable)} pauses, refusals and incidents:")
    for event in notable[-_MOST_EVENTS:]:
        say(f"  {event.t:7.2f} s  {event.kind}: {event.detail}")
