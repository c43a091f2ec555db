"""nextsample report"""

import time
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from nextsample.adapters.store.opening import open_journal
from nextsample.charts.wording import listed
from nextsample.cli.arguments import Json, PlantFile, Since, Until, period
from nextsample.cli.design_output import show_table, show_warnings, showing_progress
from nextsample.cli.output import local, print_json, say
from nextsample.cli.stored_charts import stored_charts
from nextsample.config.plant import Plant, load_plant
from nextsample.design.design_file import write_files
from nextsample.design.phase1.capability import USUAL_MINIMUM
from nextsample.design.report.summary import Table
from nextsample.errors import UserError, quoted
from nextsample.monitor.events import Payload, rfc3339, seconds
from nextsample.parsing.mistakes import suggest
from nextsample.reports.figures import rows_of
from nextsample.reports.sections import Scope, Section, sections

_Names = list[str] | None


def report(
    plant_file: PlantFile,
    chart: Annotated[_Names, typer.Option(help="May be repeated. Default: all charts.")] = None,
    product: Annotated[str | None, typer.Option(help="Only this part.")] = None,
    lot: Annotated[_Names, typer.Option(help="Only this lot. May be repeated.")] = None,
    station: Annotated[str | None, typer.Option(help="Only this station's charts.")] = None,
    since: Since = None,
    until: Until = None,
    min_cpk: Annotated[
        float, typer.Option(min=0.01, max=100, help="The least index that is capable.")
    ] = USUAL_MINIMUM,
    without_causes: Annotated[
        bool, typer.Option("--without-causes", help="Leave out samples with an assigned cause.")
    ] = False,
    title: Annotated[
        str, typer.Option(help="At the top of the report.")
    ] = "Process capability report",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A .pdf or .html file.")
    ] = None,
    json: Json = False,
) -> None:
    """Report capability, alarms and sampling from the store, for a part, lot, station or period."""
    if output and output.suffix.lower() not in (".pdf", ".html", ".htm"):
        raise UserError(f"-o {output}: end the name in .pdf or .html")
    plant = load_plant(plant_file)
    if station is not None and station not in plant.stations:
        raise UserError(
            f"there is no station {quoted(station)}: {suggest(station, list(plant.stations))}"
        )
    scope = Scope(*period(since, until, plant.zone), product, lot or (), without_causes)
    with open_journal(plant.store) as journal:
        specs = [view.spec for view in stored_charts(plant, journal, chart or ())]
        specs = [
            x for x in specs if station is None or plant.stations[station].has(x.name, x.template)
        ]
        found = sorted(sections(journal, specs, scope), key=lambda section: section.product)
    if not found:
        known = sorted({name for spec in specs for name in spec.designs if name})
        hint = f": {suggest(product, known)}" if product and known and product not in known else ""
        raise UserError(f"the store has no sample in this selection{hint}")
    if output:
        _write(output, title, list(_facts(plant, found, scope, station)), found, min_cpk)
    rows = [row for section in found for row in rows_of(section, min_cpk)]
    for row in rows if json else ():
        print_json(row)
    if not json:
        header = [
            "Chart",
            "Part",
            "Readings",
            "Out of tolerance",
            "Cp",
            "Cpk",
            "Pp",
            "Ppk",
            "Verdict",
        ]
        show_table(Table(f"Against a minimum of {min_cpk:g}", header, [*map(_line, rows)]))
        say(f"Wrote {output}." if output else "Write the whole report with -o FILE.pdf or .html.")


def _line(row: Payload) -> list[str]:
    indices = ["" if row[key] is None else f"{row[key]:.2f}" for key in ("cp", "cpk", "pp", "ppk")]
    other = f" (not normal: Ppk {row['non_normal']['ppk']:.2f})" if row["non_normal"] else ""
    names = [" ".join(filter(None, (row["chart"], row["variable"]))), row["product"] or ""]
    return [
        *names,
        f"{row['readings']:,}",
        f"{row['out_of_tolerance']:,}",
        *indices,
        row["verdict"] + other,
    ]


def _facts(
    plant: Plant, found: Sequence[Section], scope: Scope, station: str | None
) -> Iterator[str]:
    if scope.product:
        yield f"Part: {scope.product}"
    if scope.lots:
        yield f"Lot: {listed(scope.lots)}"
    if station:
        yield f"Station: {plant.stations[station].title or station}"
    times = [x["time"] for section in found for x in (*section.points, *section.left_out)]
    first, last, now = (
        local(x, plant.zone)[:-3]
        for x in (min(times, key=seconds), max(times, key=seconds), rfc3339(time.time()))
    )
    yield f"Samples from {first} to {last} ({plant.zone})"
    yield f"Made on {now} with nextsample {version('nextsample')}"


def _write(
    path: Path, title: str, facts: list[str], found: Sequence[Section], minimum: float
) -> None:
    from nextsample.reports import content, html, pdf  # the libraries take a second to import

    blocks = list(content.blocks(title, facts, found, minimum))
    if path.suffix.lower() != ".pdf":
        write_files({path: html.render(title, blocks)})
        return
    with showing_progress() as progress:
        document, missing = pdf.render(title, blocks, progress)
    write_files({path: document})
    if missing:
        shown = quoted("".join(sorted(missing)), 20)
        show_warnings(
            [f"No font here has {shown}, which the PDF leaves blank: install one, or write HTML."]
        )
