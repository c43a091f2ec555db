"""Our PUBLISH and PUBACK bytes against paho's, which is an independent implementation."""

from itertools import pairwise

import paho.mqtt.client as paho
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from nextsample.adapters.mqtt import packets
from nextsample.adapters.mqtt.paho_client import SessionClient

TOPICS = st.text("abc/ü한 ", min_size=1, max_size=300)
PAYLOADS = st.binary(max_size=200) | st.sampled_from([120, 16_380, 70_000]).map(bytes)


class NoSocket:
    def close(self):
        pass


def by_paho(version5, *message, **options):
    """The packet id and the bytes with which paho publishes."""
    protocol = paho.MQTTv5 if version5 else paho.MQTTv311
    client = SessionClient(paho.CallbackAPIVersion.VERSION2, "peer", protocol=protocol)
    client.outgoing, client._sock = bytearray(), NoSocket()
    return client.publish(*message, **options).mid, bytes(client.outgoing)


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
