"""A bare paho loop: parse each QoS 1 message, publish one QoS 1 reply. No chart, no storage.

Given a file, it also writes each message there and syncs it, which shows what the disk alone costs.
"""

import json
import os
import socket
import sys

import paho.mqtt.client as paho


def on_connect(client, *_):
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("spc/+/sample", 1)
    client.publish("spc/status", '{"online": true}', 1)


def on_message(client, file, message):
    if file:
        os.write(file, message.payload)
        os.fdatasync(file)
    sample = json.loads(message.payload)
    chart = message.topic.split("/")[1]
    client.publish(f"spc/{chart}/next", json.dumps({"chart": chart, "id": sample["id"]}), 1)


if __name__ == "__main__":
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "baseline", clean_session=False)
    if sys.argv[2:]:
        client.user_data_set(os.open(sys.argv[2], os.O_WRONLY | os.O_CREAT))
    client.max_inflight_messages = 0  # faster than the default of 20
    client.on_connect, client.on_message = on_connect, on_message
    client.connect("127.0.0.1", int(sys.argv[1]))
    client.loop_forever()
