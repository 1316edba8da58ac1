"""The simulated thermal camera as a stream of raw 16-bit video, which the real driver reads."""

import numpy as np
from scipy import ndimage

from twin.hardware.thermal import KELVIN_PER_COUNT, ZERO_CELSIUS
from twin.settings.thermal import ThermalSettings
from twin.sim.emulators.ports import ListeningPort
from twin.sim.thermal_camera import SimThermalCamera
from twin.thermal import thermal_lens


class ThermalEmulator:
    """Sends each frame to every client as it arrives. The pixels that the twin does not render are interpolated."""

    def __init__(self, host: str, camera: SimThermalCamera, settings: ThermalSettings) -> None:
        self._camera = camera
        self._port = ListeningPort(host, 0)
        self.address = self._port.address
        self.close = self._port.close
        lens = thermal_lens(settings.size, settings.field_of_view)
        self._places = np.mgrid[: lens.height, : lens.width] * (camera.lens.fx / lens.fx)

    def pump(self, now: float) -> None:
        """`now` is the twin's time."""
        clients = self._port.exchange()
        if clients and (frame := self._camera.arrival(now)):
            celsius = ndimage.map_coordinates(frame.celsius, self._places, order=1, mode="nearest")
            counts = np.rint((celsius + ZERO_CELSIUS) / KELVIN_PER_COUNT).astype("<u2").tobytes()
            for client in clients:
                client.send(counts)
