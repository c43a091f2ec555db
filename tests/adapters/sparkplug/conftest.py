import pytest

from tests.support.designs import xbar
from tests.support.sparkplug import TYPES, WHERE, EdgeNode


@pytest.fixture
def cell(make_line):
    """A chart of the metric `bore`, and the node that feeds it."""

    def build(types=TYPES, chart=None, source=None, **selection):
        source = {"sparkplug": WHERE | {"metric": "bore"} | selection} | (source or {})
        line = make_line((chart or {"design": xbar()}) | {"source": source}, start="09:00")
        return line, EdgeNode(lambda topic, payload: line.send(payload, topic), types)

    return build
