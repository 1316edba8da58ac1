"""Draw the README's picture from a rehearsal of the whole face: the cell in mid-treatment, and the report's dose."""

import io
import shutil
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from twin.assessment.run import Run
from twin.report.page import write_page
from twin.settings.regions import WHOLE_FACE
from twin.settings.scenario import Scenario
from twin.sim.snapshot import snapshot
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

PICTURE = Path(__file__).parents[1] / "docs/images/rehearsal.jpg"
HEIGHT = 560  # pixels


def cell(run: Run, share: float, width: int, distance: float) -> Image.Image:
    """The scene when that `share` of the run is over, from `distance` metres away."""
    motion = run.log.motion
    pulses = run.findings.pulses
    row = int(share * len(motion.times))
    fired = pulses.poses[pulses.times <= motion.times[row]]
    job = run.job
    return snapshot(job.scenario, job.face, motion.joints[row], motion.heads[row], fired, (width, HEIGHT), distance)


def dose(run: Run) -> Image.Image:
    """The report's 3-D view, as Chromium draws it."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder) / "report.html"
        write_page(run, path)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page(viewport={"width": 640, "height": 900})
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        picture = Image.open(io.BytesIO(page.locator("#face").screenshot(timeout=120_000))).convert("RGB")
    return picture.resize((picture.width * HEIGHT // picture.height, HEIGHT), Image.LANCZOS)


def main() -> None:
    job = prepare(Scenario().changed(treatment={"regions": [WHOLE_FACE]}))
    run = rehearse(job, TruthSpec("typical").draw(job.scenario, job.scenario.seed))
    panels = [cell(run, 0.14, 560, 1.55), cell(run, 0.14, 480, 0.5), dose(run)]
    Image.fromarray(np.hstack(panels)).save(PICTURE, quality=88)


if __name__ == "__main__":
    main()
