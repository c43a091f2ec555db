"""What a plan changes in a plant file and its designs, whether or not they exist yet.

A record beside the designs holds the plan as it was last imported. Whatever differs from that in
the files is a hand edit.
"""

import json
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from nextsample.adapters.store.opening import open_journal
from nextsample.charts.tolerances import ToleranceKeys
from nextsample.config.design_file import stated_ats0
from nextsample.config.document import Document
from nextsample.config.plant import load_plant
from nextsample.design.design_file import as_yaml, write_files
from nextsample.design.request import Progress
from nextsample.errors import UserError
from nextsample.monitor.limits.baselines import spec_in_force
from nextsample.parsing.durations import describe_duration, parse_duration
from nextsample.planning.control_plan.rows import Characteristic
from nextsample.planning.importing import designs, edits
from nextsample.planning.importing.layout import Placed, place, plant_keys
from nextsample.planning.importing.measurements import Measurements, history_of

RECORD_VERSION = 1
_SAMPLING = ("kind", "n", "interval")


@dataclass
class Outcome:
    placed: Placed
    change: str
    """`new`, `changed`, `same` or `removed`."""
    content: MutableMapping[str, Any] = field(default_factory=dict)
    """Of its design. Empty if it was removed by hand."""
    changes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Revision:
    def __init__(self, path: Path, plan: Sequence[Characteristic]) -> None:
        self._path, folder = path, f"{path.stem}-designs"
        self._record = path.parent / folder / "imported.json"
        self.exists = path.exists()
        self._plant: MutableMapping[str, Any] = edits.load(path) if self.exists else {"version": 1}
        self._before = {x.key: x for x in _recorded(self._record)} if self.exists else {}
        self.placed = place(plan, list(self._before.values()), folder)
        self.outcomes: list[Outcome] = []
        self.conflicts: list[str] = []
        self._files: dict[Path, str] = {}
        self.baselines = self._stored_baselines()

    def _stored_baselines(self) -> dict[tuple[str, str], dict[str, Any]]:
        found = {}
        with suppress(UserError):  # no plant or no store yet
            plant = load_plant(self._path)
            with open_journal(plant.store) as journal:
                records = journal.records()
            for spec in (spec_in_force(each, records) for each in plant.charts.values()):
                for product in spec.rebaselined:
                    promise = {"performance": {"ats0": spec.promises.get(product)}}
                    found[spec.name, product] = spec.designs[product].design | promise
        return found

    def work_out(self, past: Measurements | None, progress: Progress) -> None:
        wanted = {each.key for each in self.placed}
        gone = [x for x in self._before.values() if x.key not in wanted]
        kept = [*self.placed, *filter(self._design_of, gone)]
        old = [x for x in self._before.values() if x.key in wanted or x in kept]
        for key in ("stations", "charts"):
            self._plant[key] = self._plant.get(key) or {}
        self.conflicts += edits.merge(self._plant, plant_keys(old), plant_keys(kept))
        for number, each in enumerate(self.placed):
            progress("Designing the charts", number / len(self.placed))
            self.outcomes.append(self._outcome(each, past, number))
        note = "It is no longer in the plan, and runs on until you remove it from the plant file."
        self.outcomes += [Outcome(each, "removed", notes=[note]) for each in kept[len(wanted) :]]
        record = {"version": RECORD_VERSION, "rows": [asdict(each) for each in kept]}
        self._files[self._record] = json.dumps(record, ensure_ascii=False, indent=1) + "\n"
        self._files[self._path] = edits.dump(self._path, self._plant)

    def _design_of(self, each: Placed) -> Any:
        """What the plant file has in its place: a file's name, or keys."""
        chart: Any = self._plant
        for key in (
            "charts",
            each.chart,
            *(("products", each.product) if each.product else ("design",)),
        ):
            chart = (
                {str(k): v for k, v in chart.items()}.get(key) if isinstance(chart, dict) else None
            )
        return chart

    def _outcome(self, each: Placed, past: Measurements | None, number: int) -> Outcome:
        wanted, old, named = each.characteristic, self._before.get(each.key), self._design_of(each)
        changes = list(_changes(old.characteristic, wanted)) if old else []
        outcome = Outcome(each, "changed" if changes else "same" if old else "new", {}, changes)
        if named is None:
            outcome.notes.append("It was removed from the plant file by hand, and stays out.")
            return outcome
        path = self._path.parent / named if isinstance(named, str) else None
        is_new = path is not None and not path.exists()
        content = designs.learning(wanted) if is_new else edits.load(path) if path else named
        before = json.dumps(content, default=str)
        outcome.content, was = content, old.characteristic if old else None
        outcome.notes += wanted.notes if outcome.change != "same" else ()
        if not is_new:
            kept = edits.merge(content, was.tolerance if was else {}, wanted.tolerance)
            outcome.notes += [f"{sentence}." for sentence in kept]
            if was and (why := _why_outdated(was.tolerance, wanted.tolerance)):
                self._learn_again(outcome, why)
            else:
                self._resample(outcome, designs.sampling_keys(was or wanted))
        usual = designs.learning(wanted) | {"learn": content.get("learn")}
        is_plain = dict(content) == usual and each.key not in self.baselines
        if past and is_plain:
            history, notes = history_of(past, number, wanted)
            drafted = designs.from_history(wanted, history) if history else None
            outcome.notes += [*notes, *(drafted.notes if drafted else ())]
            if drafted and "learn" not in drafted.content:
                content.clear()
                content.update(drafted.content)
                outcome.changes += [] if is_new else ["limits from the history"]
        if outcome.changes and outcome.change == "same":
            outcome.change = "changed"
        if path and (is_new or before != json.dumps(content, default=str)):
            self._files[path] = as_yaml(content) if is_new else edits.dump(path, content)
        return outcome

    def _resample(self, outcome: Outcome, old: dict[str, Any]) -> None:
        """Limits hold at any interval, but only for their own sample size."""
        content, wanted = outcome.content, outcome.placed.characteristic
        new = designs.sampling_keys(wanted)
        if new == old:
            return
        if any(content.get(key) != old[key] for key in _SAMPLING) or "short" in content:
            outcome.notes.append("Its design was changed by hand, and keeps its size and interval.")
            return
        if baseline := self.baselines.pop(outcome.placed.key, None):
            content.pop("learn", None)
            content.update(baseline)
        if "learn" in content:
            content.update(new)
            outcome.notes.append("It starts learning again.")
        elif new["n"] == old["n"]:
            ratio = parse_duration(new["interval"]) / parse_duration(old["interval"])
            promise = stated_ats0(content.pop("performance", None))
            content.update(new, **({"performance": {"ats0": promise * ratio}} if promise else {}))
        else:
            self._learn_again(outcome, f"they were for samples of {old['n']}")

    def _learn_again(self, outcome: Outcome, why: str) -> None:
        content, keys = outcome.content, designs.learning(outcome.placed.characteristic)
        keys |= {key: content[key] for key in ToleranceKeys.model_fields if key in content}
        if "learn" in content:  # under the same keys, a running chart would keep what it has learnt
            keys["learn"] = content["learn"] + 1
        content.clear()
        content.update(keys)
        self.baselines.pop(outcome.placed.key, None)
        outcome.notes.append(f"Its limits are dropped, since {why}.")

    def write(self) -> None:
        """All of it, or nothing if the plant would not load for its hand edits."""
        old = {path: path.read_bytes() if path.exists() else None for path in self._files}
        try:
            self._record.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(f"{self._record.parent}: cannot be made: {error.strerror}") from None
        write_files({p: text for p, text in self._files.items() if old[p] != text.encode()})
        try:
            if self.exists:
                load_plant(self._path)
        except UserError as error:
            for path, content in old.items():
                path.unlink() if content is None else path.write_bytes(content)
            raise UserError(
                f"nothing was changed, since the plant would not load: {error}"
            ) from None


def _why_outdated(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """Limits describe a process, and this asks for another."""
    if old.get("unit") and new.get("unit") not in (None, old["unit"]):
        return f"they were in {old['unit']}"
    if {"lsl", "usl"} <= old.keys() & new.keys():
        before, after = (x.get("nominal", (x["lsl"] + x["usl"]) / 2) for x in (old, new))
        if abs(after - before) > (old["usl"] - old["lsl"]) / 2:
            return f"they were for parts of {before:g}"
    return None


def _recorded(path: Path) -> list[Placed]:
    if not path.exists():
        return []
    document = Document(path)
    document.check_version(document.data, RECORD_VERSION)
    try:
        rows = document.data["rows"]
        return [
            Placed(**x | {"characteristic": Characteristic(**x["characteristic"])}) for x in rows
        ]
    except (KeyError, TypeError):
        raise UserError(
            f"{path} is damaged: restore it, or remove it to keep the plant as it is"
        ) from None


def _changes(old: Characteristic, new: Characteristic) -> Iterator[str]:
    def shown(x: Characteristic) -> dict[str, Any]:
        keys = {key: getattr(x, key) for key in ("station", "n", "gauge", "reaction")}
        return x.tolerance | keys | {"frequency": x.interval and describe_duration(x.interval)}

    before, after = shown(old), shown(new)
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            a, b = ("none" if x.get(key) in (None, "") else x[key] for x in (before, after))
            yield f"{key} {a} → {b}"
