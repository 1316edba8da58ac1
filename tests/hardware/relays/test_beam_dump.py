"""`twin check --laser`, on the firmware in simavr and on the emulated board."""

import pytest

from twin.commissioning.beam_dump import MOST_PULSES, identify
from twin.errors import InputError
from twin.settings.laser import LaserSettings
from twin.store.inputs.cell_file import read_cell

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]

CELL = '[robot]\nhost = "127.0.0.9"  # ours\n[relay]\nboard = "deadman"\nport = "{}"\n[laser]\nsensor = "photodiode"\n'


@pytest.mark.parametrize(("mode", "delay"), [("single_shot", 0.03), ("train", 0.12), ("free_running", 0.02)])
def test_the_firmware_tells_which_laser_it_drives(plug, mode, delay):
    bench = plug("firmware", mode=mode, delay=delay, period=0.1007)
    found = identify(bench.port, LaserSettings(), lambda: True)
    assert (found["mode"], found["latches"]) == (mode, False)
    assert found["delay"] == pytest.approx(delay, abs=0.005 if mode == "free_running" else 0.0015)
    assert found.get("period") == (None if mode == "single_shot" else pytest.approx(0.1007, abs=2e-4))
    assert found["sensor_range"] == pytest.approx(0.1 / 0.4, rel=0.01)
    assert len(bench.pulses) <= MOST_PULSES


def test_the_command_fires_only_after_the_word_and_writes_what_it_found(plug, twin, tmp_path):
    bench = plug("deadman", debounce=0.025, delay=0.04, latches=True)
    (path := tmp_path / "cell.toml").write_text(CELL.format(bench.port))
    declined = twin("check", "--laser", "--cell", path, input="yes\n")
    assert declined.returncode == 1 and bench.is_untouched and path.read_text() == CELL.format(bench.port)
    done = twin("check", "--laser", "--cell", path, input="fire\n")
    assert done.returncode == 0, done.stdout + done.stderr
    laser = read_cell(path).laser
    assert (laser.mode, laser.latches, laser.closing) == ("single_shot", True, 0.03) and "# ours" in path.read_text()
    assert laser.delay == pytest.approx(0.04, abs=0.0015)


def test_a_laser_that_its_interlock_does_not_stop_is_refused(plug, monkeypatch):
    bench = plug("deadman", mode="train")
    drive = type(bench.emulator._emitter).drive
    monkeypatch.setattr(
        bench.emulator._emitter, "drive", lambda time, coils: drive(bench.emulator._emitter, time, (*coils[:2], True))
    )
    with pytest.raises(InputError, match="fires with its interlock open"):
        identify(bench.port, LaserSettings(), lambda: True)
