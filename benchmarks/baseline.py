"""A bare paho loop: parse each QoS 1 message, publish one QoS 1 reply. No chart, no storage."""

import json
import socket
import sys

import paho.mqtt.client as paho


def on_connect(client, *_):
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("spc/+/sample", 1)
    client.publish("spc/status", '{"online": true}', 1)


def on_message(client, _data, message):
    sample = json.loads(message.payload)
    chart = message.topic.split("/")[1]
    client.publish(f"spc/{chart}/next", json.dumps({"chart": chart, "id": sample["id"]}), 1)


if __name__ == "__main__":
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "baseline", clean_session=False)
    client.max_inflight_messages = 0  # faster than the default of 20
    client.on_connect, client.on_message = on_connect, on_message
    client.connect("127.0.0.1", int(sys.argv[1]))
    client.loop_forever()
