"""A report as headings, sentences, tables and plots, for HTML and PDF alike."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from nextsample.charts.wording import counted, figure, listed
from nextsample.reports.capability import FEWEST_READINGS, Capability, Indices
from nextsample.reports.plots import draw_capability, draw_section
from nextsample.reports.sections import Section, cause_of, causes

_MOST_LISTED, _MOST_CAUSES = 12, 12
_METHOD = (
    "Cp and Cpk use σ within samples, from their ranges or standard deviations, or from moving "
    "ranges. Pp and Ppk use the σ of all readings. Intervals are at 95%, with the degrees of "
    "freedom that each σ has. Expected ppm come from the law drawn over the histogram.",
    "Where the readings are not normal (Shapiro–Wilk at 1%), a fitted law's 0.135% and 99.865% "
    "points stand for ±3σ, as in ISO 22514-2, and the verdict rests on that Ppk. Otherwise it "
    "rests on the lower of Cpk and Ppk.",
    "Capable: the whole interval meets the minimum. Likely capable: the index does, but its "
    "interval reaches below. Bad parts: a reading was out of tolerance, whatever the index. "
    f"A verdict needs a tolerance, and {FEWEST_READINGS} readings that vary.",
    "In a chart, a shaded sample has signalled. A sample is on time unless it was overdue.",
)


class Text(NamedTuple):
    style: str
    """`title`, `part`, `heading`, `plain`, `small`, or a verdict's: `good`, `doubt`, `bad`."""
    text: str


class Grid(NamedTuple):
    header: Sequence[str]
    widths: Sequence[float]
    rows: Sequence[Sequence[str]]


class Bars(NamedTuple):
    """A Pareto chart."""

    rows: Sequence[tuple[str, int, str]]


class Plot(NamedTuple):
    about: str
    height: float
    draw: Callable[[Figure], None]


Block = Text | Grid | Bars | Plot
STYLES = {"capable": "good", "not capable": "bad", "bad parts": "bad", "within limit": "good"}
"""Of the verdicts. Others are in doubt."""


def blocks(
    title: str, facts: Sequence[str], found: Sequence[Section], minimum: float
) -> Iterator[Block]:
    yield Text("title", title)
    yield from (Text("plain", fact) for fact in facts)
    each = [(x, c, x.verdict(c, minimum)) for x in found for c in x.capabilities]
    tally = Counter(verdict for *_, verdict in each)
    worst = min(
        (STYLES.get(x, "doubt") for x in tally), key="bad doubt good".index, default="doubt"
    )
    counts = (
        ", ".join(f"{verdict} ({count})" for verdict, count in tally.most_common()) or "no readings"
    )
    yield Text(worst, f"Against a minimum index of {minimum:g}: {counts}.")
    header = ("Characteristic", "Readings", "Out of tol.", "Cpk", "Ppk", "Verdict")
    rows = [
        [
            _name(x, c),
            f"{x.inspected if x.chart.takes_counts else len(c.readings):,.0f}",
            f"{c.out_of_tolerance + c.bad_outside_samples:,}",
            *_brief(c),
            verdict,
        ]
        for x, c, verdict in each
    ]
    yield Grid(header, (42, 11, 12, 9, 9, 17), rows)
    if any(c.law for _, c, _ in each):
        yield Text("small", "* Not normal: Ppk is by percentiles, and Cpk is left out.")
    yield from _overall(found)
    for section in found:
        yield from _section(section, minimum)
    yield Text("part", "Method")
    yield from (Text("small", text) for text in _METHOD)


def _name(section: Section, capability: Capability | None = None) -> str:
    title = section.spec.title + (
        f", {capability.variable}" if capability and capability.variable else ""
    )
    return f"{section.product and f'{section.product}: '}{title}{section.suffix}"


def _brief(capability: Capability) -> list[str]:
    if capability.law:
        return ["–", f"{capability.by_percentiles['ppk']['value']:.2f}*"]
    return [
        f"{x['value']:.2f}" if (x := capability.indices.get(k)) else "–" for k in ("cpk", "ppk")
    ]


def _overall(found: Sequence[Section]) -> Iterator[Block]:
    yield Text("heading", "Samples and alarms")
    pareto = causes(found)
    total, shown = sum(count for _, count in pareto), 0
    yield Text("plain", f"{_taken(found)} {counted(total, 'alarm') if total else 'No alarm'}.")
    if pareto[_MOST_CAUSES:]:
        pareto[_MOST_CAUSES:] = [("(others)", sum(count for _, count in pareto[_MOST_CAUSES:]))]
    rows = [(cause, count, f"{(shown := shown + count) / total:.0%}") for cause, count in pareto]
    yield from [Bars(rows)] if rows else ()


def _taken(found: Sequence[Section]) -> str:
    samples, on_time = sum(len(x.points) for x in found), sum(x.on_time for x in found)
    share = f" ({1000 * on_time // samples / 10:g}%)" if samples else ""
    return f"{counted(samples, 'sample')}, of which {on_time:,} on time{share}."


def _section(section: Section, minimum: float) -> Iterator[Block]:
    yield Text("part", _name(section))
    measured = [] if section.chart.takes_counts else section.capabilities
    signals = sum(point["signal"] for point in section.points)
    gauge = section.spec.gauge.get(section.product, section.spec.gauge.get(""))
    facts = f"{section.chart.title} chart. {_taken([section])} {counted(signals, 'signal')}."
    yield Text("plain", facts + (f" Gauge: {gauge}." if gauge else ""))
    if section.points:
        lone = measured[0] if len(measured) == 1 and not measured[0].variable else None
        yield Plot("Control chart", 2.5, partial(draw_section, section=section, capability=lone))
    for capability in section.capabilities:
        if capability.variable:
            yield Text("heading", capability.variable)
            yield Plot("Histogram", 1.7, partial(_draw_alone, capability))
        verdict = section.verdict(capability, minimum)
        yield from _figures(capability, verdict, minimum) if measured else _counts(section, verdict)
    yield from (Text("small", remark) for remark in _remarks(section))
    yield from _alarms(section)


def _draw_alone(capability: Capability, drawn: Figure) -> None:
    draw_capability(drawn.subplots(), capability)


def _counts(section: Section, verdict: str) -> Iterator[Block]:
    total, inspected = section.capabilities[0].readings.sum(), section.inspected
    rate = (
        f"{1e6 * total / inspected:,.0f} ppm"
        if section.chart.takes_verdicts
        else f"{total / inspected:.3g} a unit"
    )
    text = (
        f"{verdict.capitalize()}: {total:,.0f} counted in {inspected:,.10g} inspected, or {rate}."
    )
    yield Text(STYLES.get(verdict, "doubt"), text)


def _figures(capability: Capability, verdict: str, minimum: float) -> Iterator[Block]:
    readings, tolerance, why = capability.readings, capability.tolerance, "there is no tolerance"
    if capability.indices and len(readings) >= FEWEST_READINGS:
        name, index = capability.deciding
        why = f"{name} is {index['value']:.3g} against a minimum of {minimum:g}"
    elif tolerance.limits:
        why = "too few readings" if len(readings) < FEWEST_READINGS else "the readings do not vary"
    if bad := capability.out_of_tolerance:
        why += f", and {counted(bad, 'reading')} out of tolerance"
    if loose := capability.bad_outside_samples:
        why += f", and {counted(loose, 'bad reading')} outside the samples"
    yield Text(STYLES.get(verdict, "doubt"), f"{verdict.capitalize()}: {why}.")
    sigma, expected = capability.sigma, capability.expected_ppm
    mean = figure(readings.mean(), sigma / 10) if sigma else readings[0]
    facts = {
        "Tolerance": ", ".join(
            f"{key.upper()} {tolerance.shown(x)}" for key, x in tolerance.limits.items()
        ),
        "Readings": f"{len(readings):,}, mean {mean}",
        "σ within, overall": ", ".join(
            f"{x:.4g}" if x else "–" for x in (capability.sigma_within, sigma)
        ),
        "ppm observed, expected": f"{capability.observed_ppm:,.0f}, {_ppm(expected)}"
        * bool(tolerance.limits),
    }
    left = [[key, text] for key, text in facts.items() if text]
    right = [
        *_indices(capability.indices, " if normal" * bool(capability.law)),
        *_indices(capability.by_percentiles, " by percentiles"),
    ]
    rows = range(max(len(left), len(right)))
    padded = [
        [*(left[i : i + 1] or [["", ""]])[0], *(right[i : i + 1] or [["", "", ""]])[0]]
        for i in rows
    ]
    yield Grid(("Figure", "Value", "Index", "Value", "95% interval"), (24, 32, 20, 8, 16), padded)
    if capability.law:
        yield Text("small", f"The readings are not normal. A {capability.law.name} law is fitted.")


def _ppm(value: float | None) -> str:
    return "–" if value is None else "under 0.01" if value < 0.01 else f"{float(f'{value:.3g}'):,g}"


def _indices(indices: Indices, suffix: str) -> Iterator[list[str]]:
    for name, x in indices.items():
        yield [
            name.capitalize() + suffix,
            f"{x['value']:.3f}",
            f"{x['low']:.2f} to {x['high']:.2f}",
        ]


def _remarks(section: Section) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    for point in section.left_out:
        why = (
            f"voided ({point['correction']['note']})"
            if point.get("voided")
            else f"assigned cause ({point['cause']})"
        )
        reasons.setdefault(why, []).append(_when(section, point["time"]))
    for why, times in list(reasons.items())[:_MOST_LISTED]:
        span = listed(times) if len(times) < 3 else f"{times[0]} to {times[-1]}"
        yield f"Left out: {counted(len(times), 'sample')} of {span}, {why}."
    if more := sum(map(len, list(reasons.values())[_MOST_LISTED:])):
        yield f"Left out for other reasons: {counted(more, 'sample')}."
    if section.summaries:
        yield f"Left out of the figures: {counted(section.summaries, 'sample')} without readings."
    if section.rejected:
        yield f"Left out as unusable, for all parts: {counted(section.rejected, 'message')}."
    if not (reasons or section.summaries or section.rejected):
        yield "Nothing was left out."
    if corrected := sum("corrected" in point for point in section.points):
        yield f"Corrected after entry: {counted(corrected, 'sample')}. The originals are on record."
    if explained := sum(bool(point["cause"]) for point in section.points):
        yield f"Included, though a cause was found and dealt with: {counted(explained, 'sample')}."


def _when(section: Section, time: str) -> str:
    return f"{datetime.fromisoformat(time).astimezone(section.spec.zone):%Y-%m-%d %H:%M}"


def _alarms(section: Section) -> Iterator[Block]:
    rows = []
    for alarm in section.alarms[-_MOST_LISTED:]:
        own = [x for x in alarm.signals if x.get("product", "") == section.product]
        signal = next((x for x in own if x.get("kind") == "tolerance"), own[0])
        summary = signal["summary"].removeprefix(f"Product {section.product}: ")
        done = [cause_of(alarm), (alarm.cleared or {}).get("action")]
        rows.append(
            [_when(section, signal["time"]), summary[:400], ": ".join(filter(None, done))[:400]]
        )
    if rows:
        yield Grid(("Alarm", "Finding", "Cause and action"), (18, 55, 27), rows)
    if earlier := len(section.alarms) - len(rows):
        yield Text("small", f"And {counted(earlier, 'earlier alarm')}.")
