"""Whether a history was in control, and which of its samples are plainly mistakes."""

import numpy as np
from scipy import special

from nextsample.charts.diagnosis import Array
from nextsample.design.phase1.estimate import Caution, Check, Mask, Study, name_samples, numbered

_FEW_EXPECTED, _LEVEL = 0.25, 0.01
_WILD, _APART = 6, 2.5


def wild_samples(study: Study, used: Mask) -> Mask:
    """Those so far from all the others that no tail accounts for them, such as a slipped comma."""
    wild = np.zeros(len(used), dtype=bool)
    for plot in study.plots[: study.judged]:
        rows = np.flatnonzero(used & np.isfinite(plot.values))
        # T² is a square, and would make a long tail look wild.
        values = np.sqrt(plot.values[rows]) if "variables" in study.keys else plot.values[rows]
        wild[rows[_wild(values)]] = True
    return wild


def _wild(values: Array) -> list[int]:
    distances = np.abs(values - np.median(values))
    order = np.argsort(-distances)
    for count in range(min(max(1, len(values) // 20), 20, len(values) - 10), 0, -1):
        nearest, scatter = distances[order[count - 1]], values[order[count:]].std()
        if scatter and nearest > max(_WILD * scatter, _APART * distances[order[count]]):
            return [int(i) for i in order[:count]]
    return []


def check_control(study: Study, wild: Mask, robust: bool) -> Check:
    """A long history has samples outside its limits by chance, and a faulty one many more."""
    assumption, signals = "The process was in control", numbered(study.signals)
    plots = study.plots[: study.judged]
    tail = sum(plot.tail for plot in plots)
    expected = study.samples * tail
    finding = f"{len(signals) or 'none'} of {study.samples:,} samples outside the limits"
    if expected >= 1:
        finding += f", where chance explains about {expected:.0f}"
    faults = any(check.caution and check.traits for check in study.checks)
    far = numbered(np.any([plot.far_outside for plot in plots], axis=0) & study.used)
    too_many = (
        expected < _FEW_EXPECTED
        or special.bdtrc(len(signals) - 1, study.samples, min(tail, 1)) < _LEVEL
    )
    if wild.any():
        done = "The design and its" if robust else "They distort these limits, and the"
        message = (
            f"The history was out of control at {name_samples(numbered(wild))}, far from all the "
            f"rest. {done} expected false alarms leave such samples out. Correct the file, or use "
            "--exclude."
        )
    elif not signals or not (too_many or far) or (faults and robust):
        return Check(assumption, finding)
    elif faults:
        message = (
            f"The history has {finding}: {name_samples(signals)}. Its other faults may explain "
            "that, so leave out only samples whose cause you know. Dropping the rest would narrow "
            "the limits and add false alarms."
        )
    else:
        chance = f" Chance alone explains about {expected:.0f}." if expected >= 1 else ""
        named = f"{name_samples(signals)}.{chance}" if too_many else f"{name_samples(far)}."
        trim = "; --trim drops all such samples" if too_many and not robust else ""
        message = (
            f"The history was out of control at {named} Where you know the cause, leave the sample "
            f"out with --exclude{trim}."
        )
    return Check(assumption, finding, Caution("out_of_control", message))
