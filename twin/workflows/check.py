"""Try each device of a cell on its own. Nothing moves, and only `check_laser` enables the laser."""

import itertools
import logging
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from twin.commissioning.beam_dump import identify
from twin.commissioning.pendant import judge_speed_limit, judge_version, read_version
from twin.commissioning.picture import TEXTURE_REMEDY, measure_picture
from twin.devices import D405_RANGE, Arm, Camera, Clock, DepthFrame
from twin.errors import InputError
from twin.geometry.frames import apply
from twin.hardware.connect import open_arm, open_camera, open_laser
from twin.hardware.realsense import NO_EXPOSURE, NO_METADATA, RealSense
from twin.hardware.relays import LATCHING
from twin.perception.head.nozzle import NOZZLE_SLIP, separate_handpiece
from twin.perception.head.tracking import MOST_NOISE
from twin.robot.placement import robot_of, tool_from_camera
from twin.settings.cell import Cell
from twin.settings.cell_file import CellFile
from twin.store.inputs.cell_update import Changes, changed

_FRAMES = 15  # half a second of the camera
_FEWEST_FRAMES = 3  # from which a rate can be told
_READINGS = 60  # half a second of the arm
_SHORTEST_PERIOD = 1e-6  # s, so that stamps which never advance divide nothing by zero
# Polls are counted, not timed, so that a stall of this machine is not blamed on a device.
_POLL = 0.004  # s
_POLLS = 750
_LEAST_RELAY_POLLS = 50
# Shares of a picture: assumptions, well under what the twin's camera gives.
_LEAST_OF_NOZZLE = 0.3
_LEAST_STEADINESS = 0.7
_LEAST_SCENE = 0.05
_LEAST_SIGHTINGS = 0.6  # share of frames. With fewer, a treatment would often pause for want of the nozzle

_log = logging.getLogger(__name__)


class Finding(NamedTuple):
    """The check of one device. Its `words` say what was measured, or else what is wrong and what to do."""

    device: str
    works: bool
    words: str


def check(cell: CellFile) -> Iterator[Finding]:
    """The relay comes first, so that its contacts are open before the arm's program starts."""
    trials: dict[str, Callable[[CellFile], str]] = {"relay": _try_relay, "camera": _try_camera, "arm": _try_arm}
    for device, trial in trials.items():
        _log.info("Trying the %s", device)
        try:
            yield Finding(device, True, trial(cell))
        except InputError as error:
            yield Finding(device, False, str(error))


def check_laser(cell: CellFile, confirmed: Callable[[], bool]) -> tuple[Finding, Changes]:
    """Fire into a beam dump, if that is `confirmed`. Also returns what to change in the cell file."""
    try:
        changes = {"laser": identify(cell.relay.port, cell.laser, confirmed)}
        laser = changed(cell, changes).laser
    except InputError as error:
        return Finding("laser", False, str(error)), {}
    words = f"{laser.mode}, with a delay of {laser.delay * 1e3:.1f} ms"
    words += f" and a period of {laser.beat * 1e3:.2f} ms." if laser.is_paced else "."
    words += " Its interlock stops it, and it " + ("latches: reset it now." if laser.latches else "does not latch.")
    return Finding("laser", True, words), changes


def _try_relay(cell: CellFile) -> str:
    with open_laser(cell) as relay:
        for count in range(_POLLS):
            state = relay.poll()
            if state.stuck:
                raise InputError("the trigger contact is stuck closed. Switch the laser off and replace the relay.")
            if state.stray is not None:
                raise InputError("the laser has fired unasked. Switch it off, and check its foot switch's line.")
            if not state.connected:
                raise InputError(f"{relay.problem}.")
            if count >= _LEAST_RELAY_POLLS and state.ready:
                break
            time.sleep(_POLL)
    board = cell.relay.board
    if board not in LATCHING:
        return "the dead-man board answers, and both its contacts read open."
    known = "its port is open, but it never answers" if board == "lcus" else "it answers, and drives its trigger off"
    return f"{board}: {known}. It cannot sense its contacts, and stays on if this computer dies."


def _try_camera(cell: CellFile) -> str:
    with open_camera(cell) as camera:
        return judge_camera(cell, camera, time.monotonic, lambda: time.sleep(_POLL))


def _try_arm(cell: CellFile) -> str:
    software = judge_version(read_version(cell.robot.host))  # first, since it may be why the program does not start
    with open_arm(cell) as arm:
        try:
            figures = judge_arm(cell, arm, arm)
        except InputError:
            if arm.trouble:
                raise InputError(f"{arm.trouble}.") from None
            raise
    return f"{figures} {software} {judge_speed_limit(cell)}"


def judge_camera(cell: Cell, camera: Camera, now: Callable[[], float], wait: Callable[[], None]) -> str:
    """The camera's figures, in words. Raises `InputError` if the supervisor would not treat on these frames."""
    frames = []
    ages = []
    for _ in range(_POLLS):
        if frame := camera.poll():
            frames.append(frame)
            ages.append(now() - frame.time + cell.camera.stamp_error)
        if len(frames) == _FRAMES:
            break
        wait()
    if len(frames) < _FEWEST_FRAMES:
        is_undated = isinstance(camera, RealSense) and camera.undated > 0
        raise InputError(NO_METADATA if is_undated else "depth frames do not come. Check the camera's cable.")
    never_changes = all(np.array_equal(one.depth, other.depth) for one, other in itertools.pairwise(frames))
    if frames[0].depth.any() and never_changes:
        raise InputError("the camera repeats one frame. Unplug it, and plug it in again.")
    age = float(np.median(ages))
    period = float(np.median(np.diff([frame.time for frame in frames])))
    timing = f"{1 / max(period, _SHORTEST_PERIOD):.0f} frames a second, {age * 1e3:.0f} ms old"
    if not 0 <= age <= cell.max_frame_age - period:
        raise InputError(
            f"{timing}, and none may be older than {cell.max_frame_age * 1e3:.0f} ms when the next comes. "
            "Use a USB 3 port, or correct camera.rate, or raise safety.eye_margin and rehearse again."
        )
    picture = _judge_picture(cell, frames, is_dim=isinstance(camera, RealSense) and camera.is_dim)
    words = f"{timing}. {picture} The nozzle is seen {_slip(cell, frames) * 1e3:.2f} mm from its calibrated place."
    guesses_exposure = isinstance(camera, RealSense) and not camera.tells_exposure
    return f"{words} {NO_EXPOSURE}" if guesses_exposure else words


def _judge_picture(cell: Cell, frames: list[DepthFrame], is_dim: bool) -> str:
    picture = measure_picture(cell, frames)
    cause = f"There is too little texture or light. {TEXTURE_REMEDY}"
    if is_dim:
        cause = "There is too little light: the camera is at its longest exposure and a high gain. Add a diffuse lamp."
    if picture.nozzle < _LEAST_OF_NOZZLE:
        raise InputError(
            f"only {picture.nozzle:.0%} of the nozzle has a depth. {cause} "
            "If it is not in sight at all, clear the view, and check both mounts."
        )
    if picture.scene < _LEAST_SCENE:
        return (
            "Nothing else has a depth, so the subject's texture was not judged: if a mannequin lies within "
            f"{D405_RANGE[1]:g} m under the tool, it is too plain."
        )
    figures = f"what is in range has a depth {picture.steadiness:.0%} of the time, with {picture.noise:.2f} px of noise"
    if not (picture.steadiness >= _LEAST_STEADINESS and picture.noise <= MOST_NOISE):
        raise InputError(f"{figures}. {cause}")
    return f"{figures.capitalize()}, over {picture.scene:.0%} of the image."


def _slip(cell: Cell, frames: list[DepthFrame]) -> float:
    """Metres between the nozzle and its calibrated place, from each frame alone, as a treatment sees it."""
    clouds = (apply(tool_from_camera(cell), frame.points() / cell.camera.depth_scale) for frame in frames)
    sightings = (separate_handpiece(points, cell) for points in clouds)
    offsets = [offset for _, offset in sightings if offset is not None]
    if len(offsets) < _LEAST_SIGHTINGS * len(frames):
        raise InputError(
            f"the nozzle is made out in only {len(offsets)} of {len(frames)} frames. Clear the view, check both "
            f"mounts, and keep the nozzle's last 40 mm in view and over {D405_RANGE[0] * 1e3:.0f} mm from the camera."
        )
    slip = float(np.linalg.norm(np.mean(offsets, axis=0)))
    if not slip <= NOZZLE_SLIP:
        raise InputError(f"the nozzle is seen {slip * 1e3:.1f} mm from its calibrated place. Run `twin calibrate`.")
    return slip


def judge_arm(cell: Cell, arm: Arm, clock: Clock) -> str:
    """The arm's figures, in words. Raises `InputError` if the supervisor would not treat on these readings."""
    times = []
    ages = []
    for _ in range(_READINGS):
        clock.wait()
        reading = arm.read()
        times.append(reading.time)
        ages.append(clock.now() - reading.time)
    if reading.stopped:
        raise InputError("it is in a safety stop. Clear the cause, then unlock it on the pendant.")
    age = float(np.median(ages))
    if not age <= cell.arm.max_age:
        raise InputError(f"its readings are {age * 1e3:.0f} ms old. Give the robot a wired network of its own.")
    if not reading.scaling > 0:
        raise InputError("its speed slider is at zero, or its program is paused. Raise the slider on the pendant.")
    rate = 1 / max(float(np.median(np.diff(times))), _SHORTEST_PERIOD)
    return (
        f"{robot_of(cell).name}, {rate:.0f} readings a second, {age * 1e3:.0f} ms old, "
        f"speed slider at {reading.scaling:.0%}."
    )
