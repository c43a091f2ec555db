"""What the dashboards show. `python -m deploy.grafana.build` writes them to dashboards/."""

from pathlib import Path

from grafana_foundation_sdk.builders import common, dashboard, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import LineInterpolation

from deploy.grafana.panels import (
    board,
    choice,
    figure,
    graph,
    mappings,
    rows,
    setting,
    timeline,
    word,
)
from deploy.grafana.points import points

_DAEMON = 'job="nextsample", instance=~"$instance"'
# Grafana's own escaping misses " and spoils ', and its quoting formats miss the backslash. Between
# backticks PromQL needs none.
_CHART = _DAEMON + ", chart=`${chart:raw}`"

CONDITIONS = {
    7: ("ALARM", "red"),
    6: ("OVERDUE", "orange"),
    5: ("acknowledged", "yellow"),
    4: ("BAD INPUT", "#b5651d"),
    3: ("shelved", "purple"),
    2: ("waiting", "blue"),
    1: ("ok", "green"),
    0: ("paused", "gray"),
}
_PROMISE = {0: ("not broken", "green"), 1: ("BROKEN", "red")}
_YES = {0: ("NO", "red"), 1: ("yes", "green")}


def _metric(name: str, labels: str = _DAEMON) -> str:
    return f"nextsample_{name}{{{labels}}}"


def _rate(name: str) -> str:
    return f"rate({_metric(name)}[$__rate_interval])"


def _in_range(name: str, labels: str = _DAEMON) -> str:
    return f"round(sum by (chart) (increase({_metric(name, labels)}[$__range])))"


def _per_hour(name: str, labels: str = _DAEMON, by: str = "chart") -> str:
    return f"round(sum by ({by}) (increase({_metric(name, labels)}[1h])))"


def _moment(name: str, labels: str = _DAEMON) -> str:
    """In milliseconds. 0 (no sample yet) and NaN (paused) are left out."""
    return f"1000 * max by (chart) ({_metric(f'{name}_sample_timestamp_seconds', labels)} > 0)"


def _between(name: str, labels: str = _DAEMON) -> str:
    """Seconds between false alarms. NaN (no promise, or no signal yet) is left out."""
    return f"max by (chart) ({_metric(f'{name}_ats0_seconds', labels)} >= 0)"


def _unshelved(name: str, labels: str = _DAEMON) -> str:
    muted = f"{_metric('shelved', labels)} * (1 - {_metric('alarm_tolerance', labels)})"
    return f"{_metric(name, labels)} * (1 - {muted})"


def _unacknowledged(labels: str = _DAEMON) -> str:
    return f"{_unshelved('alarm_active', labels)} * (1 - {_metric('alarm_acknowledged', labels)})"


def _condition(labels: str = _DAEMON) -> str:
    """The first that holds, in the order of `nextsample status`."""
    cases = [
        (7, _unacknowledged(labels)),
        (6, _metric("overdue", labels)),
        (5, _unshelved("alarm_acknowledged", labels)),
        (0, _metric("paused", labels)),
        (4, _metric("bad_input", labels)),
        (3, _metric("shelved", labels)),
        (2, f"{_metric('last_sample_timestamp_seconds', labels)} == bool 0"),
        (1, f"{_metric('samples_total', labels)} >= bool 0"),
    ]
    first = " or ".join(f"{code} * (({holds}) == 1)" for code, holds in cases)
    return f"max by (chart) ({first})"


def _plant() -> dashboard.Dashboard:
    link = {
        "title": "Show this chart",
        "url": "/d/nextsample-chart?var-chart=${__value.text:percentencode}"
        "&${instance:queryparam}&${datasource:queryparam}&${__url_time_range}",
    }
    columns = {
        "condition": _condition(),
        "last sample": _moment("last"),
        "next sample": _moment("next"),
        "received": _in_range("received_total"),
        "samples": _in_range("samples_total"),
        "signals": _in_range("signals_total"),
        "promised every": _between("promised"),
        "observed every": _between("observed"),
        "rejected": _in_range("rejected_total"),
        "duplicate": _in_range("duplicates_total"),
        "passed over": _in_range("passed_over_total"),
    }
    coloured = setting("custom.cellOptions", {"type": "color-background"})
    charts = (
        rows("Charts, with counts over the time range", columns)
        .sort_by([common.TableSortByFieldState().display_name("condition").desc(True)])
        .override_by_name("chart", [setting("links", [link])])
        .override_by_name("condition", [setting("mappings", mappings(CONDITIONS)), coloured])
        .override_by_regexp("/ sample$/", [setting("unit", "dateTimeFromNow")])
        .override_by_regexp("/ every$/", [setting("unit", "s")])
    )
    firing = f'max by (alertname, chart, severity) (ALERTS{{{_DAEMON}, alertstate="firing"}})'
    alerts = rows("Alerts", {"firing": firing}, hidden=["Value"]).no_value("none")
    ready = f"max({_metric('ready')} or up{{{_DAEMON}}} == 0)"
    return board(
        "plant",
        "Plant",
        [
            figure("New alarms", f"sum({_unacknowledged()})", bad=True).span(3),
            figure("Overdue", f"sum({_metric('overdue')})", bad=True).span(3),
            figure("Bad input", f"sum({_metric('bad_input')})", bad=True).span(3),
            figure("Broken promises", f"sum({_metric('promise_broken')})", bad=True).span(3),
            figure("Acknowledged", f"sum({_unshelved('alarm_acknowledged')})").span(3),
            figure("Shelved", f"sum({_metric('shelved')})").span(3),
            figure("Paused", f"sum({_metric('paused')})").span(3),
            word("Daemon ready", ready, _YES).span(3),
            charts.span(16).height(12),
            alerts.span(8).height(12),
            timeline("Condition", _condition(), CONDITIONS).height(10),
            graph("Signals in the hour before", {"{{chart}}": f"{_per_hour('signals_total')} > 0"}),
            graph(
                "Rejections in the hour before",
                {"{{reason}}": _per_hour("rejected_total", by="reason") + " > 0"},
            ),
        ],
    )


def _named(family: str, names: str) -> str:
    return _metric(family, f'{_CHART}, {family}=~"{names}"')


def _plot(title: str, statistics: str, limits: str) -> timeseries.Panel:
    def colour(name: str) -> object:
        return {"mode": "fixed", "fixedColor": name}

    dashed = setting("custom.lineStyle", {"fill": "dash", "dash": [10, 10]})
    return (
        graph(title, {"{{statistic}}": statistics, "{{limit}}": limits})
        .description("The latest point at each scrape. The daemon's own page shows every point.")
        .line_interpolation(LineInterpolation.STEP_AFTER)
        .override_by_query("A", [setting("custom.lineWidth", 3)])
        .override_by_query("B", [dashed, setting("color", colour("red"))])
        .override_by_regexp("/^(lwl|uwl|g|warning)$/", [setting("color", colour("orange"))])
        .override_by_regexp("/(centre|target)$/", [setting("color", colour("gray"))])
        .span(24)
    )


def _chart() -> dashboard.Dashboard:
    # The metrics do not say which limits belong to which statistic, but the names do. A chart that
    # derives its statistic from the sample's has that one below, on its own scale.
    derived = _named("statistic", "q|upper|lower|ewma|p|u|residual")
    plain = _named("statistic", "t2|count|mean|value|cv")
    levels = _named("limit", "lcl|ucl|lwl|uwl|outer_.*|centre|target")
    has_memory = f"and on (chart) {_named('statistic', 'upper|ewma')}"
    above = _plot(
        "Control chart",
        f"{derived} or on (chart) {plain}",
        f"{_named('limit', 'h|g|warning')} or on (chart) {levels}",
    )
    below = _plot(
        "Companion chart",
        f"{_named('statistic', 'range|sd|moving_range|crl')}"
        f" or ({_named('statistic', 'mean|cv')} {has_memory})",
        f"{_named('limit', 'spread_.*|crl_limit')}"
        f" or ({_named('limit', 'centre|target')} {has_memory})",
    )
    account = {
        "received": _per_hour("received_total", _CHART),
        "{{outcome}}": _per_hour("outcomes_total", _CHART, "outcome"),
    }
    # A reason has no series until it occurs, and increase() would miss that first time.
    unused = {"{{outcome}}: {{reason}}": _metric("unused_total", _CHART)}
    faults = ("late", "implausible_time", "missing_messages")
    return board(
        "chart",
        "Chart",
        [
            word("Condition", _condition(_CHART), CONDITIONS),
            figure("Last sample", _moment("last", _CHART), "dateTimeFromNow").no_value("none"),
            figure("Next sample", _moment("next", _CHART), "dateTimeFromNow").no_value("none"),
            figure("Samples in range", _in_range("samples_total", _CHART)),
            figure("Signals in range", _in_range("signals_total", _CHART), bad=True),
            figure("Rejected in range", _in_range("rejected_total", _CHART), bad=True),
            above.height(11),
            below.no_value("This kind of chart has none"),
            timeline("Condition over time", _condition(_CHART), CONDITIONS).height(4),
            graph(
                "Time between false alarms",
                {name: _between(name, _CHART) for name in ("promised", "observed")},
            ).unit("s"),
            timeline(
                "False-alarm promise",
                f"max by (chart) ({_metric('promise_broken', _CHART)})",
                _PROMISE,
            )
            .span(12)
            .height(8),
            graph("What became of the input, in the hour before", account),
            graph("Input that gave no sample, as running totals", unused).no_value("none"),
            graph(
                "Senders' faults in the hour before",
                {name.replace("_", " "): _per_hour(f"{name}_total", _CHART) for name in faults},
            ),
            graph(
                "Rejections in the hour before",
                {"{{reason}}": _per_hour("rejected_total", _CHART, "reason") + " > 0"},
            ),
        ],
    ).with_variable(choice("chart", _metric("samples_total")))


def _daemon() -> dashboard.Dashboard:
    def process(name: str) -> str:
        return f"process_{name}{{{_DAEMON}}}"

    def increases(*names: str) -> dict[str, str]:
        return {name.replace("_", " "): _per_hour(f"{name}_total", by="instance") for name in names}

    latency = {
        name: f"histogram_quantile({share}, {_rate('processing_seconds_bucket')})"
        for name, share in (("median", 0.5), ("99th percentile", 0.99))
    }
    queues = {"to chart": _metric("backlog_messages"), "to publish": _metric("outbox_messages")}
    flow = {"messages": _rate("messages_total"), "points": f"sum({_rate('samples_total')})"}
    uncharted = increases(
        "unrouted_messages", "retained_messages", "redelivered_messages", "discarded_messages"
    )
    trouble = increases(
        *("broker_connections", "sessions_lost", "shed_points", "suppressed_events"),
        *("internal_errors", "undeliverable_events"),
    )
    cores = f"rate({process('cpu_seconds_total')}[$__rate_interval])"
    version = {"{{version}}, Python {{python}}": _metric("build_info")}
    return board(
        "daemon",
        "Daemon",
        [
            word("Answers", f"up{{{_DAEMON}}}", _YES),
            word("Ready", _metric("ready"), _YES),
            word("Broker connected", _metric("broker_connected"), _YES),
            word("Store writable", _metric("store_writable"), _YES),
            word("Plant file loaded", _metric("config_last_reload_successful"), _YES),
            figure("Running for", f"time() - {process('start_time_seconds')}", "s"),
            graph("Throughput", flow, "ops"),
            graph("From reading a batch to its commit", latency, "s"),
            graph("Waiting", queues),
            graph("Behind without a break for", {"backlog": _metric("backlog_seconds")}, "s"),
            graph("Not charted, in the hour before", uncharted),
            graph("Connections and losses, in the hour before", trouble),
            graph("Processor", {"of one core": cores}, "percentunit").span(6),
            graph("Memory", {"resident": process("resident_memory_bytes")}, "bytes").span(6),
            graph("Store", {"database and log": _metric("store_bytes")}, "bytes").span(6),
            graph("Version", version).span(6),
        ],
        is_for_one=True,
    )


def files() -> dict[str, str]:
    encoder = JSONEncoder(indent=2, sort_keys=True)
    boards = {"plant": _plant(), "chart": _chart(), "daemon": _daemon(), "points": points()}
    return {f"{name}.json": encoder.encode(each.build()) + "\n" for name, each in boards.items()}


if __name__ == "__main__":
    for name, text in files().items():
        (Path(__file__).parent / "dashboards" / name).write_text(text)
