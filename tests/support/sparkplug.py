"""An edge node whose payloads come from pysparkplug, which has the full published schema."""

from pysparkplug import DataType, Metric
from pysparkplug._protobuf import Payload

from tests.support.shift_log import at

__all__ = ["DataType", "EdgeNode", "Payload"]


class EdgeNode:
    def __init__(self, send, types, device="gauge"):
        self.send = send
        self.types = types
        self.device = device
        self.seq = 0
        self.time = int(at("08:00") * 1000)

    def metric(self, name, value, birth=False, quality=None, **options):
        alias = list(self.types).index(name)
        named = name if birth else None
        wire = Metric(self.time, named, self.types[name], value=value, alias=alias, **options)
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
        self.send(f"spBv1.0/plant/{kind}/line1{device}", payload.SerializeToString())

    def birth(self, session=0, **values):
        self.seq = 0
        self.publish("NBIRTH", [self._session(session)])
        self.publish("DBIRTH", [self.metric(n, values.get(n), birth=True) for n in self.types])

    def data(self, **values):
        self.publish("DDATA", [self.metric(name, value) for name, value in values.items()])

    def death(self, session=0):
        self.publish("NDEATH", [self._session(session)], counted=False)

    def _session(self, number):
        return Metric(self.time, "bdSeq", DataType.INT64, value=number).to_pb(include_dtype=True)
