"""Changing a file that people change too: its comments stay, and so does what they have set."""

import io
import json
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from nextsample.config.document import Document
from nextsample.design.options import spelled


def _yaml() -> YAML:
    yaml = YAML(pure=True)
    yaml.width, yaml.preserve_quotes = 4096, True
    yaml.indent(mapping=2, sequence=4, offset=2)
    return yaml


def load(path: Path) -> MutableMapping[str, Any]:
    document = Document(path)
    return document.data if path.suffix.lower() == ".json" else _yaml().load(document.text)


def dump(path: Path, content: Mapping[str, Any]) -> str:
    if path.suffix.lower() == ".json":
        return json.dumps(content, ensure_ascii=False, indent=2) + "\n"
    _yaml().dump(content, text := io.StringIO())
    return text.getvalue()


def merge(
    present: MutableMapping[str, Any],
    old: Mapping[str, Any],
    new: Mapping[str, Any],
    place: str = "",
) -> Iterator[str]:
    """Make the change from `old` to `new`. Yields each hand edit that stands against it."""
    for key in {**new, **old}:
        # A key such as 4711 is a number unless it is in quotes.
        own = next((each for each in present if str(each) == key), key)
        has, was, wanted = present.get(own), old.get(key), new.get(key)
        if was == wanted or has == wanted:
            continue
        if isinstance(has, MutableMapping) and all(
            isinstance(x or {}, dict) for x in (was, wanted)
        ):
            yield from merge(has, was or {}, wanted or {}, f"{place}{key}.")
            if not has:
                del present[own]
        elif isinstance(has, list) and all(isinstance(x or [], list) for x in (was, wanted)):
            kept = [x for x in has if x in (wanted or ()) or x not in (was or ())]
            has[:] = kept + [x for x in wanted or () if x not in (*has, *(was or ()))]
            if not has:
                del present[own]
        elif has != was:
            mine = "left out" if has is None else f"at {spelled(has)}"
            plans = (
                "none" if wanted is None else "it" if isinstance(wanted, dict) else spelled(wanted)
            )
            yield f"{place}{key} stays {mine}, as set by hand, where the plan has {plans}"
        elif wanted is None:
            del present[own]
        else:
            present[own] = wanted
