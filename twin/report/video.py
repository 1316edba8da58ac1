"""A run as a film of the cell, encoded by the system's ffmpeg."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from twin.assessment.run import Run
from twin.errors import InputError
from twin.robot.placement import robot_of
from twin.sim.scene import Scene
from twin.sim.view import View

_RATE = 12  # frames a second
_SIZE = (640, 480)  # pixels
_MOST_FRAMES = 360


def find_ffmpeg() -> str:
    """The program's path."""
    found = shutil.which("ffmpeg")
    if not found:
        raise InputError("--video needs the program ffmpeg on the path. Install it, as with `apt install ffmpeg`.")
    return found


def write_video(run: Run, path: Path, progress: Callable[[float], None] = lambda share: None) -> None:
    """An MP4 in real time, or sped up to last 30 s."""
    count = min(max(round(run.findings.duration * _RATE), 2), _MOST_FRAMES)
    source = f"-v error -f rawvideo -pix_fmt rgb24 -s {_SIZE[0]}x{_SIZE[1]} -r {_RATE} -i -".split()
    # No codec is named: ffmpeg takes H.264 if it was built with it, and MPEG-4 if not.
    command = [find_ffmpeg(), *source, "-pix_fmt", "yuv420p", "-b:v", "1M", f"file:{path}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder:
        with suppress(BrokenPipeError):  # its complaint is read below
            for done, frame in enumerate(frames(run, count, _SIZE)):
                cast(IO[bytes], encoder.stdin).write(frame.tobytes())
                progress(done / count)
        complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise InputError(f"ffmpeg could not write the video: {complaint}")


def frames(run: Run, count: int, size: tuple[int, int]) -> Iterator[Image.Image]:
    """That many pictures, evenly over the recorded motion, each with its time and its count of pulses."""
    motion = run.log.motion
    pulses = run.findings.pulses
    scenario = run.job.scenario
    scene = Scene(robot_of(scenario), visible=True)
    try:
        view = View(scene, scenario, run.job.face)
        font = ImageFont.load_default(18)
        marked = 0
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
