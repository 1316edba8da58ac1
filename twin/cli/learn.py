"""`twin learn`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.console import say
from twin.cli.options import Body, LandmarkFile, Scan, Unit
from twin.errors import InputError


def learn(
    demo: Annotated[Path, typer.Argument(help="A motion capture recording.")],
    out: Annotated[Path, typer.Option(metavar="SKILL.json", help="Where to write the skill.")],
    body: Body = None,
    units: Annotated[Unit | None, typer.Option(help="The recording's unit, if it names none.")] = None,
    face: Scan = None,
    landmarks: LandmarkFile = None,
    region: Annotated[str | None, typer.Option(metavar="NAME", help="The region that was treated.")] = None,
) -> None:
    """Learn a skill from a recorded demonstration."""
    from twin.files.landmarks import read_subject
    from twin.files.skill_file import write_skill
    from twin.settings.treatment import REGIONS
    from twin.workflows.learn import learn_demo

    if len({face is None, landmarks is None, region is None}) > 1:
        raise InputError("--face, --landmarks and --region go together.")
    if region is not None and region not in REGIONS:
        raise InputError(f"there is no region {region!r}. Choose from {', '.join(REGIONS)}.")
    subject = read_subject(face, landmarks) if face and landmarks else None
    skill = learn_demo(demo, body, units, subject, region or "forehead")
    write_skill(skill, out)
    say(skill.describe("mm", 1000, "s"))
    for warning in skill.warnings:
        say(f"warning: {warning}", error=True)
    say(f"Skill: {out}")
