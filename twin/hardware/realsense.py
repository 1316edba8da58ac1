"""A RealSense depth camera, live or from a recording, through pyrealsense2."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from twin.arrays import Floats
from twin.devices import TRACKING_STEP, DepthFrame
from twin.errors import InputError
from twin.hardware.realsense_pipeline import MICROSECOND, Pipeline, library

_AT_ITS_LIMIT = 0.95  # share of the longest exposure
_HIGH_GAIN = 128  # about half of a D400's range. An assumption: it only chooses which remedy is named
NO_METADATA = (
    "frames come without the camera's own time, so their age is unknown and none is used. The kernel passes no frame "
    "metadata: use Linux 4.16 or later with librealsense's udev rules, or a librealsense built with "
    "-DFORCE_RSUSB_BACKEND=ON."
)
NO_EXPOSURE = (
    "The frames do not say how long they were exposed, which needs Linux 6.5 or librealsense's kernel patch, so "
    "camera.max_exposure is assumed: calibrate in the light in which you will treat."
)


class RealSense:
    """A `Camera` that delivers one pixel in `step` each way, with times on `clock`.

    A recording plays once, at its own pace; then no more frames come, as from a camera that was unplugged. Its first
    frame is taken to be `latency` seconds old.

    A live camera exposes for at most `max_exposure` seconds, and a frame is dated to the middle of its exposure.
    `undated` counts the frames that were withheld for want of the camera's own time. Of the newest frame,
    `tells_exposure` says whether it gave its exposure's length, and `is_dim` whether the camera was short of light.
    """

    def __init__(
        self,
        serial: str | None = None,
        recording: Path | str | None = None,
        step: int = TRACKING_STEP,
        *,
        rate: float = 90.0,
        latency: float = 0.035,
        max_exposure: float = 0.01,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.step = step
        self._latency = latency
        self._clock = clock
        self._max_exposure = max_exposure
        if recording is None:
            self._pipeline = Pipeline.live(serial, round(rate), max_exposure)
        else:
            self._pipeline = Pipeline.recorded(Path(recording))
        if self._pipeline.colour:
            self._pipeline.colour.pixels(step)  # too slow to leave for a control tick
        self.undated = 0
        self.tells_exposure = True
        self.is_dim = False
        self._live = recording is None
        self._number = -1
        self._playback_offset: float | None = None

    def poll(self) -> DepthFrame | None:
        image, colour = self._pipeline.newest()
        # A frameset is repeated when another of its streams moves on.
        if image is None or image.get_frame_number() == self._number:
            return None
        self._number = image.get_frame_number()
        exposed = self._middle_of_exposure(image)
        return None if exposed is None else self._pipeline.frame(image, exposed, self.step, colour)

    def close(self) -> None:
        self._pipeline.close()

    def _middle_of_exposure(self, image: Any) -> float | None:
        stamp = float(image.get_timestamp()) / 1000
        now = self._clock()
        if not self._live:
            if self._playback_offset is None:
                self._playback_offset = now - self._latency - stamp
            return min(stamp + self._playback_offset, now)
        # Any other stamp is the arrival or the camera's own count, and would pass an old frame off as fresh.
        if image.get_frame_timestamp_domain() != library().timestamp_domain.global_time:
            self.undated += 1
            return None
        age = time.time() - stamp
        # The stamp is the start of the readout, which is the end of the exposure.
        return now - age - self._length_of_exposure(image) / 2

    def _length_of_exposure(self, image: Any) -> float:
        """In seconds. Where the frame does not say, the longest, so that it is never taken for fresher than it is."""
        microseconds = _metadata(image, "actual_exposure")
        self.tells_exposure = microseconds is not None
        length = self._max_exposure if microseconds is None else microseconds * MICROSECOND
        gain = _metadata(image, "gain_level") or 0
        self.is_dim = length >= _AT_ITS_LIMIT * self._max_exposure and gain >= _HIGH_GAIN
        return length


def _metadata(image: Any, name: str) -> float | None:
    key = getattr(library().frame_metadata_value, name)
    return float(image.get_frame_metadata(key)) if image.supports_frame_metadata(key) else None


def first_points(path: Path | str) -> Floats:
    """(n, 3) metres in the camera's frame: the valid pixels of the first depth frame of a .bag or .db3 recording.

    First is as the library plays it: once every recorded stream has begun. If one never does, depth alone counts.
    """
    for depth_only in (False, True):
        with closing(Pipeline.recorded(Path(path), paced=False, depth_only=depth_only)) as pipeline:
            if (image := pipeline.first()) is not None:
                return pipeline.frame(image, 0.0, 1).points()
    raise InputError(f"{path}: the recording holds no depth frame. Record again with the depth stream on.")
