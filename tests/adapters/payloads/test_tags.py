"""Picking a tag through an array's index, against JMESPath itself."""

import json
import random

import jmespath
import pytest

from nextsample.adapters.payloads.message import Message
from nextsample.config.expressions import compiled

NAMES = ["a", "b", "1", 1, 1.0, 0, True, False, None, [1], {"id": "a"}]
INDEXED = [
    "values[?id == 'a']",
    "values[?'a' == id].v",
    "values[?id == `1`]",
    "values[?id == `0`] | [0].v",
    "deep.values[?id == 'b' && v > `2`].v",
    "deep.values[?v > `2` && id == '1']",
    "[?id == 'a']",
    "values[?id == 'a'].more[] | length(@ || `[]`)",
]
OTHERS = [
    "values[?id != 'a']",
    "values[?id == 'a' || v > `2`]",
    "values[?id == `true`]",
    "values[0].more[?id == 'a']",
    "[values[?id == 'a'], length(values || `[]`)]",
    "values[?id == v]",
]


@pytest.mark.parametrize("text", INDEXED + OTHERS)
def test_an_expression_gives_what_jmespath_gives(text):
    rng = random.Random(1)
    assert bool(compiled(text).tag) == (text in INDEXED)
    for _ in range(200):
        items = [
            rng.choice(
                [{"id": rng.choice(NAMES), "v": i, "more": [{"id": "a"}]}] * 5 + [{}, 3, None]
            )
            for i in range(rng.randrange(12))
        ]
        body = rng.choice([items, {"values": items, "deep": {"values": items[1:]}}, {"deep": 1}])
        message = Message("t", json.dumps(body).encode(), {})
        assert message.once(compiled(text)) == jmespath.search(text, body)
