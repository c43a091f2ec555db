"""Draining a backlog over 1,000 charts, beside the baseline, two exporters and mosquitto_sub."""

import os
import shutil
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.loads import BACKLOG, drain
from benchmarks.rig import baseline, daemon, idle_since, rig, settled, spawn
from benchmarks.table import report
from tests.support.command import NEXTSAMPLE
from tests.support.daemon import http_get
from tests.support.waiting import free_port, until

CHARTS, ROUNDS = 1000, 5
MQTT_EXPORTER = Path(".venv-bench/bin/mqtt-exporter")


def bare(floor):
    return drain(floor, baseline(floor), CHARTS)


def ours(floor, command=NEXTSAMPLE, **mqtt):
    running = settled(daemon(floor, CHARTS, mqtt=mqtt), command=command)
    result = drain(floor, running.process, CHARTS)
    assert len(running.journal("point")) == BACKLOG
    return result


def ours_on_5(floor):
    return ours(floor, protocol=5)


def ours_on_paho(floor):
    return ours(floor, [sys.executable, "-m", "benchmarks.on_paho"])


def mosquitto_sub(floor):
    command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", floor.broker.port, "-q", 1]
    process = spawn(floor, *command, "-t", "spc/+/sample", "-C", BACKLOG)
    time.sleep(0.5)

    def exited():
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        return time.perf_counter()

    return drain(floor, process, CHARTS, exited)


def exporter(floor, process, port, counter):
    """An exporter sends no reply, so it is done when it goes idle."""
    url = f"http://127.0.0.1:{port}/metrics"
    until(lambda: http_get(url)[0] == 200, "the exporter")
    time.sleep(1)
    result = drain(floor, process, CHARTS, lambda: idle_since(process))
    lines = [line for line in http_get(url)[1].splitlines() if line.startswith(counter)]
    assert sum(float(line.split()[-1]) for line in lines) == BACKLOG, "it missed messages"
    return result


def mqtt_exporter(floor):
    port = free_port()
    settings = {
        "MQTT_ADDRESS": "127.0.0.1",
        "MQTT_PORT": str(floor.broker.port),
        "MQTT_TOPIC": "spc/+/sample",
        "PROMETHEUS_ADDRESS": "127.0.0.1",
        "PROMETHEUS_PORT": str(port),
        "LOG_LEVEL": "ERROR",
    }
    return exporter(floor, spawn(floor, MQTT_EXPORTER, env=settings), port, "mqtt_message_total")


def prometheus_mqtt_exporter(floor):
    port, config = free_port(), floor.folder / "exporter.yaml"
    config.write_text(
        f"mqtt: {{server: 'tcp://127.0.0.1:{floor.broker.port}', topic_path: spc/+/sample, qos: 1,"
        " device_id_regex: 'spc/(?P<deviceid>.*)/sample'}\n"
        "metrics: [{prom_name: value, mqtt_name: value, help: A count, type: gauge}]\n"
    )
    listen = ["-listen-address", "127.0.0.1", "-listen-port", port]
    process = spawn(floor, "prometheus-mqtt-exporter", "-config", config, *listen)
    return exporter(floor, process, port, "received_messages")


def main():
    contenders = {
        "Baseline, a bare paho loop": bare,
        "nextsample, MQTT 3.1.1": ours,
        "nextsample, MQTT 5": ours_on_5,
        "nextsample on paho's public API": ours_on_paho,
    }
    for name, run, program in [
        ("mqtt-exporter", mqtt_exporter, MQTT_EXPORTER),
        ("prometheus-mqtt-exporter", prometheus_mqtt_exporter, "prometheus-mqtt-exporter"),
        ("mosquitto_sub", mosquitto_sub, "mosquitto_sub"),
    ]:
        if shutil.which(program):
            contenders[name] = run
        else:
            report(f"Backlog: {name}", "not installed")
    rates = {run: [] for run in contenders.values()}
    for _ in range(ROUNDS):
        for run, results in rates.items():
            with rig() as floor:
                results.append(run(floor).per_second)
    for name, run in contenders.items():
        rate, target = median(rates[run]), {"least": 2} if run in (ours, ours_on_5) else {}
        report(f"Backlog: {name}", f"{rate:,.0f}/s", rate / median(rates[bare]), **target)
    gain = median(rates[ours]) / median(rates[ours_on_paho])
    report("Backlog: our own packets against paho's", "", gain, least=1.25)


if __name__ == "__main__":
    main()
