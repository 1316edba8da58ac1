"""A radiometric thermal camera that streams 16-bit video, as a FLIR Lepton 3.5 on a PureThermal board does.

PyAV reads it, from Video4Linux or from the emulator's socket. It has never been run on a real camera.
"""

import threading
import time
from contextlib import suppress

import numpy as np

from twin.errors import InputError
from twin.settings.cell_file import ThermalSource
from twin.settings.thermal import ThermalSettings
from twin.thermal import ThermalFrame, thermal_lens

KELVIN_PER_COUNT = 0.01
ZERO_CELSIUS = 273.15
_PATIENCE = 3.0  # s
_PLAUSIBLE = (0.0, 60.0)  # °C, of the middle pixel by rank


class VideoThermalCamera:
    """A `ThermalCamera`. A thread waits for each frame, and stamps it. One that is unplugged gives no more."""

    def __init__(self, settings: ThermalSettings, source: ThermalSource) -> None:
        try:
            import av
        except ImportError:
            raise InputError("a thermal camera needs PyAV. Install twin with its extra `hardware`.") from None
        self._name = source.stream or source.device
        if self._name is None:
            raise InputError('thermal.enabled is set. Name the camera too, as [thermal_source] device = "/dev/video2".')
        self._latency = settings.latency
        self._lens = thermal_lens(settings.size, settings.field_of_view)
        options = {"video_size": "{}x{}".format(*settings.size), "pixel_format": "gray16le", "probesize": "32"}
        address, kind = (f"tcp://{source.stream}", "rawvideo") if source.stream else (self._name, "video4linux2")
        try:
            self._video = av.open(address, format=kind, options=options, timeout=_PATIENCE)
        except (av.FFmpegError, ValueError) as error:
            raise InputError(
                f"the thermal camera at {self._name} cannot be opened ({error}). Check its cable, and [thermal_source]."
            ) from None
        self._errors = av.FFmpegError
        self._newest: ThermalFrame | None = None
        self._given: ThermalFrame | None = None
        self._has_frame = threading.Event()
        self._is_closing = False
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()
        self._has_frame.wait(_PATIENCE)
        if problem := self._problem():
            self.close()
            raise InputError(f"the thermal camera at {self._name} {problem}.")

    def poll(self) -> ThermalFrame | None:
        newest = self._newest
        if newest is self._given:
            return None
        self._given = newest
        return newest

    def close(self) -> None:
        self._is_closing = True
        self._thread.join(_PATIENCE + 1)

    def _problem(self) -> str | None:
        if self._newest is None:
            return f"gives no 16-bit frames of {self._lens.width} × {self._lens.height}. Check thermal.size"
        middle = float(np.median(self._newest.celsius))
        if not _PLAUSIBLE[0] < middle < _PLAUSIBLE[1]:
            return f"reads {middle:.0f} °C. It must be radiometric, in counts of {KELVIN_PER_COUNT:g} K"
        return None

    def _read(self) -> None:
        lens = self._lens
        with self._video, suppress(self._errors):
            for packet in self._video.demux():
                exposed = time.monotonic() - self._latency
                if self._is_closing:
                    return
                if packet.size == 2 * lens.width * lens.height:
                    counts = np.frombuffer(bytes(packet), "<u2").reshape(lens.height, lens.width)
                    self._newest = ThermalFrame(exposed, counts * KELVIN_PER_COUNT - ZERO_CELSIUS, lens)
                    self._has_frame.set()
        self._has_frame.set()
