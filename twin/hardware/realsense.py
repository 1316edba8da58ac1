"""A RealSense depth camera, live or from a recording, through pyrealsense2."""

import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.control.devices import D405, TRACKING_STEP, DepthFrame, Lens
from twin.errors import InputError
from twin.hardware.depth import depth_frame
from twin.hardware.realsense_colour import ColourStream

_STOP_PATIENCE = 2.0
_FIRST_FRAME_PATIENCE = 5.0
_MICROSECOND = 1e-6  # the library's unit of exposure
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
        rate: float = 30.0,
        latency: float = 0.06,
        max_exposure: float = 0.01,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.step = step
        self._latency = latency
        self._clock = clock
        self._max_exposure = max_exposure
        if recording is None:
            self._stream = _Stream.live(serial, round(rate), max_exposure)
        else:
            self._stream = _Stream.recorded(Path(recording))
        if self._stream.colour:
            self._stream.colour.pixels(step)  # too slow to leave for a control tick
        self.undated = 0
        self.tells_exposure = True
        self.is_dim = False
        self._live = recording is None
        self._number = -1
        self._offset: float | None = None

    def poll(self) -> DepthFrame | None:
        image, colour = self._stream.newest()
        # A frameset is repeated when another of its streams moves on.
        if image is None or image.get_frame_number() == self._number:
            return None
        self._number = image.get_frame_number()
        exposed = self._exposure(image)
        return None if exposed is None else self._stream.frame(image, exposed, self.step, colour)

    def close(self) -> None:
        self._stream.close()

    def _exposure(self, image: Any) -> float | None:
        stamp = float(image.get_timestamp()) / 1000
        now = self._clock()
        if not self._live:
            if self._offset is None:
                self._offset = now - self._latency - stamp
            return min(stamp + self._offset, now)
        # Any other stamp is the arrival or the camera's own count, and would pass an old frame off as fresh.
        if image.get_frame_timestamp_domain() != _library().timestamp_domain.global_time:
            self.undated += 1
            return None
        age = time.time() - stamp
        # The stamp is the start of the readout, which is the end of the exposure.
        return now - age - self._length_of_exposure(image) / 2

    def _length_of_exposure(self, image: Any) -> float:
        """In seconds. Where the frame does not say, the longest, so that it is never taken for fresher than it is."""
        microseconds = _metadata(image, "actual_exposure")
        self.tells_exposure = microseconds is not None
        length = self._max_exposure if microseconds is None else microseconds * _MICROSECOND
        gain = _metadata(image, "gain_level") or 0
        self.is_dim = length >= _AT_ITS_LIMIT * self._max_exposure and gain >= _HIGH_GAIN
        return length


def bound_exposure(sensor: Any, seconds: float) -> None:
    """Before its stream starts. A long exposure blurs a moving camera's image, and leaves its time in doubt.

    A firmware that cannot limit its automatic exposure gets a fixed one.
    """
    option = _library().option
    microseconds = round(seconds / _MICROSECOND)
    can_limit = sensor.supports(option.auto_exposure_limit)
    sensor.set_option(option.enable_auto_exposure, float(can_limit))
    if sensor.supports(option.auto_exposure_limit_toggle):
        sensor.set_option(option.auto_exposure_limit_toggle, 1.0)
    sensor.set_option(option.auto_exposure_limit if can_limit else option.exposure, microseconds)


def _metadata(image: Any, name: str) -> float | None:
    key = getattr(_library().frame_metadata_value, name)
    return float(image.get_frame_metadata(key)) if image.supports_frame_metadata(key) else None


def first_points(path: Path | str) -> Floats:
    """(n, 3) metres in the camera's frame: the valid pixels of the first depth frame of a .bag or .db3 recording.

    First is as the library plays it: once every recorded stream has begun. If one never does, depth alone counts.
    """
    for depth_only in (False, True):
        with closing(_Stream.recorded(Path(path), paced=False, depth_only=depth_only)) as stream:
            if (image := stream.first()) is not None:
                return stream.frame(image, 0.0, 1).points()
    raise InputError(f"{path}: the recording holds no depth frame. Record again with the depth stream on.")


class _Stream:
    """A started pipeline, and what its depth images mean."""

    def __init__(self, pipeline: Any, config: Any, name: str) -> None:
        self._pipeline = pipeline
        profile = pipeline.start(config)
        try:
            self._lens, self._scale = _lens_of(profile, name), _scale_of(profile.get_device(), name)
            self.colour = ColourStream.of(_library(), profile, self._lens)
        except (InputError, RuntimeError):
            self.close()
            raise

    @classmethod
    def live(cls, serial: str | None, rate: int, max_exposure: float) -> "_Stream":
        rs = _library()
        try:
            pipeline, config = rs.pipeline(), rs.config()
            if serial:
                config.enable_device(serial)
            config.enable_stream(rs.stream.depth, D405.width, D405.height, rs.format.z16, rate)
            # With no camera, start() would block for 15 s.
            if not config.can_resolve(rs.pipeline_wrapper(pipeline)):
                raise InputError(_why_no_camera(serial, rate))
            _add_colour(pipeline, config, D405.width, D405.height, rs.format.rgb8, rate)
            sensor = config.resolve(rs.pipeline_wrapper(pipeline)).get_device().first_depth_sensor()
            bound_exposure(sensor, max_exposure)
            if sensor.supports(rs.option.global_time_enabled):
                sensor.set_option(rs.option.global_time_enabled, 1.0)
            return cls(pipeline, config, "the camera")
        except RuntimeError as error:
            raise InputError(
                f"the RealSense camera cannot be started ({error}). Close any other program that uses it, and check "
                "that librealsense's udev rules are installed."
            ) from None

    @classmethod
    def recorded(cls, path: Path, paced: bool = True, depth_only: bool = True) -> "_Stream":
        if not path.is_file():
            raise InputError(f"{path}: there is no such recording. Check the path.")
        rs = _library()
        try:
            pipeline, config = rs.pipeline(), rs.config()
            config.enable_device_from_file(str(path), repeat_playback=False)
            if depth_only:
                config.enable_stream(rs.stream.depth)
            if depth_only and paced:
                _add_colour(pipeline, config)
            # Set before the start, or the first frames can be dropped to keep pace.
            config.resolve(rs.pipeline_wrapper(pipeline)).get_device().as_playback().set_real_time(paced)
            return cls(pipeline, config, str(path))
        except (RuntimeError, UnicodeError) as error:
            raise InputError(
                f"{path}: this is no RealSense recording with a depth stream ({error}). "
                "Record a .bag or .db3 file with depth switched on."
            ) from None

    def first(self) -> Any | None:
        """Waits. The end of a file and a timeout look the same."""
        arrived, frames = self._pipeline.try_wait_for_frames(round(_FIRST_FRAME_PATIENCE * 1000))
        return (frames.get_depth_frame() or None) if arrived else None

    def newest(self) -> tuple[Any | None, Any | None]:
        """A depth image, and the colour image that came with it."""
        image = colour = None
        with suppress(RuntimeError):  # a camera that has gone shows as frames that grow stale
            while frames := self._pipeline.poll_for_frames():
                image = frames.get_depth_frame() or image
                colour = frames.get_color_frame() or colour
        return image, colour

    def frame(self, image: Any, exposed: float, step: int, colour: Any | None = None) -> DepthFrame:
        frame = depth_frame(np.asarray(image.get_data()), self._scale, self._lens, exposed, step)
        return frame.with_colours(self.colour.thinned(colour, image, step) if self.colour else None)

    def close(self) -> None:
        """Never raises, and does not wait for a stop() that hangs."""
        finishes(self._stop, within=_STOP_PATIENCE)

    def _stop(self) -> None:
        with suppress(RuntimeError):
            self._pipeline.stop()


def _add_colour(pipeline: Any, config: Any, *mode: Any) -> None:
    """Where the camera or the recording has colour from the depth's own imager. Otherwise depth alone will do."""
    rs = _library()
    config.enable_stream(rs.stream.color, *mode)
    wrapper = rs.pipeline_wrapper(pipeline)
    if not (config.can_resolve(wrapper) and ColourStream.of(rs, config.resolve(wrapper), D405)):
        config.disable_stream(rs.stream.color)


def finishes(call: Callable[[], object], within: float) -> bool:
    """Whether a call returns in so many seconds. If not, it is left on a thread that will not hold up an exit."""
    thread = threading.Thread(target=call, daemon=True)
    thread.start()
    thread.join(within)
    return not thread.is_alive()


def _library() -> Any:
    try:
        import pyrealsense2
    except ImportError as error:
        if "libusb" in str(error):
            raise InputError("pyrealsense2 needs libusb. Install it with: sudo apt install libusb-1.0-0") from None
        raise InputError(
            f"RealSense cameras and recordings need pyrealsense2 ({error}), which exists for Linux and Windows. "
            "In twin's checkout, run: pip install '.[hardware]'"
        ) from None
    return pyrealsense2


def _scale_of(device: Any, name: str) -> float:
    """Metres per count. Where it is not stated the library says 1 mm, which is ten times too much for a D405."""
    units = _library().option.depth_units
    for sensor in device.query_sensors():
        if sensor.supports(units):
            return float(sensor.get_option(units))
    raise InputError(f"{name}: the depth unit is not stated. Record again with the sensor's depth_units option.")


def _lens_of(profile: Any, name: str) -> Lens:
    rs = _library()
    stream = profile.get_stream(rs.stream.depth)
    lens = stream.as_video_stream_profile().get_intrinsics()
    if any(lens.coeffs) or stream.format() != rs.format.z16 or not (lens.fx > 0 and lens.fy > 0):
        raise InputError(f"{name}: the depth image is not rectified Z16. Use a D400 camera's own depth stream.")
    return Lens(lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy)


def _why_no_camera(serial: str | None, rate: int) -> str:
    rs = _library()
    serials = [device.get_info(rs.camera_info.serial_number) for device in rs.context().query_devices()]
    if not serials:
        return "no RealSense camera is connected. Plug it into a USB 3 port, and install librealsense's udev rules."
    if serial and serial not in serials:
        return f"no RealSense camera has the serial number {serial}. Those connected have {', '.join(serials)}."
    return (
        f"the camera cannot give {D405.width} × {D405.height} depth pixels {rate} times a second. "
        "On USB 2 it manages 10: use a USB 3 port and cable."
    )
