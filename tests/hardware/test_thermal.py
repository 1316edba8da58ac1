"""The driver, with the real PyAV, on the emulator's stream."""

import json
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from twin.errors import InputError
from twin.hardware.thermal import VideoThermalCamera
from twin.settings.cell_file import ThermalSource
from twin.settings.thermal import ThermalSettings
from twin.sim.emulators.thermal import ThermalEmulator
from twin.thermal import ThermalFrame, thermal_lens

SETTINGS = ThermalSettings(enabled=True)


class Ramp:
    """A camera that sees a tenth of a degree more for each pixel across."""

    lens = thermal_lens(SETTINGS.size, SETTINGS.field_of_view).thinned(2)

    def __init__(self, least):
        self.celsius = np.tile(least + 0.2 * np.arange(80), (60, 1))

    def arrival(self, now):
        return ThermalFrame(now, self.celsius, self.lens)


@contextmanager
def streaming(least):
    ended = threading.Event()
    with closing(ThermalEmulator("127.0.0.1", Ramp(least), SETTINGS)) as emulator:

        def serve():
            while not ended.wait(0.03):
                emulator.pump(0.0)

        (thread := threading.Thread(target=serve)).start()
        try:
            yield ThermalSource(stream=emulator.address)
        finally:
            ended.set()
            thread.join()


def test_frames_come_in_degrees_and_then_no_more_once_the_camera_is_gone():
    with streaming(25.0) as source:
        began = time.monotonic()
        camera = VideoThermalCamera(SETTINGS, source)
        frame = camera.poll()
    assert frame.celsius[7, :159] == pytest.approx(25 + 0.1 * np.arange(159), abs=0.006)
    assert began <= frame.time + SETTINGS.latency <= time.monotonic()
    camera.close()
    camera.poll()
    assert camera.poll() is None


def test_a_camera_that_is_not_radiometric_is_refused():
    with streaming(-200.0) as source, pytest.raises(InputError, match="radiometric"):
        VideoThermalCamera(SETTINGS, source)


@pytest.mark.parametrize(
    ("device", "words"), [(None, "Name the camera"), ("/dev/twin-no-such-camera", "cannot be opened")]
)
def test_a_camera_that_is_not_there_is_named(device, words):
    with pytest.raises(InputError, match=words):
        VideoThermalCamera(SETTINGS, ThermalSource(device=device))


@pytest.mark.slow
def test_a_live_test_spot_on_the_emulator_puts_the_skins_melanin_in_the_history(emulator, twin, tmp_path):
    scenario, truth, run = tmp_path / "spot.toml", tmp_path / "dark.toml", tmp_path / "run"
    scenario.write_text(
        '[thermal]\nenabled = true\n[laser]\npulse_energy = 0.3\n[treatment]\nregions = ["chin"]\nskin_type = 3'
    )
    truth.write_text("[skin]\nmelanin_ratio = 2.0")
    assert twin("rehearse", scenario, "--out", run).returncode == 0
    cell = emulator(run, "--truth", truth).cell_path
    done = twin("deploy", run, "--cell", cell, "--live", "--yes", "--out", tmp_path / "record")
    (entry,) = json.loads(twin("history", "--cell", cell, "--json").stdout)
    assert entry["melanin"] == pytest.approx(0.2, rel=0.3), done.stdout
    assert "treatment.skin_type = " in twin("deploy", run, "--cell", cell, "--live", "--yes", "--again").stderr
