"""The flight recorder's file: what a deployment's controller read and decided at each tick, as MCAP."""

from twin.deploy.flight.reader import Flight, read_flight
from twin.deploy.flight.recorder import Recorder
from twin.deploy.flight.start import Start

__all__ = ["Flight", "Recorder", "Start", "read_flight"]
