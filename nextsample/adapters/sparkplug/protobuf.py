"""The part of Sparkplug B's protobuf schema that a consumer of numbers needs."""

import struct
import zlib
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from nextsample.adapters.payloads.json_payload import LARGEST_PAYLOAD
from nextsample.config.functions import shortest_single
from nextsample.errors import Reason, Rejected, quoted

_SCALARS = {
    "int_value": "uint32",
    "long_value": "uint64",
    "float_value": "float",
    "double_value": "double",
    "boolean_value": "bool",
    "string_value": "bytes",
}


def _scalars(first: int) -> dict[str, tuple[int, str]]:
    return {name: (number, kind) for number, (name, kind) in enumerate(_SCALARS.items(), first)}


# Text is declared as bytes, so that a bad name spoils one metric and not the message.
_SCHEMA = {
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "*Metric"),
        "seq": (3, "uint64"),
        "uuid": (4, "bytes"),
        "body": (5, "bytes"),
    },
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        **_scalars(10),
        "bytes_value": (16, "bytes"),
        "dataset_value": (17, "DataSet"),
        "template_value": (18, "Template"),
    },
    "Properties": {"keys": (1, "*bytes"), "values": (2, "*Property")},
    "Property": _scalars(3),
    "Template": {"metrics": (2, "*Metric")},
    "DataSet": {"columns": (2, "*bytes"), "types": (3, "*uint32"), "rows": (4, "*Row")},
    "Row": {"elements": (1, "*Cell")},
    "Cell": _scalars(1),
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_BOOLEAN = 11
_ARRAYS = dict(zip(range(22, 32), "bhiqBHIQfd", strict=True))
_COMPRESSED = b"SPBV1.0_COMPRESSED"
_ZLIB_OR_GZIP, _BARE_DEFLATE = 32 + zlib.MAX_WBITS, -zlib.MAX_WBITS

UINT64 = 8
NUMERIC_TYPES = range(1, 11)
MOST_VALUES = 100_000
"""In one message: its metrics, their members, and the cells of its DataSets."""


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


def parse(payload: bytes) -> Any:
    """Raises `Rejected`."""
    message = _decode(payload)
    if message.uuid != _COMPRESSED:
        return message
    inner = _decode(_inflate(message))
    if inner.uuid == _COMPRESSED:
        raise Rejected(Reason.MALFORMED, "the payload is compressed twice: compress it once")
    for field in ("seq", "timestamp"):
        if message.HasField(field) and not inner.HasField(field):
            setattr(inner, field, getattr(message, field))
    return inner


def _decode(payload: bytes) -> Any:
    if len(payload) > LARGEST_PAYLOAD:
        detail = "the payload is larger than 1 MiB, uncompressed: send fewer metrics at a time"
        raise Rejected(Reason.TOO_LARGE, detail)
    try:
        return _Payload.FromString(payload)
    except DecodeError:
        detail = "the payload is no Sparkplug B message: check what publishes on this topic"
        raise Rejected(Reason.MALFORMED, detail) from None


def _inflate(envelope: Any) -> bytes:
    """Eclipse Tahu's convention. It stops one byte past the size limit."""
    named = (text(m.string_value) for m in envelope.metrics if m.name == b"algorithm")
    algorithm = next(named, "DEFLATE").upper()
    if algorithm not in ("DEFLATE", "GZIP"):
        detail = f"the payload is compressed with {quoted(algorithm)}: use GZIP or DEFLATE"
        raise Rejected(Reason.MALFORMED, detail)
    for framing in (_ZLIB_OR_GZIP, _BARE_DEFLATE):
        stream = zlib.decompressobj(framing)
        try:
            body = stream.decompress(envelope.body, LARGEST_PAYLOAD + 1)
        except zlib.error:
            continue
        if len(body) > LARGEST_PAYLOAD or (stream.eof and not stream.unused_data):
            return body
    detail = f"the body is not one whole {algorithm} stream: turn the node's compression off"
    raise Rejected(Reason.MALFORMED, detail)


def text(raw: bytes) -> str:
    return raw.decode(errors="replace")


def quality_of(metric: Any) -> str | None:
    for key, setting in zip(metric.properties.keys, metric.properties.values, strict=False):
        if key.lower() == b"quality":
            return text(setting.string_value[:100]) or str(setting.int_value or setting.long_value)
    return None


def scalar(name: str, field: Any, datatype: int) -> Any:
    """The number, boolean or text in a metric or a cell, or else None. Raises `Rejected`."""
    if field.HasField("double_value"):
        return field.double_value
    if field.HasField("int_value") or field.HasField("long_value"):
        return _integer(name, field.int_value or field.long_value, datatype)
    if field.HasField("float_value"):
        return shortest_single(field.float_value)
    if field.HasField("boolean_value"):
        return field.boolean_value
    return text(field.string_value) if field.HasField("string_value") else None


def array(name: str, metric: Any, datatype: int) -> list[float]:
    """Raises `Rejected`."""
    code, packed = _ARRAYS.get(datatype), metric.bytes_value
    if not code or len(packed) % struct.calcsize("<" + code):
        raise Rejected(Reason.NOT_A_NUMBER, f"{name} holds no number (data type {datatype})")
    if len(packed) > MOST_VALUES * struct.calcsize("<" + code):
        raise Rejected(Reason.TOO_LARGE, f"{name} has over {MOST_VALUES:,} values: send fewer")
    items = (item for (item,) in struct.iter_unpack("<" + code, packed))
    return [shortest_single(item) if code == "f" else item for item in items]


def _integer(name: str, raw: int, datatype: int) -> int | bool:
    if not datatype:
        raise Rejected(
            Reason.MALFORMED, f"the sign of {name} is unknown until its birth gives its type"
        )
    if datatype == _BOOLEAN:
        return bool(raw)
    bits = _SIGNED_BITS.get(datatype)
    if bits is None:
        return raw
    raw &= (1 << bits) - 1  # senders differ on whether they extend the sign
    return raw - (1 << bits) if raw >> (bits - 1) else raw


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
