"""librealsense's pipeline: starting a camera or a recording, and taking its images."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from twin.devices import D405, DepthFrame, Lens
from twin.errors import InputError
from twin.hardware.depth import depth_frame
from twin.hardware.realsense_colour import ColourStream

_STOP_PATIENCE = 2.0  # seconds, as is the next
_FIRST_FRAME_PATIENCE = 5.0
MICROSECOND = 1e-6  # the library's unit of exposure


class Pipeline:
    """A started pipeline, and what its depth images mean."""

    def __init__(self, pipeline: Any, config: Any, name: str) -> None:
        self._pipeline = pipeline
        profile = pipeline.start(config)
        try:
            self._lens = _lens_of(profile, name)
            self._scale = _scale_of(profile.get_device(), name)
            self.colour = ColourStream.of(library(), profile, self._lens)
        except (InputError, RuntimeError):
            self.close()
            raise

    @classmethod
    def live(cls, serial: str | None, rate: int, max_exposure: float) -> "Pipeline":
        rs = library()
        try:
            pipeline = rs.pipeline()
            config = rs.config()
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
    def recorded(cls, path: Path, paced: bool = True, depth_only: bool = True) -> "Pipeline":
        if not path.is_file():
            raise InputError(f"{path}: there is no such recording. Check the path.")
        rs = library()
        try:
            pipeline = rs.pipeline()
            config = rs.config()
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


def bound_exposure(sensor: Any, seconds: float) -> None:
    """Before its stream starts. A long exposure blurs a moving camera's image, and leaves its time in doubt.

    A firmware that cannot limit its automatic exposure gets a fixed one.
    """
    option = library().option
    microseconds = round(seconds / MICROSECOND)
    can_limit = sensor.supports(option.auto_exposure_limit)
    sensor.set_option(option.enable_auto_exposure, float(can_limit))
    if sensor.supports(option.auto_exposure_limit_toggle):
        sensor.set_option(option.auto_exposure_limit_toggle, 1.0)
    sensor.set_option(option.auto_exposure_limit if can_limit else option.exposure, microseconds)


def _add_colour(pipeline: Any, config: Any, *mode: Any) -> None:
    """Where the camera or the recording has colour from the depth's own imager. Otherwise depth alone will do."""
    rs = library()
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


def library() -> Any:
    """pyrealsense2, which is an extra."""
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
    units = library().option.depth_units
    for sensor in device.query_sensors():
        if sensor.supports(units):
            return float(sensor.get_option(units))
    raise InputError(f"{name}: the depth unit is not stated. Record again with the sensor's depth_units option.")


def _lens_of(profile: Any, name: str) -> Lens:
    rs = library()
    stream = profile.get_stream(rs.stream.depth)
    lens = stream.as_video_stream_profile().get_intrinsics()
    if any(lens.coeffs) or stream.format() != rs.format.z16 or not (lens.fx > 0 and lens.fy > 0):
        raise InputError(f"{name}: the depth image is not rectified Z16. Use a D400 camera's own depth stream.")
    return Lens(lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy)


def _why_no_camera(serial: str | None, rate: int) -> str:
    rs = library()
    serials = [device.get_info(rs.camera_info.serial_number) for device in rs.context().query_devices()]
    if not serials:
        return "no RealSense camera is connected. Plug it into a USB 3 port, and install librealsense's udev rules."
    if serial and serial not in serials:
        return f"no RealSense camera has the serial number {serial}. Those connected have {', '.join(serials)}."
    return (
        f"the camera cannot give {D405.width} × {D405.height} depth pixels {rate} times a second. "
        "On USB 2 it manages 10: use a USB 3 port and cable, or lower camera.rate."
    )
