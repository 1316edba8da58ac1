"""A run as a film of the cell."""

from collections.abc import Callable, Iterator
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from twin.assessment.run import Run
from twin.robot.placement import robot_of
from twin.sim.scene import Scene
from twin.sim.view import View

_RATE, _SIZE = 12, (640, 480)
_MOST_FRAMES = 360


def write_video(run: Run, path: Path, progress: Callable[[float], None] = lambda share: None) -> None:
    """An MP4 in real time, or sped up to last 30 s."""
    writer = imageio_ffmpeg.write_frames(str(path), _SIZE, fps=_RATE, quality=7)
    writer.send(None)
    try:
        count = min(max(round(run.findings.duration * _RATE), 2), _MOST_FRAMES)
        for done, frame in enumerate(frames(run, count, _SIZE)):
            writer.send(np.asarray(frame))
            progress(done / count)
    finally:
        writer.close()


def frames(run: Run, count: int, size: tuple[int, int]) -> Iterator[Image.Image]:
    """That many pictures, evenly over the recorded motion, each with its time and its count of pulses."""
    motion, pulses, scenario = run.log.motion, run.findings.pulses, run.job.scenario
    scene = Scene(robot_of(scenario), 0.0, visible=True)
    try:
        view, marked, font = View(scene, scenario, run.job.face), 0, ImageFont.load_default(18)
        for row in np.linspace(0, len(motion.times) - 1, count).astype(int):
            scene.place(motion.joints[row])
            view.move_head(motion.heads[row])
            while marked < len(pulses) and pulses.times[marked] <= motion.times[row]:
                view.mark(pulses.poses[marked])
                marked += 1
            picture = Image.fromarray(view.picture(*size))
            caption = f"{run.kind}  {motion.times[row] - motion.times[0]:.1f} s  {marked} pulses"
            ImageDraw.Draw(picture).text(
                (12, size[1] - 30), caption, "black", font, stroke_width=2, stroke_fill="white"
            )
            yield picture
    finally:
        scene.close()
