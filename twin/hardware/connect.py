"""Open the devices that a cell file names. A failure is an `InputError` that says what to do, within seconds."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager

from twin.devices import TRACKING_STEP, Camera, Devices
from twin.errors import InputError
from twin.hardware.realsense import RealSense
from twin.hardware.relays import LATCHING, Relay, open_relay
from twin.hardware.stream import StreamCamera
from twin.hardware.ur.arm import UrArm
from twin.hardware.ur.primary import check_calibration, read_calibration
from twin.settings.cell_file import CellFile

_log = logging.getLogger(__name__)


@contextmanager
def open_arm(cell: CellFile) -> Iterator[UrArm]:
    """The arm, at rest and under its watchdog. It is also the real-time `Clock`."""
    _log.info("Connecting to the arm at %s", cell.robot.host)
    check_calibration(cell, read_calibration(cell.robot.host))
    with closing(UrArm(cell)) as arm:
        yield arm


@contextmanager
def open_camera(cell: CellFile, step: int = TRACKING_STEP) -> Iterator[Camera]:
    """One pixel in `step` each way, with times on `time.monotonic`."""
    source = cell.depth
    settings = cell.camera
    _log.info("Opening the camera: %s", source.stream or source.recording or source.serial or "the only RealSense")
    camera: StreamCamera | RealSense
    if source.stream:
        camera = StreamCamera(source.stream, step)
    else:
        camera = RealSense(
            source.serial,
            source.recording,
            step,
            rate=settings.rate,
            latency=settings.latency,
            max_exposure=settings.max_exposure,
        )
    with closing(camera):
        yield camera


@contextmanager
def open_laser(cell: CellFile) -> Iterator[Relay]:
    """With both contacts open, as they are again afterwards."""
    relay = cell.relay
    if relay.board in LATCHING and not relay.allow_latching:
        raise InputError(
            f"a {relay.board} board keeps its contacts closed if this computer dies. Use the dead-man board, or "
            "accept that with relay.allow_latching = true."
        )
    _log.info("Opening the %s relay board on %s", relay.board, relay.port)
    with closing(open_relay(relay.board, relay.port, cell.laser)) as laser:
        yield laser


@contextmanager
def open_devices(cell: CellFile, step: int = TRACKING_STEP) -> Iterator[Devices]:
    """The laser is opened first, so that its contacts are open before the arm can move."""
    with open_laser(cell) as laser, open_camera(cell, step) as camera, open_arm(cell) as arm:
        yield Devices(arm, camera, laser, clock=arm)
