"""The process that writes the MCAP file, and the packets that it is sent.

It is a process so that neither compression nor the disk can hold the controller's GIL. It outlives a parent that is
killed, and then finishes the file with its index. The file is run as a script and imports nothing of ours.
"""

import json
import os
import struct
import sys
import time
from typing import BinaryIO

from mcap.writer import Writer

# The first packet is JSON with the `metadata` and the `topics`, the second the attachment, and the rest are messages.
PACKET = struct.Struct("<HIQI")  # the topic's index, the tick's number, nanoseconds of Unix time, and the size
METADATA = "twin"
ATTACHMENT = "start.npz"
READY = b"r"
_FLUSH_EVERY = 0.25  # s: as much is lost if this process dies too


def _packet(source: BinaryIO) -> tuple[int, int, int, bytes]:
    header = source.read(PACKET.size)
    if len(header) == PACKET.size:
        topic, tick, nanoseconds, size = PACKET.unpack(header)
        if len(content := source.read(size)) == size:
            return topic, tick, nanoseconds, content
    raise EOFError


def _write(source: BinaryIO, file: BinaryIO) -> None:
    writer = Writer(file)
    writer.start(library="twin")
    try:
        heading = json.loads(_packet(source)[-1])
        writer.add_metadata(METADATA, heading["metadata"])
        channels = [
            writer.register_channel(topic, "json", writer.register_schema(name, "jsonschema", schema.encode()))
            for topic, name, schema in heading["topics"]
        ]
        _, _, nanoseconds, content = _packet(source)
        writer.add_attachment(nanoseconds, nanoseconds, ATTACHMENT, "application/x-npz", content)
        writer.flush()
        os.write(sys.stdout.fileno(), READY)
        flushed = time.monotonic()
        while True:
            topic, tick, nanoseconds, content = _packet(source)
            writer.add_message(channels[topic], nanoseconds, content, nanoseconds, tick)
            if time.monotonic() - flushed > _FLUSH_EVERY:
                writer.flush()
                flushed = time.monotonic()
    except EOFError:
        writer.finish()
        file.flush()
        os.fsync(file.fileno())


if __name__ == "__main__":
    with os.fdopen(int(sys.argv[1]), "wb") as opened:
        _write(sys.stdin.buffer, opened)
