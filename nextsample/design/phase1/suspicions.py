"""Signs that a history is not what its user takes it for."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.diagnosis import Array
from nextsample.charts.registry import ESTIMATED
from nextsample.charts.stepper import Stepper
from nextsample.charts.wording import listed
from nextsample.design.base import AnyModel
from nextsample.design.options import flag
from nextsample.design.phase1.assumptions import gauge_step
from nextsample.design.phase1.estimate import Caution, Mask, Study, name_samples, numbered
from nextsample.design.phase1.history import History
from nextsample.design.request import DesignRequest
from nextsample.errors import Rejected

_MOST_REPLAYED = 5000


def suspicions(study: Study, model: AnyModel, request: DesignRequest) -> Iterator[Caution]:
    history, rows = study.history, np.flatnonzero(study.used)
    yield from (Caution(*caution) for caution in history.cautions)
    if study.keys.get("p", 0) > 0.5:
        yield Caution(
            "suspect_values",
            f"{study.keys['p']:.0%} of the items count as defective. If the column holds the good "
            "ones, name the value of a bad one with --defective.",
        )
    owners = np.repeat(rows, [len(history.groups[int(i)]) for i in rows])
    for values in () if study.tally else np.vstack([history.groups[int(i)] for i in rows]).T:
        for odd, why in (_codes(values), _lost_marks(values)):
            if odd.any():
                samples = name_samples(numbered(np.isin(np.arange(len(study.used)), owners[odd])))
                yield Caution("suspect_values", f"Look at {samples}: {why}.")
                break
    if "sigma" in study.keys and not request.options.robust:
        step, sigma = gauge_step(history.means[study.used, None])[0], study.keys["sigma"]
        if history.usual_size == 1 and step > 3 * sigma:
            yield Caution(
                "coarse_gauge",
                f"The gauge is coarse: σ is only {sigma / step:.2g} of its step of {step:.3g}, so "
                "every reading but the usual one signals. Leaving those out would leave constant "
                "data: use --robust, or a finer gauge.",
            )
    if given := sorted(ESTIMATED & request.keys.keys()):
        signals = count_signals(model.chart, history, study.used)
        if signals > study.signals.sum() + 3 * study.samples / model.in_control.arl:
            yield Caution(
                "other_limits",
                f"With the given {listed([*map(flag, given)])}, the chart signals on {signals} of "
                f"the history's {min(study.samples, _MOST_REPLAYED)} samples. The stated false "
                "alarms hold only once the process runs as given.",
            )


def count_signals(chart: AnyChart, history: History, used: Mask) -> int:
    stepper, signals = Stepper(chart, 0.0), 0
    for i in np.flatnonzero(used)[-_MOST_REPLAYED:]:
        with suppress(Rejected):
            step = stepper.add(history.measurement(int(i), chart), stepper.instruction.due)
            signals += step.signal is not None
    return signals


def _codes(values: Array) -> tuple[Mask, str]:
    """One value, over and over, far beyond the rest."""
    for code in (values.min(), values.max()):
        rest = values[values != code]
        if len(values) - len(rest) > 1 and len(np.unique(rest)) >= 5:
            low, high = np.quantile(rest, [0.05, 0.95])
            if np.abs(rest - code).min() > 4 * (high - low):
                cure = f"If it stands for no reading, give --missing {code:g}"
                return values == code, f"{code:g} comes again and again, far from all else. {cure}"
    return np.zeros(len(values), dtype=bool), ""


def _lost_marks(values: Array) -> tuple[Mask, str]:
    """Values that fit the rest but for a power of ten."""
    usual = float(np.quantile(values, 0.5, method="lower"))
    with np.errstate(all="ignore"):
        logs = np.log10(values / usual)
    if not np.isfinite(logs).all():
        return np.zeros(len(values), dtype=bool), ""
    powers = np.rint(logs)
    fits = np.quantile(np.abs(logs - powers), 0.95) < 0.1
    odd = (powers != 0) & (np.abs(logs - powers) < 0.1) & fits
    example = values[odd][0] if odd.any() else 0
    return odd, f"{example:g} among values near {usual:g} seems to have its decimal mark misplaced"
