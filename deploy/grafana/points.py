"""The dashboard that draws every point, from the views of a store in PostgreSQL."""

from collections.abc import Iterable

from grafana_foundation_sdk.builders import dashboard, table, timeseries
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import VisibilityMode

from deploy.grafana.panels import frame, graph, setting

_TYPE = "grafana-postgresql-datasource"
_SOURCE = model.DataSourceRef(_TYPE, "${database}")
# Grafana's quoting spoils some names, so the variable's value is the name in hexadecimal.
_CHARTS = (
    "SELECT chart AS __text, encode(convert_to(chart, 'UTF8'), 'hex') AS __value "
    "FROM nextsample.charts ORDER BY 1"
)
_CHOSEN = "chart = convert_from(decode(${name:sqlstring}, 'hex'), 'UTF8') AND $__timeFilter(time)"
# A point does not say which limits belong to which statistic, but the names do.
_SPREADS = "'range', 'sd', 'moving_range', 'crl'"
_DERIVED = "'q', 'upper', 'lower', 'ewma', 'p', 'u', 'residual'"


def _any(kind: str, names: str) -> str:
    return f"bool_or(kind = '{kind}' AND name IN ({names})) OVER (PARTITION BY seq)"


_PLACED = f"""WITH placed AS (
  SELECT *, CASE
    WHEN name IN ('value', 'mean') AND {_any("statistic", "'residual'")} THEN NULL
    WHEN kind = 'statistic' THEN name IN ({_SPREADS})
      OR name NOT IN ({_DERIVED}) AND {_any("statistic", _DERIVED)}
    ELSE name LIKE 'spread%' OR name IN ('crl_limit', 't2')
      OR name IN ('centre', 'target') AND {_any("limit", "'h'")}
    END AS is_below,
    name IN ('centre', 'target') AND {_any("statistic", "'ewma'")} AS is_on_both
  FROM nextsample.point_values WHERE {_CHOSEN})
"""


def _targets(panel: timeseries.Panel | table.Panel, form: str, queries: Iterable[str]) -> None:
    keys = {"format": form, "editorMode": "code", "rawQuery": True}
    panel.datasource(_SOURCE).build().targets = [
        UnknownDataquery(keys | {"refId": name, "rawSql": query})
        for name, query in zip("ABC", queries, strict=False)
    ]


def _plot(title: str, is_below: bool) -> timeseries.Panel:
    def series(name: str, condition: str) -> str:
        return (
            f"{_PLACED}SELECT time, {name} AS metric, value FROM placed\n"
            f"WHERE (is_below = {is_below} OR is_on_both) AND {condition} ORDER BY time, seq"
        )

    def colour(name: str) -> model.DynamicConfigValue:
        return setting("color", {"mode": "fixed", "fixedColor": name})

    limits = [
        setting("custom.lineStyle", {"fill": "dash", "dash": [10, 10]}),
        setting("custom.lineInterpolation", "stepAfter"),
        setting("custom.showPoints", "never"),
    ]
    signals = [setting("custom.drawStyle", "points"), setting("custom.pointSize", 10)]
    panel = (
        graph(title, {})
        .show_points(VisibilityMode.ALWAYS)
        .override_by_query("B", [*limits, colour("red")])
        .override_by_query("C", [*signals, colour("red")])
        .override_by_regexp("/^(lwl|uwl|g|warning)$/", [colour("orange")])
        .override_by_regexp("/(centre|target)$/", [colour("gray")])
        .span(24)
    )
    queries = [
        series("name", "kind = 'statistic'"),
        series("name", "kind = 'limit'"),
        series("name || ' at a signal'", "kind = 'statistic' AND signal"),
    ]
    _targets(panel, "time_series", queries)
    return panel


def points() -> dashboard.Dashboard:
    alarms = table.Panel().title("Alarms").show_header(True).span(24).height(8)
    columns = "time, event, kind, seq, summary, person, cause"
    _targets(
        alarms,
        "table",
        [f"SELECT {columns} FROM nextsample.alarms WHERE {_CHOSEN} ORDER BY id DESC"],
    )
    name = (
        dashboard.QueryVariable("name").id("name").label("chart").datasource(_SOURCE).query(_CHARTS)
    )
    panels = [_plot("Control chart", False).height(12), _plot("Companion chart", True), alarms]
    return (
        frame("points", "Every point (PostgreSQL)", panels)
        .with_variable(dashboard.DatasourceVariable("database").type(_TYPE))
        .with_variable(name.refresh(model.VariableRefresh.ON_DASHBOARD_LOAD))
    )
