"""The panels and the frame that the dashboards are made of."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    table,
    timeseries,
)
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

Words = Mapping[int, tuple[str, str]]
"""A word and a colour for each value, so that nothing is told by colour alone."""

_SOURCE = model.DataSourceRef("prometheus", "${datasource}")
_TAG = "nextsample"


def _query(number: int, expression: str, legend: str = "") -> prometheus.Dataquery:
    query = prometheus.Dataquery().ref_id(ascii_uppercase[number]).expr(expression)
    return query.legend_format(legend) if legend else query


def mappings(words: Words) -> list[model.ValueMapping]:
    results = {str(value): model.ValueMappingResult(*said) for value, said in words.items()}
    return [model.ValueMap(results)]


def _colour(mode: model.FieldColorModeId) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(mode)


def figure(title: str, expression: str, unit: str = "none", bad: bool = False) -> stat.Panel:
    """The value now, so that a daemon which is down shows no data and not its last good value.

    With `bad`, anything but 0 is red.
    """
    steps = [model.Threshold(None, "text"), *([model.Threshold(0.5, "red")] if bad else [])]
    return (
        stat.Panel()
        .title(title)
        .datasource(_SOURCE)
        .with_target(_query(0, expression).instant())
        .unit(unit)
        .thresholds(dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .graph_mode(options.BigValueGraphMode.NONE)
        .span(4)
        .height(4)
    )


def word(title: str, expression: str, words: Words) -> stat.Panel:
    return figure(title, expression).mappings(mappings(words))


def graph(title: str, series: Mapping[str, str], unit: str = "none") -> timeseries.Panel:
    """`series` holds an expression for each legend."""
    legend = common.VizLegendOptions().show_legend(True)
    return (
        timeseries.Panel()
        .title(title)
        .datasource(_SOURCE)
        .targets([_query(i, expr, name).range() for i, (name, expr) in enumerate(series.items())])
        .unit(unit)
        .color_scheme(_colour(model.FieldColorModeId.PALETTE_CLASSIC))
        .line_width(1)
        .legend(legend.display_mode(options.LegendDisplayMode.LIST))
        .tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
        .span(12)
        .height(8)
    )


def timeline(title: str, expression: str, words: Words) -> statetimeline.Panel:
    return (
        statetimeline.Panel()
        .title(title)
        .datasource(_SOURCE)
        .with_target(_query(0, expression, "{{chart}}").range())
        .mappings(mappings(words))
        # Coloured by thresholds, the panel would name those in place of the words.
        .color_scheme(_colour(model.FieldColorModeId.FIXED).fixed_color("text"))
        .show_value(options.VisibilityMode.AUTO)
        .fill_opacity(70)
        .span(24)
    )


def rows(title: str, columns: Mapping[str, str], hidden: Sequence[str] = ()) -> table.Panel:
    """A row for each set of labels, and a column for each expression."""
    queries = [
        _query(i, expression).instant().format(PromQueryFormat.TABLE)
        for i, expression in enumerate(columns.values())
    ]
    names = {f"Value #{ascii_uppercase[i]}": name for i, name in enumerate(columns)}
    organize = {"excludeByName": dict.fromkeys(["Time", *hidden], True), "renameByName": names}
    return (
        table.Panel()
        .title(title)
        .datasource(_SOURCE)
        .targets([*queries])
        .show_header(True)
        .with_transformation(model.DataTransformerConfig("merge", options={}))
        .with_transformation(model.DataTransformerConfig("organize", options=organize))
    )


def setting(key: str, value: object) -> model.DynamicConfigValue:
    return model.DynamicConfigValue(key, value)


def choice(label: str, series: str) -> dashboard.QueryVariable:
    """A variable named after a label, offering that label's values."""
    return (
        dashboard.QueryVariable(label)
        .id(label)
        .datasource(_SOURCE)
        .query(f"label_values({series}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def board(
    name: str, title: str, panels: Sequence[Builder[model.Panel]], is_for_one: bool = False
) -> dashboard.Dashboard:
    """Of Prometheus's metrics. Each node has only its own charts, so all are chosen at first."""
    instance = choice("instance", 'up{job="nextsample"}')
    if not is_for_one:
        instance.multi(True).include_all(True).current(model.VariableOption(True, "All", "$__all"))
    source = dashboard.DatasourceVariable("datasource").type("prometheus")
    return frame(name, title, panels).with_variable(source).with_variable(instance)


def frame(name: str, title: str, panels: Sequence[Builder[model.Panel]]) -> dashboard.Dashboard:
    others = dashboard.DashboardLink(_TAG).type(model.DashboardLinkType.DASHBOARDS).tags([_TAG])
    result = (
        dashboard.Dashboard(title)
        .uid(f"nextsample-{name}")
        .tags([_TAG])
        .time("now-8h", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True).keep_time(True))
    )
    for number, panel in enumerate(panels, 1):
        panel.build().id_val = number
        result.with_panel(panel)
    return result
