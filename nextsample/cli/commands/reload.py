"""nextsample reload"""

import orjson

from nextsample.adapters.store.sqlite.lock import is_in_use
from nextsample.adapters.store.sqlite.reader import open_journal
from nextsample.cli.arguments import Json, PlantFile, Wait, duration_of
from nextsample.cli.output import print_json, say
from nextsample.config.plant import store_of
from nextsample.config.store import Database
from nextsample.daemon.local import request_files
from nextsample.errors import UserError
from nextsample.monitor.events import PLANT
from nextsample.protocols.cluster import Cluster


def reload(plant: PlantFile, wait: Wait = "2m", json: Json = False) -> None:
    """Have the running daemon load its plant file again, and say whether it was taken."""
    seconds, folder = duration_of("--wait", wait), store_of(plant)
    if isinstance(folder, Database):
        _reload_nodes(folder, seconds, json)
        return
    if not is_in_use(folder):
        raise UserError(
            f"no daemon is running on the store {folder}. If you have changed `store`, restart it"
        )
    given = str(plant.resolve())
    if (own := request_files.ask(folder, "reload", given, seconds)) != given:
        raise UserError(f"the daemon has another plant file, so nothing was reloaded: {own}")
    with open_journal(folder) as journal:
        entries = journal.entries(PLANT, ["notice"], newest_first=True)
        notices = (orjson.loads(entry.payload) for entry in entries)
        outcome = next((n for n in notices if n["event"] in ("reloaded", "reload_failed")), None)
    if outcome is None:
        raise UserError("the outcome has already left the journal: see the daemon's log")
    if json:
        print_json(outcome)
    if outcome["event"] != "reloaded":
        raise UserError(outcome["detail"])
    if not json:
        say(outcome["detail"])


def _reload_nodes(database: Database, seconds: float, json: bool) -> None:
    """Each reads its own file."""
    from nextsample.daemon.cluster import remote  # the driver, only where used

    nodes = remote.reload(database, seconds)
    for node in nodes:
        event = "reload_failed" if node.reload_problem else "reloaded"
        detail = node.reload_problem or node.reload_outcome
        if json:
            print_json({"node": node.name, "event": event, "detail": detail})
        elif not node.reload_problem:
            say(f"{node.name}: {detail}")
    problems = [
        f"{node.name} keeps its old configuration: {node.reload_problem}"
        for node in nodes
        if node.reload_problem
    ]
    if problems := [
        *problems,
        *filter(None, [Cluster(nodes).disagreement(), Cluster(nodes).unserved()]),
    ]:
        raise UserError("\n".join(problems))
