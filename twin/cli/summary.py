"""A finished run, in a few lines on the terminal."""

from pathlib import Path
from typing import TYPE_CHECKING

from twin.cli.commands.confirm import say_clearance
from twin.cli.console import say

if TYPE_CHECKING:
    from twin.assessment.following import Following
    from twin.assessment.run import Run
    from twin.assessment.totals import Total
    from twin.assessment.trials import Trials
    from twin.face.face import Face


def summarise(run: "Run", folder: Path) -> None:
    """Print the verdict, whether it may go live, the main figures and the notes, and say where the report is."""
    say(run.verdict.upper(), "bold green" if run.passed else "bold red")
    for reason in run.reasons:
        say(f"  - {reason}")
    if run.kind == "rehearsal":
        say_clearance(run.cleared, run.open_questions if run.passed else (), folder)
    if run.trials:
        _say_trials(run.trials)
    if run.findings.duration:
        _say_figures(run)
    for note in run.notes:
        say(f"  {note}", "yellow" if note in run.job.face.notes else "dim")
    say(f"Report: {folder / 'report.html'}")


def _say_trials(trials: "Trials") -> None:
    share, low, high = trials.passing
    say(
        f"  {len(trials.rows) - len(trials.failed)} of {len(trials.rows)} trials pass: {share:.0%}, with a 95 % "
        f"interval of {low:.0%} to {high:.0%}. {len(trials.harmful)} did harm."
    )
    say(f"  {trials.advice}")
    say(f"  The trial with seed {trials.shown['seed']}:")


def _say_figures(run: "Run") -> None:
    findings = run.findings
    for total in findings.totals:
        _say_dose(total, run.job.face)
    if run.following:
        _say_following(run.following)
    skin = run.facial_skin
    say(f"  {skin.reached:.1%} of the {skin.treatable * 1e4:.0f} cm² of facial skin that a spot can reach got light")
    say(
        f"  {findings.duration:.1f} s, {len(findings.trespasses)} in keep-outs, {len(findings.contacts)} contacts, "
        f"{run.pauses} paused, {findings.clearance['head'] * 1e3:.0f} mm from the head"
    )
    say(
        f"  {findings.peak_temperature:.1f} °C lasting, {findings.flash_temperature:.1f} °C in a flash; "
        f"{run.job.scenario.skin_in_words} allows {findings.regions[0].largest.fluence / 1e4:g} J/cm² a pulse"
    )
    for total in findings.totals:
        if total.held_share is not None:
            say(f"  {total.held_share:.1%} of {total.name} was held at its target temperature")


def _say_following(following: "Following") -> None:
    say(f"  {following.withheld_in_words}", "yellow" if following.withheld else "")
    errors = following.errors
    curves = {"spot_from_path": "the path", "spot_from_demonstration": "the demonstration"}
    if gaps := [f"{errors[key].percentile_95 * 1e3:.2f} mm of {name}" for key, name in curves.items() if key in errors]:
        say(f"  For 95 % of the time, the spot was within {' and '.join(gaps)}")


def _say_dose(total: "Total", face: "Face") -> None:
    from twin.face.regions.left_out import in_words  # slow to import, and `twin --help` does not need it

    for indent, each in (("", total), *(("  ", part) for part in total.parts)):
        say(
            f"  {indent + each.name:<15}{each.area * 1e4:5.1f} cm² {each.shots:4d} pulses "
            f"{each.coverage:7.1%} covered {each.pass_overlap:6.1%} hit twice {each.mean_fluence / 1e4:6.3f} J/cm²"
        )
    if causes := face.left_out.get(total.name):
        say(f"  {'':<15}{sum(causes.values()):.0%} of the whole region is left out: {in_words(causes)}")
