"""The metrics that the devices of a Sparkplug node have been heard to name."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from nextsample.adapters.sparkplug import protobuf
from nextsample.adapters.sparkplug.metrics import Contents
from nextsample.daemon.proposal.recording import Heard
from nextsample.errors import Rejected

_HOUSEKEEPING = ("bdSeq", "Node Control/", "Device Control/", "Properties/")
_FLOATS = (9, 10)


@dataclass
class Device:
    topic: str = ""
    types: dict[str, int] = field(default_factory=dict)
    birth: Heard | None = None
    has_data: bool = False

    @property
    def metrics(self) -> list[str]:
        """Floats first."""
        names = [name for name in self.types if not name.startswith(_HOUSEKEEPING)]
        return sorted(names, key=lambda name: self.types[name] not in _FLOATS)


def devices_in(messages: Sequence[Heard]) -> dict[str | None, Device]:
    """The node's own metrics are under None."""
    devices: dict[str | None, Device] = defaultdict(Device)
    for message in messages:
        _, _, kind, _, *name = message.topic.split("/")
        if kind.endswith("DEATH"):
            continue
        device = devices[name[0] if name else None]
        device.topic, device.has_data = message.topic, device.has_data or kind.endswith("DATA")
        with suppress(Rejected):
            contents = Contents(protobuf.parse(message.payload), {}, ())
            device.types = contents.birth().types | device.types
            device.birth = message if kind.endswith("BIRTH") else device.birth
    return devices


def birth_as_data(birth: Heard, messages: Sequence[Heard]) -> list[Heard]:
    """A birth's values are no samples, so a metric that has not changed is tried on a repeat."""
    body, until = protobuf.parse(birth.payload), messages.index(birth) + 1
    body.seq = (body.seq + 1) % 256
    levels = birth.topic.split("/")
    levels[2] = levels[2].replace("BIRTH", "DATA")
    return [*messages[:until], Heard("/".join(levels), body.SerializeToString(), birth.time)]
