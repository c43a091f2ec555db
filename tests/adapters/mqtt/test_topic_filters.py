from itertools import product

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from nextsample.adapters.mqtt.topic_filters import TopicTree, without_overlap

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
def test_every_wanted_topic_matches_exactly_one_subscription(filters):
    subscribed = without_overlap(filters)
    for topic in TOPICS:
        if matching(filters, topic):
            assert len(matching(subscribed, topic)) == 1


def test_filters_that_do_not_overlap_are_not_widened():
    filters = ["a/b", "a/c/#", "b/+", "spc/+/command"]
    assert without_overlap(filters) == filters
