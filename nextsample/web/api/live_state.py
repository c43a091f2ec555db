"""What the page shows of the present. All of it is in the daemon's memory."""

import time

from nextsample.daemon.loop import Daemon
from nextsample.errors import Reason
from nextsample.monitor.chart_state import Station
from nextsample.monitor.events import Payload, optional_time
from nextsample.monitor.status import glance
from nextsample.web.api.designs import layout


def daemon_status(daemon: Daemon) -> Payload:
    health, plant = daemon.health, daemon.engine.plant
    return {
        "now": daemon.clock.now(),
        "speed": daemon.clock.speed,
        "zone": str(plant.zone),
        "broker_problem": health.broker_problem,
        "store_problem": health.store_problem,
        "reload_problem": health.reload_problem,
        "behind": 0 if health.behind_since is None else time.monotonic() - health.behind_since,
    }


def row(station: Station) -> Payload:
    alarm = station.alarm
    return {
        **glance(station),
        "kind_title": f"{station.lane.chart.title} chart",
        "raised": optional_time(alarm.raised) if alarm else None,
        "acknowledged_by": alarm.acknowledged_by if alarm else None,
    }


def detail(station: Station) -> Payload:
    alarm, counts = station.alarm, station.counts
    return {
        **row(station),
        "alarm_seq": alarm.seq if alarm else None,
        "alarm_events": alarm.events if alarm else None,
        "diagnosis": alarm.diagnosis if alarm else None,
        "signals": counts.get("signal", 0),
        "rejected": sum(counts.get(reason.value, 0) for reason in Reason),
        "products": len(station.lanes),
        "layout": layout(station.lane.chart),
    }
