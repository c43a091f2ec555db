"""The part of Sparkplug B's protobuf schema that a consumer of numbers needs."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from nextsample.errors import Reason, Rejected

# Text is declared as bytes, so that a bad name spoils one metric and not the message.
_SCHEMA = {
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, "*Metric"), "seq": (3, "uint64")},
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
        "bytes_value": (16, "bytes"),
        "template_value": (18, "Template"),
    },
    "Properties": {"keys": (1, "*bytes"), "values": (2, "*Property")},
    "Property": {"int_value": (3, "uint32"), "long_value": (4, "uint64")},
    "Template": {"metrics": (2, "*Metric")},
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_BOOLEAN = 11
_ARRAYS = dict(zip(range(22, 32), "bhiqBHIQfd", strict=True))
_GOOD_QUALITY = 192


def _payload_class() -> Any:
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, (number, spelled) in fields.items():
            kind = spelled.lstrip("*")
            label = kinds.LABEL_OPTIONAL if kind == spelled else kinds.LABEL_REPEATED
            field = message.field.add(name=name, number=number, label=label)
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


class Metric(NamedTuple):
    name: str
    time: float | None
    historical: bool
    wire: Any


def parse(payload: bytes) -> Any:
    try:
        return _Payload.FromString(payload)
    except DecodeError:
        raise Rejected(Reason.MALFORMED, "the payload is no Sparkplug B message") from None


def text(raw: bytes) -> str:
    return raw.decode(errors="replace")


def flatten(name: str, wire: Any, milliseconds: int, historical: bool = False) -> Iterator[Metric]:
    """A metric, or the members of a template instance under names such as `Motor/Current`."""
    milliseconds = wire.timestamp or milliseconds
    historical = historical or wire.is_historical
    yield Metric(name, milliseconds / 1000 if milliseconds else None, historical, wire)
    for member in wire.template_value.metrics:
        yield from flatten(f"{name}/{text(member.name)}", member, milliseconds, historical)


def value_of(metric: Metric, datatype: int) -> Any:
    """A number, a list of numbers, a boolean or text. Raises `Rejected`."""
    wire = metric.wire
    if wire.is_null:
        raise Rejected(Reason.NOT_A_NUMBER, f"{metric.name} is null")
    for key, setting in zip(wire.properties.keys, wire.properties.values, strict=False):
        quality = setting.int_value or setting.long_value
        if key.lower() == b"quality" and quality != _GOOD_QUALITY:
            raise Rejected(Reason.BAD_QUALITY, f"{metric.name} has quality {quality}, not 192")
    if wire.HasField("int_value") or wire.HasField("long_value"):
        return _integer(metric, wire.int_value or wire.long_value, datatype)
    if wire.HasField("float_value"):
        return _shortest(wire.float_value)
    if wire.HasField("double_value"):
        return wire.double_value
    if wire.HasField("boolean_value"):
        return wire.boolean_value
    if wire.HasField("string_value"):
        return text(wire.string_value)
    code = _ARRAYS.get(datatype)
    if code and len(wire.bytes_value) % struct.calcsize("<" + code) == 0:
        items = (item for (item,) in struct.iter_unpack("<" + code, wire.bytes_value))
        return [_shortest(item) if code == "f" else item for item in items]
    raise Rejected(Reason.NOT_A_NUMBER, f"{metric.name} holds no number (data type {datatype})")


def _integer(metric: Metric, raw: int, datatype: int) -> int | bool:
    if not datatype:
        raise Rejected(
            Reason.MALFORMED, f"the sign of {metric.name} is unknown until its birth gives its type"
        )
    if datatype == _BOOLEAN:
        return bool(raw)
    bits = _SIGNED_BITS.get(datatype)
    if bits is None:
        return raw
    raw &= (1 << bits) - 1  # senders differ on whether they extend the sign
    return raw - (1 << bits) if raw >> (bits - 1) else raw


def _shortest(single: float) -> float:
    """74.01, not the 74.01000213623047 that the single-precision value widens to."""
    return float(str(np.float32(single)))


def rebirth_request(now: float) -> bytes:
    payload = _Payload(timestamp=int(now * 1000))
    payload.metrics.add(
        name=b"Node Control/Rebirth",
        timestamp=payload.timestamp,
        datatype=_BOOLEAN,
        boolean_value=True,
    )
    encoded: bytes = payload.SerializeToString()
    return encoded
