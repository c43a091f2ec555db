"""The design for one characteristic: from its history, or else one that learns."""

from typing import Any, NamedTuple

from nextsample.design.build import design_from
from nextsample.design.phase1.history import History
from nextsample.design.request import silent
from nextsample.errors import UserError
from nextsample.parsing.durations import format_duration
from nextsample.planning.control_plan.rows import Characteristic

_SAMPLES_TO_LEARN, _READINGS_TO_LEARN = 25, 100
_NOMINAL_WAIT = 3600
_LARGEST_FOR_RANGES = 9


class Drafted(NamedTuple):
    content: dict[str, Any]
    """Of a design file."""
    notes: list[str]


def sampling_keys(wanted: Characteristic) -> dict[str, Any]:
    measured = "xbar_s" if wanted.n > _LARGEST_FOR_RANGES else "xbar_r"
    kind = "p" if wanted.is_counted else "individuals" if wanted.n == 1 else measured
    interval = format_duration(wanted.interval or _NOMINAL_WAIT)
    return {"kind": kind, "n": wanted.n, "interval": interval}


def learning(wanted: Characteristic) -> dict[str, Any]:
    samples = max(_SAMPLES_TO_LEARN, _READINGS_TO_LEARN // max(wanted.n, 2))
    return {"version": 1, **sampling_keys(wanted), "learn": samples, **wanted.tolerance}


def from_history(wanted: Characteristic, history: History) -> Drafted:
    options = sampling_keys(wanted) | wanted.tolerance
    kind, notes = options.pop("kind"), []
    if wanted.interval is None and history.spacing:
        options["interval"] = format_duration(history.spacing)
    is_smaller = history.usual_size < wanted.n and not wanted.is_counted
    if is_smaller:
        notes.append(
            f"The history has samples of {history.usual_size}, so the design is not robust."
        )
    try:
        design = design_from(kind, history, options | {"robust": not is_smaller}, silent)
    except UserError as error:
        problem = str(error).removeprefix(f"{history.name}: ")
        return Drafted(learning(wanted), [f"The history gives no limits: {problem}."])
    warnings = {x["code"]: _first_sentence(x["message"]) for x in design.provenance["warnings"]}
    if "off_centre" in warnings:
        return Drafted(learning(wanted), [f"{warnings['off_centre']} The history was not used."])
    return Drafted(design.to_dict(), [*notes, *warnings.values()])


def _first_sentence(text: str) -> str:
    return text.partition(". ")[0].partition(", so with textbook")[0].removesuffix(".") + "."
