"""`report.html`: one file that opens offline."""

import math
import re
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from twin.assessment.facial_skin import CAUSES
from twin.assessment.run import Run
from twin.assessment.trials import LEAST_PASSING
from twin.assessment.verdict import least_for_part
from twin.face.regions.left_out import cause_in_words, in_words
from twin.report.drawings import WIDTH, sketches, timeline
from twin.report.face_view import face_view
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
TEMPLATES.filters["words"] = lambda name: str(name).replace("_", " ").replace(".", " ")


def write_page(run: Run, path: Path, recording: str = "") -> None:
    """`recording` says what a deployment's flight recorder kept, and makes this the page of a record."""
    page = TEMPLATES.get_template("run.html").render(
        run=run,
        cleared=run.cleared,
        questions=run.open_questions,
        answered=None,
        scenario=run.job.scenario,
        findings=run.findings,
        view=face_view(run),
        skin_views=skin_views(run.job.face, run.findings.pulses.spots),
        skin_legend=legend(run.job.face.skin),
        sketches=sketches(run),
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
    settled = TEMPLATES.get_template("clearance.html").render(cleared=True, questions=questions, answered=answered)
    return re.sub('<aside id="clearance".*?</aside>', lambda _: settled, page, count=1, flags=re.DOTALL)
