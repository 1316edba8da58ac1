"""The thermal camera and what looks at its frames, in a process of their own."""

from functools import partial

from twin.deploy.beside.channel import Channel
from twin.deploy.beside.process import READY, Beside
from twin.face.face import Face
from twin.hardware.thermal import VideoThermalCamera
from twin.perception.heat.estimate import Absorption, Glimpse
from twin.perception.heat.watch import HeatWatch
from twin.settings.cell_file import ThermalSource
from twin.settings.scenario import Scenario

_POLL = 0.02  # s. The driver stamps each frame as it comes, so nothing is lost by waiting


class HeatBeside(Beside):
    """A `HeatPerceiver` for a real cell. If it fails, the treatment goes on with the skin taken at its worst."""

    def __init__(self) -> None:
        super().__init__("the thermal camera", __name__)

    def start(self, source: ThermalSource, scenario: Scenario, face: Face) -> None:
        self.run(partial(_perceive, source, scenario, face))

    def glimpse(self, glimpse: Glimpse) -> list[Absorption]:
        self.channel.send(glimpse)
        return self.receive()


def _perceive(source: ThermalSource, scenario: Scenario, face: Face, channel: Channel) -> None:
    watch = HeatWatch(scenario, face)
    camera = VideoThermalCamera(scenario.thermal, source)
    channel.send(READY)
    while not channel.has_ended:
        for glimpse in channel.wait(_POLL):
            watch.note(glimpse)
        if frame := camera.poll():
            watch.take(frame)
        for absorption in watch.measurements():
            channel.send(absorption)
