"""An edge node whose payloads come from pysparkplug, which has the full published schema."""

from contextlib import contextmanager

from pysparkplug import DataType, Metric
from pysparkplug._protobuf import Payload

from tests.support.shift_log import at

__all__ = ["TYPES", "WHERE", "DataType", "EdgeNode", "Payload", "compressed", "dataset", "template"]

WHERE = {"group": "plant", "node": "line1", "device": "gauge"}
TYPES = {"bore": DataType.DOUBLE, "wall": DataType.DOUBLE, "parts": DataType.UINT32}


def compressed(body, algorithm=None):
    """The envelope that Eclipse Tahu puts round a compressed payload."""
    envelope = Payload(uuid="SPBV1.0_COMPRESSED", body=body)
    if algorithm:
        envelope.metrics.add(name="algorithm", datatype=DataType.STRING, string_value=algorithm)
    return envelope.SerializeToString()


def template(*members, **fields):
    return Payload.Metric(template_value=Payload.Template(metrics=members), **fields)


def dataset(columns, **fields):
    kinds = {
        float: (DataType.DOUBLE, "double_value"),
        int: (DataType.INT32, "int_value"),
        str: (DataType.STRING, "string_value"),
    }
    types = [kinds[type(cells[0])][0] for cells in columns.values()]
    table = Payload.DataSet(num_of_columns=len(columns), columns=columns, types=types)
    for cells in zip(*columns.values(), strict=True):
        row = table.rows.add()
        for cell in cells:
            row.elements.add(**{kinds[type(cell)][1]: cell % 2**32 if type(cell) is int else cell})
    return Payload.Metric(dataset_value=table, **fields)


class EdgeNode:
    def __init__(self, send, types, device="gauge"):
        self.send = send
        self.types = types
        self.device = device
        self.seq = 0
        self.pack = lambda encoded: encoded
        self.time = int(at("08:00") * 1000)

    def metric(self, name, value, birth=False, quality=None, after=0, **options):
        """`birth` adds its name and type. It is dated `after` milliseconds from now."""
        alias = list(self.types).index(name)
        named = name if birth else None
        wire = Metric(
            self.time + after, named, self.types[name], value=value, alias=alias, **options
        )
        wire = wire.to_pb(include_dtype=birth)
        if quality is not None:
            wire.properties.keys.append("Quality")
            wire.properties.values.add(type=DataType.INT32, int_value=quality)
        return wire

    def publish(self, kind, metrics=(), counted=True):
        payload = Payload(timestamp=self.time, metrics=metrics)
        if counted:
            payload.seq, self.seq = self.seq, (self.seq + 1) % 256
        device = f"/{self.device}" if kind[0] == "D" else ""
        self.time += 1000
        self.send(f"spBv1.0/plant/{kind}/line1{device}", self.pack(payload.SerializeToString()))

    def birth(self, session=0, **values):
        self.seq = 0
        self.publish("NBIRTH", [self._session(session)])
        self.publish("DBIRTH", [self.metric(n, values.get(n), birth=True) for n in self.types])

    def data(self, **values):
        self.publish("DDATA", [self.metric(name, value) for name, value in values.items()])

    def named(self, **values):
        self.publish("DDATA", [self.metric(name, v, birth=True) for name, v in values.items()])

    def history(self, time, **values):
        options = {"after": int(at(time) * 1000) - self.time, "is_historical": True}
        self.publish("DDATA", [self.metric(name, v, **options) for name, v in values.items()])

    @contextmanager
    def withheld(self):
        """What is published meanwhile goes into a list instead."""
        send, messages = self.send, []
        self.send = lambda *message: messages.append(message)
        yield messages
        self.send = send

    def death(self, session=0):
        self.publish("NDEATH", [self._session(session)], counted=False)

    def _session(self, number):
        return Metric(self.time, "bdSeq", DataType.INT64, value=number).to_pb(include_dtype=True)
