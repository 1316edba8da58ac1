"""Messages in encodings that both Foxglove and Rerun decode. A number keeps every bit, even a NaN.

Images are ROS 2's, since Rerun draws no other kind as depth. All else is Protobuf.
"""

import struct
from collections.abc import Callable, MutableSequence
from typing import Any

import numpy as np
from google.protobuf.descriptor_pb2 import DescriptorProto, FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import Message as Proto
from google.protobuf.message_factory import GetMessageClass
from mcap.records import Channel, Schema
from mcap.writer import Writer
from mcap_protobuf import decoder as protobuf
from mcap_protobuf.schema import register_schema
from mcap_ros2 import decoder as ros

Message = dict[str, Any]

_IMAGE = f"\n{'=' * 80}\nMSG: ".join(
    [
        "std_msgs/Header header\nuint32 height\nuint32 width\n"
        "string encoding\nuint8 is_bigendian\nuint32 step\nuint8[] data",
        "std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id",
        "builtin_interfaces/Time\nint32 sec\nuint32 nanosec",
    ]
)
_LITTLE_ENDIAN_CDR = b"\0\1\0\0"
_SCALARS = {
    float: FieldDescriptorProto.TYPE_DOUBLE,
    int: FieldDescriptorProto.TYPE_INT64,
    bool: FieldDescriptorProto.TYPE_BOOL,
    str: FieldDescriptorProto.TYPE_STRING,
    bytes: FieldDescriptorProto.TYPE_BYTES,
}


def message_type(name: str, **fields: Any) -> type[Proto]:
    """The type `twin.NAME`. A field is a Python type, a dictionary of fields, or a list of one of those for many."""
    file = FileDescriptorProto(name=f"twin/{name}.proto", package="twin", message_type=[_described(name, fields)])
    pool = DescriptorPool()
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName(f"twin.{name}"))


def _described(name: str, fields: Message, scope: str = ".twin") -> DescriptorProto:
    described = DescriptorProto(name=name)
    for number, (key, kind) in enumerate(fields.items(), 1):
        field = described.field.add(name=key, number=number, label="LABEL_OPTIONAL")
        if isinstance(kind, list):
            field.label, kind = field.LABEL_REPEATED, kind[0]
        if isinstance(kind, dict):
            described.nested_type.append(_described(key.title(), kind, f"{scope}.{name}"))
            field.type, field.type_name = field.TYPE_MESSAGE, f"{scope}.{name}.{key.title()}"
        else:
            field.type = _SCALARS[kind]
    return described


def register(writer: Writer, topic: str, kind: type[Proto] | None) -> int:
    """A new channel's number. With no `kind`, it is of images."""
    if kind:
        return int(writer.register_channel(topic, "protobuf", register_schema(writer, kind)))
    schema = writer.register_schema("sensor_msgs/msg/Image", "ros2msg", _IMAGE.encode())
    return int(writer.register_channel(topic, "cdr", schema))


def encoded(kind: type[Proto] | None, message: Message) -> bytes:
    """A field that is None is left out."""
    return kind(**_plain(message)).SerializeToString() if kind else _image(**message)


def _image(nanoseconds: int, height: int, width: int, encoding: str, data: bytes) -> bytes:
    """In CDR, a text is led by its length and ends in a zero, and a number starts at a multiple of its size."""
    header = struct.pack("<iII7sx", *divmod(nanoseconds, 10**9), 7, b"camera")
    named = struct.pack("<3I8s", height, width, len(encoding) + 1, encoding.encode())  # its zeros hold is_bigendian
    return _LITTLE_ENDIAN_CDR + header + named + struct.pack("<2I", len(data) // height, len(data)) + data


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def decoder_of(channel: Channel, schema: Schema) -> Callable[[bytes], Message] | None:
    """By the file's own schema. None for a channel of JSON."""
    if parse := protobuf.DecoderFactory().decoder_for(channel.message_encoding, schema):
        return lambda raw: _fields(parse(raw))
    if parse_image := ros.DecoderFactory().decoder_for(channel.message_encoding, schema):
        return lambda raw: {"data": parse_image(raw).data}
    return None


def _fields(message: Proto) -> Message:
    """With None for a field that was left out."""
    fields: Message = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        unpack: Callable[[Any], Any] = _fields if field.message_type else lambda plain: plain
        if isinstance(value, MutableSequence):
            fields[field.name] = [unpack(each) for each in value]
        else:
            fields[field.name] = None if field.has_presence and not message.HasField(field.name) else unpack(value)
    return fields
