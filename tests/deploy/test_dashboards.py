"""The dashboards' queries and the alerts, on a real Prometheus that scrapes a real daemon."""

import json
import re
import time
from collections import Counter

import numpy as np
import pytest
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.grafana.build import CONDITIONS, files
from nextsample.charts.registry import KINDS
from tests.deploy.stack import DEPLOY, Stack, read_yaml
from tests.support.designs import CENTRAL, COUNT, SIGNAL
from tests.support.kinds import CASES
from tests.support.prometheus import Prometheus
from tests.support.waiting import until

FOLDER = DEPLOY / "grafana" / "dashboards"
BOARDS = {path.stem: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))}


def variant(kind, **keys):
    return CASES[kind]._replace(design=CASES[kind].design | keys)


_ADAPTIVE = {"warning": 1, "short": "6m", "long": "114m"}
CHARTS = CASES | {
    "residuals": variant("individuals", autoregression=[0.5]),
    "no_outer_limits": variant("synthetic_xbar", outer_k=None),
    **{f"adaptive_{kind}": variant(kind, **_ADAPTIVE) for kind in ("xbar_r", "cusum", "ewma")},
}
# Each is named after the condition that it is brought into.
STATES = {word.lower(): {"design": COUNT} for word, _ in CONDITIONS.values()}
STATES["overdue"] = {"design": COUNT, "grace": "1s"}
STATES["bad input"] = {"design": COUNT, "source": {"value": "v"}}
ODD_NAMES = ['pipe 2"', "hall\\new", "ends in \\", "Jo's \\\" (a|b).* {µ} $1"]


class Scraped:
    def __init__(self, prometheus, instance):
        self.prometheus = prometheus
        self._variables = {"instance": instance, "__range": "8h", "__rate_interval": "1m"}

    def filled(self, text, chart):
        """As Grafana does: `raw` changes nothing, and no format means Prometheus's escaping."""

        def value(match):
            given = (self._variables | {"chart": chart})[match[1] or match[2]]
            return given if match[2] else given.replace("\\", r"\\").replace("'", r"\\'")

        return re.sub(r"\$(\w+)|\$\{(\w+):raw}", value, text)

    def series(self, target, chart="xbar_r"):
        """The labels and latest value of each series, asked for as Grafana would."""
        query, now = self.filled(target["expr"], chart), time.time()
        if target["instant"]:
            return [(s["metric"], float(s["value"][1])) for s in self.prometheus.query(query)]
        found = self.prometheus.api("query_range", query=query, start=now - 5, end=now, step=1)
        return [(s["metric"], float(s["values"][-1][1])) for s in found["result"]]


def panel(board, title):
    return next(panel for panel in BOARDS[board]["panels"] if panel["title"].startswith(title))


@pytest.fixture(scope="module")
def scraped(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as stack:
        stack.broker.start()
        charts = {name: {"design": case.design} for name, case in CHARTS.items()}
        charts |= {name: {"design": CHARTS["xbar_r"].design} for name in ODD_NAMES}
        charts["xbar_r"]["design"] = CHARTS["xbar_r"].design | {"performance": {"ats0": "30d"}}
        daemon = stack.example_daemon(charts | STATES)
        instance = f"127.0.0.1:{daemon.port}"
        prometheus = Prometheus(stack.folder, instance, "500ms")
        stack.callback(prometheus.stop)
        prometheus.start()
        daemon.start()
        gauge, operator = stack.login("gauge"), stack.login("operator")
        # A counter's rise shows only if its 0 was scraped.
        until(lambda: prometheus.query("nextsample_samples_total"), "the first scrape")

        rng = np.random.default_rng(1)
        for name, case in CHARTS.items():
            if name != "vsift_t2":
                gauge.send_all([(f"spc/{name}/sample", case.measure(rng, False)) for _ in "12"])
        gauge.send("spc/vsift_t2/sample", CHARTS["vsift_t2"].measure(rng, False))
        gauge.send("spc/xbar_r/sample", CHARTS["xbar_r"].measure(rng, True))
        gauge.send("spc/xbar_r/sample", "{")
        gauge.send("spc/ok/sample", CENTRAL)
        gauge.send_all([("spc/bad input/sample", {"error": "sensor fault"})] * 3)
        gauge.send_all([(f"spc/{n}/sample", SIGNAL) for n in ("alarm", "acknowledged", "shelved")])
        operator.send("spc/acknowledged/command", {"command": "acknowledge"})
        operator.send("spc/shelved/command", {"command": "shelve", "for": "1h"})
        operator.send("spc/paused/command", {"command": "pause"})
        for sign in ('nextsample_paused{chart="paused"} == 1', 'ALERTS{chart="overdue"}'):
            until(lambda sign=sign: prometheus.query(sign), sign)
        yield Scraped(prometheus, instance)


def test_the_files_are_what_the_sdk_builds():
    shipped = {path.name: path.read_text() for path in FOLDER.iterdir()}
    assert shipped == files(), "run `python -m deploy.grafana.build`"


@pytest.mark.parametrize("name", BOARDS)
def test_the_sdk_reads_each_dashboard_back_without_loss(name):
    register_default_plugins()
    assert json.loads(JSONEncoder().encode(Dashboard.from_json(BOARDS[name]))) == BOARDS[name]


@pytest.mark.parametrize("name", ["plant", "chart", "daemon"])
def test_every_query_returns_data(scraped, name):
    for each in BOARDS[name]["panels"]:
        for target in each["targets"]:
            found = until(lambda target=target: scraped.series(target), each["title"], 10)
            assert any(np.isfinite(value) for _, value in found), each["title"]
            for label in re.findall(r"{{(\w+)}}", target.get("legendFormat", "")):
                assert all(label in labels for labels, _ in found), each["title"]
    for variable in BOARDS[name]["templating"]["list"]:
        if variable["type"] == "query":
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            match = {"match[]": scraped.filled(series, None)}
            assert scraped.prometheus.api(f"label/{label}/values", **match)


@pytest.mark.parametrize("name", CHARTS)
def test_each_statistic_is_drawn_with_its_own_limits(scraped, name):
    design = CHARTS[name].design
    plots = KINDS[design["kind"]].model_validate(design).panels
    expected = [
        (set(plot.statistics), {*plot.control, *plot.warning, plot.centre} - {None})
        for plot in plots
    ]
    drawn = [
        tuple(
            {labels[key] for labels, _ in scraped.series(target, name)}
            for key, target in zip(("statistic", "limit"), plot["targets"], strict=True)
        )
        for plot in (panel("chart", "Control chart"), panel("chart", "Companion chart"))
    ]
    assert drawn == [*expected, (set(), set())][:2]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_a_name_with_quotes_or_backslashes_selects_its_own_chart(scraped, name):
    targets = [target for each in BOARDS["chart"]["panels"] for target in each["targets"]]
    found = [labels for target in targets for labels, _ in scraped.series(target, name)]
    assert {labels["chart"] for labels in found if "chart" in labels} == {name}


def test_the_account_says_why_input_gave_no_sample(scraped):
    (target,) = panel("chart", "Input that gave no sample")["targets"]
    ((labels, count),) = scraped.series(target, "bad input")
    assert (labels["outcome"], labels["reason"], count) == ("passed_over", "no_value", 3)


def test_each_condition_is_told_in_its_word(scraped):
    found = scraped.series(panel("plant", "Charts")["targets"][0])
    told = {labels["chart"]: CONDITIONS[value][0].lower() for labels, value in found}
    assert {name: told[name] for name in STATES} == {name: name for name in STATES}


def test_alerts_fire_for_what_needs_someone(scraped):
    def firing():
        found = scraped.prometheus.query('ALERTS{alertstate="firing"}')
        return {(s["metric"]["alertname"], s["metric"].get("chart")) for s in found}

    needed = {("ChartAlarm", "alarm"), ("SampleOverdue", "overdue"), ("SamplesRejected", "xbar_r")}
    needed.add(("ChartAlarm", "xbar_r"))
    until(lambda: firing() == needed, f"exactly {needed}")
    waiting = scraped.prometheus.query('ALERTS{alertname="ChartInputUnusable"}')
    assert [series["metric"]["chart"] for series in waiting] == ["bad input"]


def test_the_rules_use_only_metrics_that_exist(scraped, floor, store_keys):
    groups = read_yaml(DEPLOY / "prometheus" / "alerts.yml")["groups"]
    expressions = " ".join(rule["expr"] for group in groups for rule in group["rules"])
    used = set(re.findall(r"[\w:]*(?:nextsample|process)_[\w:]+", expressions))
    node = floor.daemon({"c": {"design": COUNT}}, store=store_keys).start()
    of_nodes = re.findall(r"^nextsample_\w+", node.get("/metrics")[1], re.MULTILINE)
    assert used <= {*scraped.prometheus.api("label/__name__/values"), *of_nodes}


def test_every_point_and_limit_is_drawn_from_postgresql(floor, postgres, store_keys):
    cases, rng = CHARTS | dict.fromkeys(ODD_NAMES, CHARTS["xbar_r"]), np.random.default_rng(1)
    spy = floor.client("spc/+/next")
    floor.daemon(
        {x: {"design": case.design} for x, case in cases.items()}, store=store_keys
    ).start()
    for name, case in cases.items():
        spy.send_all([(f"spc/{name}/sample", case.measure(rng, i > 1)) for i in range(5)])
    for name in cases:
        spy.wait(f"spc/{name}/next", after_seq=5)

    def rows(query, value=""):
        """As Grafana fills it in."""
        within = "time BETWEEN now() - interval '8h' AND now() + interval '1s'"
        query = query.replace("${name:sqlstring}", f"'{value}'").replace(
            "$__timeFilter(time)", within
        )
        return postgres.sql(query, database=store_keys["url"].rpartition("/")[2])

    values = dict(rows(BOARDS["points"]["templating"]["list"][1]["query"]))
    assert values.keys() == cases.keys()
    *plots, alarms = ([x["rawSql"] for x in each["targets"]] for each in BOARDS["points"]["panels"])
    for name, case in cases.items():
        own = KINDS[case.design["kind"]].model_validate(case.design).panels
        for plot, (statistics, limits, _) in zip(own, plots, strict=False):
            drawn = [Counter(row[1] for row in rows(x, values[name])) for x in (statistics, limits)]
            assert drawn[0].keys() == set(plot.statistics), name
            assert drawn[1].keys() == {*plot.control, *plot.warning, plot.centre} - {None}, name
            assert plot is not own[0] or {*drawn[0].values(), *drawn[1].values()} == {5}
    assert (
        rows(plots[0][2], values["xbar_r"]) and rows(*alarms, values["xbar_r"])[-1][1] == "raised"
    )
