"""Draw the README's moving picture: the paper's experiment, with one skill run as shown on three faces."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import twin
from examples.paper_experiment import SHOWN_ON, learn
from twin.report.video import frames
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

PICTURE = Path(__file__).parents[1] / "docs/images/experiment.webp"
FACES = ({"scan": str(SHOWN_ON["face"]), "landmarks": str(SHOWN_ON["landmarks"])}, {"seed": 1}, {"seed": 2})
COUNT = 60  # frames
DRAWN, SHOWN = (440, 400), (308, 280)  # pixels of a panel; it is scaled down since the renderer does not smooth edges
FRAME, LAST_FRAME = 130, 1500  # ms


def film(face: dict[str, object], skill: Path) -> list[Image.Image]:
    job = prepare(Scenario().changed(face=face, motion={"skill": str(skill), "as_shown": True}))
    run = rehearse(job, TruthSpec("typical").draw(job.scenario, job.scenario.seed))
    return [frame.resize(SHOWN, Image.Resampling.LANCZOS) for frame in frames(run, COUNT, DRAWN)]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        skill = twin.save_skill(learn("quasi_periodic"), Path(folder) / "skill.json")
        films = [film(face, skill) for face in FACES]
    first, *rest = (Image.fromarray(np.hstack(panels)) for panels in zip(*films, strict=True))
    first.save(PICTURE, save_all=True, append_images=rest, duration=[FRAME] * len(rest) + [LAST_FRAME], quality=70)


if __name__ == "__main__":
    main()
