"""Running totals: no part is counted twice, and no state is left that cannot be stored."""

from tests.support.designs import COUNT
from tests.support.sparkplug import TYPES, WHERE, EdgeNode

P = {"kind": "p", "p": 0.1, "n": 4, "interval": "1h"}


def samples(line):
    return [point["sample"] for point in line.points]


def test_a_message_that_lacks_the_size_is_no_reset(make_line):
    line = make_line({"design": P, "source": {"value": "bad", "n": "parts", "totals": True}})
    for payload in [{"parts": 1000, "bad": 40}, {"bad": 41}, {"parts": 1100, "bad": 43}]:
        line.send(payload)
    assert (samples(line), line.reasons) == ([{"value": 3, "n": 100}], ["missing_variable"])


def test_totals_that_gain_or_lose_their_size_start_anew(make_line):
    line = make_line({"design": P, "source": {"totals": True}})
    for payload in [40, {"value": 41, "n": 1000}, {"value": 44, "n": 1100}, 45]:
        line.send(payload)
    assert (samples(line), line.reasons) == ([{"value": 3, "n": 100}], [])


def test_a_total_that_was_rejected_after_it_counted_is_no_reset_when_it_comes_again(make_line):
    line = make_line({"design": COUNT, "source": {"totals": True}})
    line.send({"id": 1, "value": 1000})
    line.command("06:00", "pause")
    line.send({"id": 2, "value": 1008})
    line.command("06:00", "resume")
    line.send({"id": 3, "value": 1015})
    line.send({"id": 2, "value": 1008})
    assert samples(line) == [{"value": 7}]


def test_two_totals_in_one_message_are_kept_apart(make_line):
    sources = [{"topic": "press", "value": key, "totals": True} for key in "ab"]
    line = make_line({"design": COUNT, "source": sources})
    line.send({"a": 100, "b": 5000}, "press")
    line.restart()
    line.send({"a": 107, "b": 5009}, "press")
    assert samples(line) == [{"value": 7}, {"value": 9}]


def test_a_sparkplug_metric_can_be_a_total(make_line):
    source = {"sparkplug": WHERE | {"metric": "parts"}, "totals": True}
    line = make_line({"design": COUNT, "source": source}, start="08:01")
    node = EdgeNode(lambda topic, payload: line.send(payload, topic), TYPES)
    node.birth()
    node.data(parts=1000)
    node.data(parts=1008)
    assert samples(line) == [{"value": 8}]


def test_absurd_totals_that_add_up_beyond_64_bits_spoil_one_sample(make_line):
    line = make_line({"design": COUNT, "source": {"items": "@", "totals": True}, "sampling": "tap"})
    line.send([0, 8] + [2**53, 0] * 3000)
    line.restart()
    line.sample("09:00", [1])
    line.sample("09:01", [8])
    assert (samples(line), line.reasons) == ([{"value": 8}, {"value": 7}], ["out_of_range"])


def test_another_counter_after_a_reload_is_not_compared_with_the_old_one(make_line):
    line = make_line({"design": COUNT, "source": {"value": "a", "totals": True}})
    line.send({"a": 100, "b": 5000})
    line.plant["charts"]["c"]["source"]["value"] = "b"
    line.restart()
    line.send({"a": 107, "b": 5009})
    line.send({"a": 110, "b": 5017})
    assert samples(line) == [{"value": 8}]
