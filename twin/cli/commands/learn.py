"""`twin learn`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.console import say
from twin.cli.options import Body, LandmarkFile, Scan, Unit
from twin.cli.table_options import Columns, Rate
from twin.errors import InputError

Vector = tuple[float, float, float]
Tip = Annotated[Vector | None, typer.Option(metavar="X Y Z", help="The tip in the marker body's frame, in mm.")]
Beam = Annotated[Vector | None, typer.Option(metavar="X Y Z", help="The beam's direction in the marker body's frame.")]
Alignment = Annotated[Path | None, typer.Option(metavar="FILE", help="JSON: where the recording lies in the scan.")]
Touches = Annotated[Path | None, typer.Option(metavar="FILE", help="A recording of the tip held on landmarks in turn.")]
Touched = Annotated[str | None, typer.Option(metavar="NAMES", help="Those landmarks in order, with commas between.")]
Span = Annotated[
    tuple[float, float] | None, typer.Option(metavar="START END", help="Learn only from these seconds of each take.")
]


def learn(
    demos: Annotated[list[Path], typer.Argument(metavar="DEMO...", help="One or more recorded takes of one motion.")],
    out: Annotated[Path, typer.Option(metavar="SKILL.json", help="Where to write the skill.")],
    body: Body = None,
    units: Annotated[Unit | None, typer.Option(help="The recording's unit, if it names none.")] = None,
    columns: Columns = None,
    rate: Rate = None,
    span: Span = None,
    face: Scan = None,
    landmarks: LandmarkFile = None,
    region: Annotated[str | None, typer.Option(metavar="NAME", help="The region that was treated.")] = None,
    tip: Tip = None,
    beam: Beam = None,
    alignment: Alignment = None,
    touches: Touches = None,
    touched: Touched = None,
) -> None:
    """Learn a skill from a recorded demonstration, and draw what was kept of it."""
    from twin.formats.recordings import TableLayout
    from twin.learning.capture import TrackedHandpiece
    from twin.store.landmarks import read_subject
    from twin.store.single import check_free_file, keep_copy
    from twin.store.skill_file import write_skill
    from twin.workflows.learn import Site, Tracking, aligned, learn_demos

    _check_site(face, landmarks, region, needs_face=bool(alignment or touches))
    touches_are_paired = (touches is None) == (touched is None)
    if not touches_are_paired or (touches and alignment):
        raise InputError("Give --touches with --touched, or else --alignment.")
    check_free_file(out, overwrite=True)
    picture = out.with_suffix(".take.png")
    inputs = [given.resolve() for given in (*demos, face, landmarks, alignment, touches) if given]
    if out.resolve() in inputs or picture.resolve() in inputs:
        raise InputError(f"{out}: --out would overwrite an input. Choose another name.")
    check_free_file(picture, overwrite=True)

    x, y, z = (millimetres / 1000 for millimetres in tip or (0.0, 0.0, 0.0))
    tracking = Tracking(body, units, TrackedHandpiece((x, y, z), beam), TableLayout.parse(columns, rate))
    site = None
    misfit = None
    if face and landmarks and region:
        names = [name.strip() for name in touched.split(",")] if touched else None
        site, misfit = aligned(Site(read_subject(face, landmarks), region), tracking, alignment, touches, names)
    learned = learn_demos(demos, tracking, site, span)

    skill = learned.lesson.skill
    if out.exists():
        say(f"The file that was there is kept as {keep_copy(out)}.")
    write_skill(skill, out)
    if picture.exists():
        keep_copy(picture)
    learned.draw(picture)
    for line in learned.account():
        say(line)
    if misfit is not None:
        say(f"The touches fit the scan's landmarks to {misfit * 1000:.1f} mm RMS.")
    say(skill.describe("mm", 1000, "s"))
    for warning in skill.warnings:
        say(f"warning: {warning}", error=True)
    say(f"Picture: {picture}")
    say(f"Skill: {out}")


def _check_site(face: Path | None, landmarks: Path | None, region: str | None, needs_face: bool) -> None:
    from twin.settings.regions import REGIONS

    given = [option is not None for option in (face, landmarks, region)]
    if any(given) and not all(given):
        raise InputError("--face, --landmarks and --region go together.")
    if region is not None and region not in REGIONS:
        raise InputError(f"there is no region {region!r}. Choose from {', '.join(REGIONS)}.")
    if needs_face and face is None:
        raise InputError("--alignment and --touches place a recording on a face. Give --face too.")
