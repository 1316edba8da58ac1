"""Write a run's folder, with its page."""

import logging
import shutil
from pathlib import Path

from twin.assessment.run import Run
from twin.report.page import write_page
from twin.report.video import write_video
from twin.store.folders import TRIALS, building
from twin.store.run.folder import write_run
from twin.workflows.stages import WRITING_AT, Progress, unwatched

_log = logging.getLogger(__name__)


def publish(run: Run, out: Path, overwrite: bool = False, video: bool = False, progress: Progress = unwatched) -> None:
    """The folder appears whole, or not at all. A run that never moved has no film.

    Trials go into the folder that holds their progress, and keep that, so that more can be added.
    """
    of_trials = run.trials is not None
    _log.info("Writing %s", out)

    def filming(share: float) -> None:
        progress("Filming", WRITING_AT + (1 - WRITING_AT) * share)

    with building(out, overwrite or of_trials) as folder:
        if of_trials:
            shutil.copy(out / TRIALS, folder)
        progress("Writing the report", WRITING_AT)
        write_run(run, folder)
        write_page(run, folder / "report.html")
        if video and run.findings.duration:
            write_video(run, folder / "replay.mp4", filming)
