"""Our bytes against paho's, which is an independent implementation."""

import socket
from itertools import pairwise

import paho.mqtt.client as paho
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from nextsample.adapters.mqtt import packets

TOPICS = st.text("abc/ü한 ", min_size=1, max_size=300)
PAYLOADS = st.binary(max_size=200) | st.sampled_from([120, 16_380, 70_000]).map(bytes)


class Peer:
    """A paho client that is connected to a socket of the test's."""

    def __init__(self, version5):
        protocol = paho.MQTTv5 if version5 else paho.MQTTv311
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, "peer", protocol=protocol)
        with socket.create_server(("127.0.0.1", 0)) as server:
            self.client.connect(*server.getsockname())
            self.socket, _ = server.accept()
        self.socket.recv(1000)

    def written(self):
        self.client.socket().setblocking(True)
        self.client.loop_write()
        self.client.socket().shutdown(socket.SHUT_WR)
        with self.socket, self.socket.makefile("rb") as file:
            return file.read()


def by_paho(version5, *message, **options):
    """The packet id and the bytes with which paho publishes."""
    peer = Peer(version5)
    return peer.client.publish(*message, **options).mid, peer.written()


@given(st.dictionaries(TOPICS, st.booleans(), min_size=1, max_size=8), st.booleans())
def test_subscribing_and_leaving_are_written_as_paho_writes_them(filters, version5):
    peer, name = Peer(version5), next(iter(filters))
    _, first = peer.client.subscribe(
        [
            (f, SubscribeOptions(1, retainAsPublished=keep) if version5 else 1)
            for f, keep in filters.items()
        ]
    )
    _, second = peer.client.unsubscribe(name)
    ours = packets.subscribe(first, filters, version5) + packets.unsubscribe(second, name, version5)
    assert ours == peer.written()


def test_answers_are_read_as_the_standard_lays_them_out():
    assert packets.read_suback(b"\0\7\1\x80", False) == (7, b"\1\x80")
    assert packets.read_suback(b"\0\7\4\x1f\0\1x\x87", True) == (7, b"\x87")
    assert packets.read_connack(b"\1\0") == (True, 0, {})
    limits = {"ReceiveMaximum": 20, "ServerKeepAlive": 10}
    assert packets.read_connack(b"\0\0\6\x21\0\x14\x13\0\x0a") == (False, 0, limits)
    assert (
        packets.reason(packets.CONNACK, 5)
        == packets.reason(packets.PUBACK, 135)
        == "Not authorized"
    )


@given(TOPICS, PAYLOADS, st.sampled_from([0, 1]), st.booleans(), st.booleans())
def test_a_publish_is_written_and_read_as_paho_writes_it(topic, payload, qos, retain, version5):
    mid, expected = by_paho(version5, topic, payload, qos, retain)
    assert packets.publish(topic, payload, mid * qos, retain, version5) == expected
    [(first, body)] = packets.Framer(2**20).packets(expected)
    assert packets.read_publish(first, body, version5) == (topic, payload, mid * qos)
    assert bool(first & packets.RETAIN) == retain


def test_properties_are_not_taken_for_payload():
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = [("gauge", "x" * 300)]
    mid, data = by_paho(True, "a/b", b"21.5", 1, properties=properties)
    [(first, body)] = packets.Framer(2**20).packets(data)
    assert packets.read_publish(first, body, True) == ("a/b", b"21.5", mid)


@given(st.integers(1, 2**28 - 1))
def test_a_subscription_identifier_is_written_as_paho_writes_it(identifier):
    peer, properties = Peer(True), Properties(PacketTypes.SUBSCRIBE)
    properties.SubscriptionIdentifier = identifier
    _, mid = peer.client.subscribe("a/#", 1, properties=properties)
    assert packets.subscribe(mid, {"a/#": False}, True, identifier) == peer.written()


@pytest.mark.parametrize("qos", [0, 1])
def test_subscription_identifiers_are_found_among_all_other_properties(qos):
    properties = Properties(PacketTypes.PUBLISH)
    properties.PayloadFormatIndicator, properties.MessageExpiryInterval = 1, 11
    properties.ContentType, properties.ResponseTopic = "\x0b", "r"
    properties.CorrelationData, properties.TopicAlias = b"\x0b\x0b", 11
    properties.UserProperty = [("gauge", "x" * 300)]
    properties.SubscriptionIdentifier = [7, 2**28 - 1]
    [(first, body)] = packets.Framer(2**20).packets(
        by_paho(True, "a/b", b"\x0b\1", qos, properties=properties)[1]
    )
    assert packets.read_subscription_ids(first, body) == (7, 2**28 - 1)


def test_a_puback_has_the_bytes_of_the_standard():
    assert packets.puback(0x1234) == b"\x40\x02\x12\x34"
    assert packets.read_puback(b"\x12\x34") == (0x1234, 0)
    assert packets.read_puback(b"\x12\x34\x87\x00") == (0x1234, 135)


@given(st.lists(st.binary(max_size=400), max_size=8), st.lists(st.integers(0, 3000), max_size=40))
def test_packets_are_found_however_the_stream_is_cut_and_long_ones_are_cut_short(payloads, cuts):
    stream = b"".join(by_paho(False, "t", payload)[1] for payload in payloads)
    framer, edges = packets.Framer(100), [0, *sorted(cuts), 10_000]
    found = [body for a, b in pairwise(edges) for _, body in framer.packets(stream[a:b])]
    assert found == [(b"\0\1t" + payload)[:100] for payload in payloads]


def test_what_is_not_mqtt_is_called_garbled():
    with pytest.raises(packets.Garbled):
        list(packets.Framer(100).packets(b"\x30\xff\xff\xff\xff\x01"))
    with pytest.raises(packets.Garbled):
        packets.read_publish(0x32, b"\x00\x09short", False)
