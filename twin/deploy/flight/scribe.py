"""What writes the MCAP file, in a process of its own.

It outlives a parent that is killed, and then finishes the file with its index.
"""

import os
import time
from pathlib import Path

from mcap.writer import Writer

from twin.deploy.beside.channel import Channel
from twin.deploy.beside.process import READY
from twin.deploy.flight.start import Start, pack_start
from twin.deploy.flight.topics import TYPES, messages_of
from twin.deploy.flight.wire import encoded, register

METADATA = "twin"
ATTACHMENT = "start.npz"
_FLUSH_EVERY = 0.25  # s: as much is lost if this process dies too


def write_flight(path: Path, version: int, start: Start, channel: Channel) -> None:
    """Of the ticks that come, until the channel ends."""
    unix_offset = time.time() - time.monotonic()
    nanoseconds = time.time_ns()
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        writer = Writer(file)
        writer.start(library="twin")
        writer.add_metadata(METADATA, {"format": str(version)})
        channels = {topic: register(writer, topic, kind) for topic, kind in TYPES.items()}
        writer.add_attachment(nanoseconds, nanoseconds, ATTACHMENT, "application/x-npz", pack_start(start))
        writer.flush()
        channel.send(READY)
        flushed = time.monotonic()
        number = 0
        while not channel.has_ended:
            for tick in channel.wait():
                nanoseconds = round((tick.clock[0] + unix_offset) * 1e9) if tick.clock else nanoseconds
                for topic, message in messages_of(tick, nanoseconds, start.frames):
                    writer.add_message(
                        channels[topic], nanoseconds, encoded(TYPES[topic], message), nanoseconds, number
                    )
                number += 1
            if time.monotonic() - flushed > _FLUSH_EVERY:
                writer.flush()
                flushed = time.monotonic()
        writer.finish()
        file.flush()
        os.fsync(file.fileno())
