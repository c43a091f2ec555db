"""A design in a few plain lines, for the terminal and the report alike."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from nextsample.charts.adjusted import plotted_limits
from nextsample.charts.base import AnyChart
from nextsample.charts.wording import figure, listed, rounded
from nextsample.design.base import AnyModel
from nextsample.design.phase1.estimate import name_samples
from nextsample.design.run_length.markov import NEVER
from nextsample.parsing.durations import describe_duration, in_hours_too

Figures = Mapping[str, Any]


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


class Summary(NamedTuple):
    title: str
    facts: list[tuple[str, str]]
    tables: list[Table]


def amount(value: float) -> str:
    if value >= NEVER / 10:
        return "practically endless"
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "name": ("Design", str),
    "limits": ("lcl lwl uwl ucl", lambda limits: " ".join(map(str, limits))),
    "subset_size": ("Subset size", str),
    "slots": ("Slots", str),
    "ats0": ("False alarm every", describe_duration),
    "aats": ("Delay", describe_duration),
    "aats_at_half": ("Delay if halved", lambda s: describe_duration(s) if s < 3e7 else "years"),
    "aanos": ("Readings to detect", amount),
    "readings_per_hour": ("Readings an hour", amount),
}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(value: float, noun: str) -> str:
    return f"{amount(value)} {noun}{'' if amount(value) == '1' else 's'}"


def summarise(model: AnyModel, performance: Figures, provenance: Figures) -> Summary:
    shift = model.describe(model.shift(performance["shift"]))
    limits = (
        f"{label}: {', '.join(f'{name} {value}' for name, value in lines)}"
        for label, lines in limit_lines(model.chart)
    )
    facts = [
        ("Parameters", _keys(model.chart)),
        ("Limits", "; ".join(limits)),
        ("Sampling", _sampling(model.chart, performance)),
        ("False alarms", " ".join(_false_alarms(performance))),
        *([("On such data", _outlook(performance))] if "ats0_range" in performance else []),
        (
            "Detection",
            f"{shift} in {in_hours_too(performance['aats'])} on average, or "
            f"{counted(performance['steady_arl'], 'sample')}. With the same false alarms and "
            f"effort, a {model.baseline} takes {in_hours_too(performance['shewhart_aats'])}.",
        ),
    ]
    if robust := performance.get("robust"):
        faults = [x["message"] for x in performance["findings"] if x["code"] != "drift"]
        facts += [("Found", " ".join(faults))] if faults else []
        facts.append(("Robust", _remedies(robust, performance)))
    if "cost_per_hour" in performance:
        facts.append(("Cost", _cost(performance)))
    if "phase1" in provenance:
        facts.append(("History", _history(provenance, bool(performance["findings"]))))
    tables = []
    if indices := performance.get("capability"):
        rows = [
            [name.capitalize(), f"{x['value']:.3f}", f"{x['low']:.3f} to {x['high']:.3f}"]
            for name, x in indices.items()
        ]
        options = provenance["options"]
        given = ", ".join(f"{key} {options[key]}" for key in ("lsl", "usl") if key in options)
        tables.append(Table(f"Capability ({given})", ["Index", "Estimate", "95% interval"], rows))
    if others := performance.get("alternatives"):
        header = [_COLUMNS[key][0] for key in others[0]]
        rows = [[_COLUMNS[key][1](value) for key, value in other.items()] for other in others]
        tables.append(Table(f"Other designs, for {shift}", header, rows))
    return Summary(f"{model.title} chart ({model.chart.kind})", facts, tables)


def _keys(chart: AnyChart) -> str:
    told = {"kind", "interval", "short", "long", "spread_lcl", "spread_ucl", *chart.limits}
    told -= {"h", "warning", "crl_limit"}
    parts = []
    for key, value in chart.design.items():
        if isinstance(value, list):
            if key == "autoregression":
                order = len(value) if isinstance(value[0], float) else 1
                parts.append(f"residuals of an autoregression of order {order}")
            elif key in ("rules", "variables"):
                few = len(value) <= 10
                parts.append(f"{key} {' '.join(value)}" if few else f"{len(value)} {key}")
        elif key not in told and not isinstance(value, bool):
            parts.append(f"{key} {value:.7g}" if isinstance(value, float) else f"{key} {value}")
    return ", ".join(parts)


def limit_lines(chart: AnyChart) -> list[tuple[str, list[tuple[str, str]]]]:
    """For each plot, its lines from the lowest up. A warning limit on a control limit is none."""
    limits, plots = plotted_limits(chart), []
    for panel in chart.panels:
        control = [limits[name] for name in panel.control]
        names = [*panel.control, *(name for name in panel.warning if limits[name] not in control)]
        if not names:
            continue
        names = sorted([*names, *filter(None, [panel.centre])], key=limits.__getitem__)
        values = [limits[name] for name in names]
        noise = ((values[-1] - values[0]) or abs(values[0])) / 100
        shown = [str(x) if isinstance(x, int) else figure(x, noise) for x in values]
        plots.append((panel.label, list(zip(names, shown, strict=True))))
    if "t2" in limits:
        plots.append(("T² of a full sample", [("ucl", f"{limits['t2']:.6g}")]))
    return plots


def _sampling(chart: AnyChart, performance: Figures) -> str:
    routine = chart.routine
    size = f" of {routine.n:,}" if routine.n > 1 else ""
    text = f"a sample{size} every {describe_duration(routine.wait)}"
    text += ", or of another size with limits for that" * bool(chart.any_size)
    average = performance["ats0"] / performance["arl0"]
    if abs(average / routine.wait - 1) > 1e-4:
        text += f", sooner after a warning: every {describe_duration(average)} on average"
    return text


def _false_alarms(performance: Figures) -> Iterator[str]:
    every, samples = in_hours_too(performance["ats0"]), amount(performance["arl0"])
    yield f"one every {every} on average, or {samples} samples."
    if "arl0_without_rules" in performance:
        yield f"Without the run rules: {amount(performance['arl0_without_rules'])} samples."
    if "arl0_without_spread" in performance:
        yield f"Without alarms on the spread: {amount(performance['arl0_without_spread'])} samples."
    if guarantee := performance.get("guarantee"):
        yield (
            f"Despite the error of the estimates, at least {amount(guarantee['arl0'])} samples "
            f"with {guarantee['probability']:.0%} probability."
        )


def _outlook(performance: Figures) -> str:
    expected, (shortest, longest) = performance["ats0_expected"], performance["ats0_range"]
    ratio = performance["ats0"] / expected
    times = f", {rounded(ratio, 2)} times as often as stated" if ratio >= 1.3 else ""
    text = (
        f"expect one every {describe_duration(expected)}{times}. Of ten processes with this "
        f"history, eight have one every {describe_duration(shortest)} to "
        f"{describe_duration(longest)}."
    )
    text = text.replace("every over", "in over")
    return (
        text
        if performance["promised"]
        else f"no promise can be made. If the history is typical, {text}"
    )


def _remedies(robust: Figures, performance: Figures) -> str:
    change = robust["allowance"] - 1
    choices = list(robust["choices"])
    if change >= 0.005:
        choices.append(f"a scale {change:.0%} wider for the error of the estimates")
    return (
        f"{listed(choices) if choices else 'the usual estimates serve'}. The delay is "
        f"{describe_duration(performance['aats'])}, where textbook limits claim "
        f"{describe_duration(robust['textbook_aats'])} and would have a false alarm every "
        f"{describe_duration(robust['textbook_ats0_expected'])}."
    )


def _cost(performance: Figures) -> str:
    xbar, text = performance.get("xbar"), f"{performance['cost_per_hour']:,.5g} an hour"
    if xbar is None:
        return f"{text}."
    if performance["run_length"] == "zero-state":
        text += (
            f" if shifts came just after a restart, but {performance['steady_cost_per_hour']:,.5g} "
            "when they come at random"
        )
    return (
        f"{text}. Duncan's X̄ design (n {xbar['n']}, k {xbar['k']:.3g}, every "
        f"{describe_duration(xbar['interval'])}) costs {xbar['cost_per_hour']:,.5g}."
    )


def _history(provenance: Figures, faulty: bool) -> str:
    phase1 = provenance["phase1"]
    text = f"{phase1['used']} of {phase1['samples']} samples from {provenance['data']}"
    if phase1["excluded"]:
        text += f", without {name_samples(phase1['excluded'])}"
    remaining = sorted(set(phase1["signals"]) - set(phase1["excluded"]))
    codes = {warning["code"] for warning in provenance["warnings"]}
    if not remaining:
        return f"{text}; in control{' by its own limits, not these' * ('other_limits' in codes)}"
    # A robust design has left out the samples that its warning names.
    if "out_of_control" in codes and not ("robust" in provenance["options"] and phase1["excluded"]):
        return f"{text}; out of control: {name_samples(remaining)}"
    cause = "its faults explain" if faulty else "chance explains"
    return f"{text}; {len(remaining)} outside the textbook's limits, which {cause}"
