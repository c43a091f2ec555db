"""What is wrong with a history, and what each fault costs the textbook's limits in false alarms."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from nextsample.charts.wording import rounded
from nextsample.design.base import AnyModel
from nextsample.design.phase1.assumptions import ROBUST, name_columns
from nextsample.design.phase1.estimate import Caution, Check, Study
from nextsample.design.process.base import Trait
from nextsample.design.process.measured import Measured
from nextsample.design.process.rates import Process, Rates

NO_PROMISE = ("drift", "short_history")
_CERTAIN, _COLLINEAR, _SLIP = 0.9, 100, 0.1


def further_checks(study: Study, process: Process, model: AnyModel) -> Iterator[Check]:
    """Those that need the fitted process."""
    codes, level = {caution.code for caution in study.cautions}, process.streams[0]
    variables = model.chart.routine.variables

    def of(names: list[str]) -> str:
        return f" of {name_columns(names)}" if len(variables) > 1 else ""

    pooled = isinstance(level, Measured) and level.trait is Trait.LEVEL and level.freedom
    if pooled:
        yield _check_lots(cast(Measured, level), "dependent_readings" in codes)
    if not codes & {"autocorrelated", "calibrated"} and (names := level.dependent):
        message = f"The samples{of(names)} are autocorrelated, following each other in long waves"
        caution = Caution("autocorrelated", message)
        yield Check("The samples have no long memory", "they have", caution, _DEPENDENT, ROBUST)
    if len(variables) > 1:
        yield _check_collinearity(model)
    names = [name for stream in process.streams for name in stream.drifting]
    what = (
        "level"
        if level.drifting and getattr(level, "trait", None) is not Trait.SPREAD
        else "spread"
    )
    yield Check(
        "The process has a usual level",
        "it drifts" if names else "no drift was seen",
        Caution("drift", f"The {what}{of(names)} drifts through the history") if names else None,
        _DEPENDENT,
        "No promise can be made, since a drift has no usual level to return to. Use a steadier or "
        "much longer stretch, or remove the cause first.",
    )


_DEPENDENT = Trait.DEPENDENCE | Trait.LEVEL


def _check_lots(level: Measured, alike: bool) -> Check:
    ratio = float(level.sds[np.abs(np.log(level.sds)).argmax()])
    finding = f"the subgroup means vary {ratio:.2f} times as much as their readings explain"
    check = Check("Subgroups differ by chance alone", finding)
    if level.rescaled < _CERTAIN or abs(ratio - 1) < 0.1:
        return check
    opening = f"Lots differ{', or seem to since their readings are alike' * alike}"
    opening = opening if ratio > 1 else "Each subgroup mixes different sources"
    caution = Caution("between_lots", f"{opening}: {finding}")
    return check._replace(caution=caution, traits=Trait.LEVEL, advice=ROBUST)


def _check_collinearity(model: AnyModel) -> Check:
    """The cost lies in the future, so it is that of a small slip in the most dependent variable."""
    (law,), names = model.laws(model.chart.design), model.chart.routine.variables
    inflation = np.diag(np.linalg.inv(law.correlation))
    worst = int(inflation.argmax())
    finding = f"the others explain all but {rounded(100 / inflation[worst], 2)}% of the variance"
    check = Check("No variable follows from the others", f"at most, {finding} of one")
    if inflation[worst] < _COLLINEAR:
        return check
    slip = _SLIP * np.eye(len(names))[worst]
    ratio = model.in_control.ats / model.run_lengths(slip).ats
    tied = [names[j] for j in np.argsort(-inflation) if inflation[j] >= _COLLINEAR / 2]
    message = (
        f"{name_columns(tied)} {'are' if tied[1:] else 'is'} nearly collinear ({finding} of "
        f"{name_columns(tied[:1])}), so if that gauge slips by {_SLIP:g}σ, {_cost(ratio)}. The "
        "stated delay is for one variable that moves alone; a real shift moves these together, and "
        "takes as long as on a chart without one of them. Leave it out of --columns, unless that "
        "relation is what you want to watch."
    )
    return check._replace(caution=Caution("collinear", message))


def _cost(ratio: float) -> str:
    if 0.75 < ratio < 1.3:
        return "false alarms come about as often as stated"
    if ratio < 1:
        times = rounded(1 / max(ratio, 0.1), 2) if ratio > 0.1 else "over 10"
        return f"false alarms come {times} times less often than stated, and real ones late"
    return f"false alarms come {rounded(ratio, 2)} times as often as stated"


def findings(study: Study, overall: Rates, rates: Callable[[Trait], Rates]) -> list[dict[str, Any]]:
    """Each fault in one sentence with its cost. Where there are several, each is tried alone."""
    faults = [(c.caution, c.traits) for c in study.checks if c.caution and c.traits]
    found = []
    for caution, traits in faults:
        ratio = (rates(traits) if faults[1:] else overall).median
        alone = ", by this fault alone," if faults[1:] and ratio >= 1.3 else ""
        message = f"{caution.message}, so{alone} with textbook limits {_cost(ratio)}."
        found.append({"code": caution.code, "message": message, "ratio": ratio})
    return found
