"""nextsample check"""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from nextsample.adapters.mqtt.credentials import read_credentials
from nextsample.adapters.mqtt.names import warnings
from nextsample.adapters.notify import messages, sender
from nextsample.adapters.secrets import server_context
from nextsample.charts.adjusted import plotted_limits
from nextsample.charts.tolerances import off_centre
from nextsample.charts.wording import counted
from nextsample.cli.arguments import Json, PlantFile, duration_of
from nextsample.cli.listen import listen_in
from nextsample.cli.output import print_json, say
from nextsample.cli.stored_charts import with_baselines
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.document import Document
from nextsample.config.fields import topic_filter
from nextsample.config.plant import Plant, load_plant
from nextsample.config.sources import Source
from nextsample.daemon.router import Router
from nextsample.errors import UserError, one_line
from nextsample.monitor.events import Payload
from nextsample.parsing.durations import describe_duration


def check(
    plant_file: PlantFile,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION",
            help="Then show for this long what arrives, what it maps to, and why it is rejected, "
            "and propose a source for what no chart can use. "
            "Touches neither the store nor the daemon's session.",
        ),
    ] = None,
    topic: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILTER",
            help="With --listen: also listen to these topics, which no chart needs to name. "
            "May be repeated.",
        ),
    ] = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="Send a test message to each receiver under `notify`.")
    ] = False,
    json: Json = False,
) -> None:
    """Check a plant file with its designs, passwords, certificates and receivers."""
    seconds = duration_of("--listen", listen) if listen is not None else None
    if topic and seconds is None:
        raise UserError("--topic says what to listen to: add --listen 30s")
    try:
        filters = [topic_filter(text) for text in topic or ()]
    except ValueError as error:
        raise UserError(f"--topic: {error}") from None
    plant = with_baselines(load_plant(plant_file))
    if plant.mqtt.url:
        read_credentials(plant.mqtt, plant.mqtt.url)
    server_context(plant.http)
    _check_receivers(plant, notify, json)
    for warning in (
        *warnings(plant),
        *_respelt_names(plant),
        *_doubtful_tolerances(plant),
        *_store_warnings(plant),
    ):
        print(f"warning: {one_line(warning)}", file=sys.stderr)
    if seconds is not None:
        listen_in(plant, seconds, filters, json)
        return
    for spec in plant.charts.values():
        summary = _summary(spec, plant.mqtt.prefix)
        if json:
            print_json(summary)
            continue
        say(f"{spec.name}: {spec.sampling} from {', '.join(summary['sources'])}")
        for product, chart in spec.designs.items():
            limits = ", ".join(
                f"{name} {value:.7g}" for name, value in plotted_limits(chart).items()
            )
            if "learn" in chart.design:
                limits = f"learns from {chart.design['learn']} samples"
            elif approval := spec.rebaselined.get(product):
                limits += f"; set by {approval['by']} over the file's: {approval['note']}"
            say(
                f"  {product and f'product {product}: '}{chart.kind}, n = {chart.routine.n} every "
                f"{describe_duration(spec.pace.long if spec.pace else chart.routine.wait)}; "
                f"{limits}"
            )
            for name, tolerance in spec.tolerances.get(product, {}).items():
                keys = [
                    f"{key} {value}"
                    for key, value in tolerance._asdict().items()
                    if value is not None
                ]
                say(f"    {name or 'each reading'}: {', '.join(keys)}")
    if not json:
        filters = Router(plant, {}).filters
        for name, station in plant.stations.items():
            link = f"{plant.http.link}/#station={quote(name, safe='')}"
            say(f"Station {name}: {', '.join(station.charts)}, at {link}")
        if not isinstance(plant.store, Path):
            sizes = sorted(Counter(plant.placed.values()).items())
            say(
                f"Shards: {', '.join(f'{name} with {size}' for name, size in sizes)}, in "
                f"{plant.store}"
            )
        say(f"{plant.path} is OK: {counted(len(plant.charts), 'chart')}.")
        say(f"Broker: {plant.mqtt.url or 'embedded'}, subscribing to {', '.join(filters[:10])}")


def _store_warnings(plant: Plant) -> list[str]:
    if isinstance(plant.store, Path):
        unused = "shards need a store in PostgreSQL: on SQLite one daemon runs all charts"
        return [unused] * (len(set(plant.placed.values())) > 1)
    from nextsample.cli.nodes import database_warnings  # the driver, only where used

    return database_warnings(plant.store)


def _respelt_names(plant: Plant) -> Iterator[str]:
    """YAML takes `010` and `4.10` for numbers."""
    document = Document(plant.path)
    for key in document.data["charts"]:
        written = rf"[\s{{,]{re.escape(str(key))} *:"
        if not isinstance(key, str) and not re.search(written, document.text):
            yield f"a chart's name is read as the number {key}: if that is wrong, put it in quotes"


def _doubtful_tolerances(plant: Plant) -> Iterator[str]:
    for spec in plant.charts.values():
        for product, tolerances in spec.tolerances.items():
            for sentence in off_centre(tolerances, spec.designs[product].design):
                yield f"{spec.name}{product and f', product {product}'}: {sentence}"


def _check_receivers(plant: Plant, send: bool, json: bool) -> None:
    """One that fails does not keep the others from being tried."""
    if send and not plant.notify:
        raise UserError(f"{plant.path} has no receiver to send to: add one under `notify`")
    problems = []
    for number, receiver in enumerate(plant.notify, 1):
        try:
            sender.connect(receiver)
            if send:
                sender.send(receiver, messages.trial(plant))
                print(
                    f"notify {number} has taken the test message.",
                    file=sys.stderr if json else None,
                )
        except UserError as error:
            problems.append(one_line(f"notify {number}: {error}"))
    if problems:
        raise UserError("\n".join(problems))


def _summary(spec: ChartSpec, prefix: str) -> Payload:
    def where(source: Source) -> str:
        if node := source.sparkplug:
            return "Sparkplug " + "/".join(filter(None, (node.group, node.node, node.device)))
        return source.topic or f"{prefix}/{spec.name}/sample"

    first = next(iter(spec.designs.values()))
    return {
        "chart": spec.name,
        "kind": first.kind,
        "design": spec.hash,
        "limits": plotted_limits(first),
        "products": [product for product in spec.designs if product],
        "sampling": spec.sampling,
        "sources": [where(source) for source in spec.sources],
    }
