"""`evaluate` for a station or a plant."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nextsample.cli.design_output import show_table, showing_progress
from nextsample.cli.output import print_json, say
from nextsample.config.plant import Plant
from nextsample.design.design_file import plain
from nextsample.design.report.summary import Table
from nextsample.errors import UserError, quoted
from nextsample.monitor.events import Payload
from nextsample.parsing.durations import describe_duration
from nextsample.parsing.mistakes import suggest
from nextsample.planning.inspection.figures import Figures, Line, assess, homes
from nextsample.planning.inspection.simulation import Simulated, simulate


class Trial(NamedTuple):
    days: float
    runs: int | None
    seed: int


def line_as_json(line: Line) -> Payload:
    return dict(
        plain({key: getattr(line, key) for key in ("n", "interval", "ats0", "aats", "shift")})
    )


def totals_as_json(figures: Figures, station: str | None) -> Payload:
    """Of all, without a station."""
    rate, trips, minutes = (
        float(sum(each.values()) if station is None else each[station])
        for each in (figures.rates, figures.trips, figures.minutes)
    )
    return {"ats0": 1 / rate, "trips_per_shift": trips, "minutes_per_shift": minutes}


def evaluate_plant(
    plant: Plant, station: str | None, shift: Any, trial: Trial | None, json: bool
) -> None:
    if station is not None and station not in plant.stations:
        raise UserError(
            f"there is no station {quoted(station)}: {suggest(station, list(plant.stations))}"
        )
    names = [name for name, home in homes(plant).items() if station in (None, home)]
    if not names:
        raise UserError("there is no chart to evaluate: a shared chart counts at its first station")
    with showing_progress() as progress:
        figures = assess(plant, names, shift, progress)
        found = simulate(plant, figures.lines, *trial, progress) if trial else None
    rows = list(_rows(figures, found, station))
    for row in rows if json else ():
        print_json(row)
    if not json:
        _show(rows, found is not None)


def _rows(figures: Figures, found: Simulated | None, station: str | None) -> Iterator[Payload]:
    for line in figures.lines:
        row = {"chart": line.chart, "product": line.product or None, **line_as_json(line)}
        if found and (delays := found.delays.get((line.chart, line.product))):
            error = float(np.std(delays, ddof=1)) / math.sqrt(len(delays))
            row["simulated"] = {
                "runs": len(delays),
                "aats": float(np.mean(delays)),
                "aats_se": error,
            }
        yield row
    for name in (*filter(None, figures.rates), *[None] * (station is None)):
        row = {"station": name} if name else {"plant": True}
        row |= totals_as_json(figures, name)
        yield row | ({"simulated": found.totals(name)} if found else {})


def _show(rows: Sequence[Payload], is_simulated: bool) -> None:
    def time(seconds: float | None) -> str:
        return "learning" if seconds is None else describe_duration(seconds)

    charts, stations = [], []
    for row in rows:
        tried = row.get("simulated")
        if "chart" in row:
            shift = ", ".join(f"{x:g}" for x in np.atleast_1d(row["shift"] or []))
            charts.append(
                [
                    row["chart"],
                    row["product"] or "",
                    f"{row['n']:g}",
                    time(row["interval"]),
                    time(row["ats0"]),
                    shift,
                    time(row["aats"]),
                ]
            )
            charts[-1] += [
                f"{time(tried['aats'])} ± {time(tried['aats_se'])}" if tried else ""
            ] * is_simulated
        else:
            stations.append(
                [
                    row.get("station", "The plant"),
                    f"{row['trips_per_shift']:.1f}",
                    f"{row['minutes_per_shift']:.0f}",
                    time(row["ats0"]),
                ]
            )
            if tried:
                every = f", one every {time(tried['ats0'])}" if tried["ats0"] else ""
                alarms = f"{tried['false_alarms']:,} false alarms in {tried['days']:g} days{every}"
                stations[-1].append(f"{tried['trips_per_shift']:.1f} trips; {alarms}")
    more = ["Simulated"] * is_simulated
    header = ["Chart", "Part", "n", "Mean wait", "A false alarm every", "Shift", "Delay", *more]
    show_table(Table("Charts", header, charts))
    say()
    header = ["Station", "Trips a shift", "Minutes a shift", "A false alarm every", *more]
    show_table(Table("Together", header, stations))
