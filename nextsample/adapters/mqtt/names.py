"""Names that MQTT allows, and that some brokers cannot carry."""

import re

from nextsample.config.plant import Plant
from nextsample.errors import quoted

_MOST_NAMED = 10


def warnings(plant: Plant) -> list[str]:
    """One sentence each for the prefix, the charts and the topics, if any has a dot or a space."""
    sources = [source for chart in plant.charts.values() for source in chart.sources]
    nodes = [source.sparkplug for source in sources if source.sparkplug]
    groups: dict[str, list[str | None]] = {
        "mqtt.prefix": [plant.mqtt.prefix],
        "chart": [*plant.charts],
        "topic": [source.topic for source in sources],
        "Sparkplug name": [name for n in nodes for name in (n.group, n.node, n.device)],
    }
    found = []
    for what, names in groups.items():
        if odd := [name for name in dict.fromkeys(names) if name and re.search(r"[.\s]", name)]:
            listed = ", ".join(quoted(name, 100) for name in odd[:_MOST_NAMED])
            more = f" and {len(odd) - _MOST_NAMED} more" if len(odd) > _MOST_NAMED else ""
            found.append(
                f"{what} {listed}{more}: NATS refuses a dot or a space in a topic, and RabbitMQ "
                "turns a dot into a slash. With those brokers, use _ or - instead"
            )
    return found
