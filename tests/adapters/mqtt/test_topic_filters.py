from itertools import product

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from nextsample.adapters.mqtt.topic_filters import TopicTree, overlapping, without_covered

TOPICS = [
    "/".join(levels) for depth in (1, 2, 3, 4) for levels in product(["a", "b", "$s"], repeat=depth)
]
FILTERS = st.lists(
    st.builds(
        lambda levels, end: "/".join(levels + end) or "#",
        st.lists(st.sampled_from(["a", "b", "$s", "+"]), max_size=3),
        st.sampled_from([[], ["#"]]),
    ),
    max_size=5,
    unique=True,
)


def matching(filters, topic):
    return sorted(name for name in filters if topic_matches_sub(name, topic))


@given(FILTERS)
def test_the_tree_matches_as_paho_does(filters):
    tree = TopicTree()
    for name in filters:
        tree.add(name, name)
    for topic in TOPICS:
        assert sorted(tree.match(topic)) == matching(filters, topic)


@given(FILTERS)
def test_dropping_covered_filters_neither_loses_nor_gains_a_topic(filters):
    subscribed = without_covered(filters)
    assert set(subscribed) <= set(filters)
    for topic in TOPICS:
        assert bool(matching(subscribed, topic)) == bool(matching(filters, topic))


@given(FILTERS)
def test_the_overlapping_filters_are_those_that_share_a_topic(filters):
    shared = [names for topic in TOPICS if len(names := matching(filters, topic)) > 1]
    assert set(overlapping(filters)) == {name for names in shared for name in names}


def test_only_what_another_covers_is_dropped():
    filters = ["$s/a", "+/a", "a", "a/#", "a/+/c", "b/+/x", "b/1/#", "b/1/x"]
    assert without_covered(filters) == ["$s/a", "+/a", "a/#", "b/+/x", "b/1/#"]
