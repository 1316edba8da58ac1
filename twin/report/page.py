"""`report.html`: one file that opens offline."""

import math
import re
from datetime import datetime
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from twin.assessment.facial_skin import CAUSES
from twin.assessment.run import Run
from twin.assessment.to_do import to_do
from twin.assessment.trials import LEAST_PASSING
from twin.assessment.verdict import least_for_part
from twin.face.regions.left_out import cause_in_words, in_words, title_of
from twin.report.dose_view import DoseView
from twin.report.drawings import WIDTH, sketches, timeline
from twin.report.face_view import face_view
from twin.report.following_view import following_view
from twin.report.heading import Clearance, Heading, operator_of, prescription, scan_of
from twin.report.histograms import histograms
from twin.report.record_view import figures
from twin.report.skin_view import legend, skin_views
from twin.report.world_view import SCALE, chance_maps, comparisons
from twin.robot.clearance import FAR

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("twin.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters["percent"] = lambda share: f"{share * 100:.1f} %"
TEMPLATES.filters["degrees"] = math.degrees
TEMPLATES.filters["in_words"] = in_words
TEMPLATES.filters["cause_in_words"] = cause_in_words
TEMPLATES.filters["title_of"] = title_of
TEMPLATES.filters["words"] = lambda name: str(name).replace("_", " ").replace(".", " ")


def write_page(run: Run, path: Path, recording: str = "", heading: Heading | None = None) -> None:
    """`recording` says what a deployment's flight recorder kept, and makes this the page of a record."""
    scenario = run.job.scenario
    heading = heading or Heading()
    tasks, told = to_do(run.job.face)
    own_clearance = Clearance(run.cleared, run.open_questions if run.passed else ())  # no answer clears a failure
    dose = DoseView(run.job.face, scenario)
    dose.add(run.findings.pulses)
    page = TEMPLATES.get_template("run.html").render(
        run=run,
        heading=heading,
        clearance=own_clearance if run.kind == "rehearsal" else heading.clearance,
        tasks=tasks,
        notes=[note for note in (scenario.description, *run.notes) if note and note not in told],
        scan=scan_of(run.job),
        date=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
        operator=operator_of(heading),
        prescription=prescription(scenario),
        dose=dose.shown(),
        histograms=histograms(run),
        scenario=scenario,
        findings=run.findings,
        view=face_view(run),
        skin_views=skin_views(run.job.face, run.findings.pulses.spots),
        skin_legend=legend(run.job.face.skin),
        sketches=sketches(run),
        following=following_view(run),
        timeline=timeline(run),
        comparisons=comparisons(run),
        chance_maps=chance_maps(run),
        recording=recording,
        figures=figures(run.log, run.job.scenario),
        fates=run.log.fates,
        missed_because=CAUSES,
        least_for_part=least_for_part,
        scale=SCALE,
        least_passing=LEAST_PASSING,
        width=WIDTH,
        far=FAR,
        plotly=get_plotlyjs(),
    )
    path.write_text(page, encoding="utf-8")


def mark_confirmed(page: str, questions: list[str], answered: str) -> str:
    """The page, with its open questions shown as `answered`."""
    settled = TEMPLATES.get_template("clearance.html").render(
        clearance=Clearance(True, questions, answered), heading=Heading()
    )
    return re.sub('<aside id="clearance".*?</aside>', lambda _: settled, page, count=1, flags=re.DOTALL)
