"""What the page shows of the present. All of it is in the daemon's memory."""

import time

from nextsample.daemon.loop import Daemon
from nextsample.errors import Reason
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Payload, optional_time
from nextsample.monitor.status import chart_summary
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


def row(chart: ChartState) -> Payload:
    alarm = chart.alarm
    return {
        **chart_summary(chart),
        "kind_title": f"{chart.product.design.title} chart",
        "raised": optional_time(alarm.raised) if alarm else None,
        "acknowledged_by": alarm.acknowledged_by if alarm else None,
    }


def detail(chart: ChartState) -> Payload:
    alarm, counts = chart.alarm, chart.counts
    return {
        **row(chart),
        "alarm_seq": alarm.seq if alarm else None,
        "alarm_events": alarm.events if alarm else None,
        "diagnosis": alarm.diagnosis if alarm else None,
        "signals": counts.get("signal", 0),
        "rejected": sum(counts.get(reason.value, 0) for reason in Reason),
        "products": len(chart.products),
        "layout": layout(chart.product.design),
    }
