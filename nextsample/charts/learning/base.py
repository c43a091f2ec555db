"""Self-starting charts (Hawkins 1987): each sample is judged by what those before it predict.

That gives independent normal scores, so the rate of false alarms is known from the first. Kinds
that look for small shifts put the scores through a CUSUM or an EWMA; the others signal on one
sample.

A value beyond its limit is learnt only as far as that limit. Leaving it out would make limits that
are too narrow by chance stay so. After `learn` samples the estimates stand, so that they cannot
follow a drift.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self, cast

from pydantic import ConfigDict, Field, model_validator
from scipy import special

from nextsample.charts.base import AnyChart, Chart, Panel, Region, Sample, Signal, Step
from nextsample.charts.kinds.cusum import Cusum
from nextsample.charts.kinds.ewma import Ewma
from nextsample.charts.parameters import Real, Size
from nextsample.charts.samples import Subgroup
from nextsample.charts.schedule import Request
from nextsample.charts.wording import counted
from nextsample.parsing.durations import Duration

LABELS = {"mean": "Subgroup mean", "value": "Value", "sd": "Standard deviation", "cv": "CV"}
LABELS |= {"count": "Count", "u": "Count per unit", "p": "Share defective"}
_WITH_MEMORY = ("cusum", "ewma", "synthetic_xbar", "cv_cusum", "cv_ewma")
_USUAL_K = 0.5


class Learnt(NamedTuple):
    samples: int = 0
    sums: Sequence[float] = ()
    scores: Sequence[Any] = ()
    """The state of the chart of scores."""


class Judged(NamedTuple):
    """One value of a sample, beside what was predicted of it."""

    name: str
    value: float
    low: float | None
    usual: float
    high: float
    score: float = 0.0

    @property
    def believed(self) -> float:
        return min(self.value if self.low is None else max(self.value, self.low), self.high)


def normal_score(below: float, above: float) -> float:
    """From the chances of a lower and of a higher value. The smaller is the more exact."""
    return math.copysign(min(8.0, -float(special.ndtri(min(below, above)))), below - above)


def decision_interval(k: float, arl0: float) -> float:
    """The h of a two-sided CUSUM, from Siegmund's approximation."""
    wanted, x = 4 * k * k * arl0, 1.0
    for _ in range(200):
        x = math.log(wanted + x + 1)
    return max(0.1, x / (2 * k) - 1.166)


class Learning(Chart[Learnt, Sample]):
    """Its further keys are those of its `kind`, and are kept for the design that will follow."""

    model_config = ConfigDict(extra="allow")

    title = "Self-starting"
    learn: Annotated[Size, Field(ge=3, le=10_000)]
    n: Size = 1
    interval: Duration
    arl0: Annotated[Real, Field(ge=10, le=1e9)] = 370

    @model_validator(mode="after")
    def _has_a_chart_of_scores(self) -> Self:
        _ = self.scores  # building it checks the keys that it takes
        return self

    @abstractmethod
    def statistics(self, sample: Sample) -> dict[str, float]:
        """The main one first."""

    @abstractmethod
    def judge(self, state: Learnt, sample: Sample) -> list[Judged]:
        """Those of its values of which enough is known."""

    @abstractmethod
    def sums_with(self, state: Learnt, sample: Sample, values: dict[str, float]) -> list[float]: ...

    @abstractmethod
    def shown(self, value: float, judged: Judged) -> str: ...

    def has_estimates(self, state: Learnt) -> bool:
        return True

    @cached_property
    def scores(self) -> AnyChart | None:
        if self.kind not in _WITH_MEMORY:
            return None
        given, unit = self.model_extra or {}, {"mean": 0, "sigma": 1, "interval": "1h"}
        if self.kind.endswith("ewma") and {"weight", "k"} <= given.keys():
            return Ewma.model_validate(unit | {key: given[key] for key in ("weight", "k")})
        keys = {"k": _USUAL_K, "h": 1, "headstart": 0}
        if self.kind.endswith("cusum"):
            keys |= {key: given[key] for key in ("k", "h", "headstart") if key in given}
        chart = Cusum.model_validate(unit | keys)
        if "h" in given:
            return chart
        h = decision_interval(max(chart.k, 0.05), self.arl0)
        return Cusum.model_validate(unit | keys | {"h": round(h, 3), "headstart": 0})

    @property
    def ats0(self) -> float | None:
        """None where the keys set the limit themselves."""
        has_own_limit = isinstance(self.scores, Ewma) or "h" in (self.model_extra or {})
        return None if has_own_limit else self.arl0 * self.interval

    def progress(self, state: Learnt) -> tuple[int, int]:
        """A gauge that has not moved yet keeps the chart learning."""
        needed = self.learn if self.has_estimates(state) else max(self.learn, state.samples + 1)
        return state.samples, max(needed, state.samples)

    @cached_property
    def limits(self) -> dict[str, float]:
        return {}

    @cached_property
    def routine(self) -> Request:
        return Request(self.interval, "routine", max(1, round(self.n)))

    @property
    @abstractmethod
    def watched_names(self) -> list[str]:
        """The main one first."""

    @property
    def panels(self) -> tuple[Panel, ...]:
        names = self.watched_names
        if self.scores:
            own = Panel(LABELS[names[0]], (names[0],), (), centre="usual")
            return self.scores.panels[0], own
        return tuple(
            Panel(LABELS[name], (name,), (f"{part}lcl", f"{part}ucl"), (), f"{part}centre")
            for name, part in zip(names, ("", "spread_"), strict=False)
        )

    def start(self) -> Learnt:
        return Learnt()

    def restart(self, state: Learnt) -> Learnt:
        return state._replace(scores=())

    def step(self, state: Learnt, sample: Sample) -> Step[Learnt]:
        statistics, judged = self.statistics(sample), self.judge(state, sample)
        limits: dict[str, float] = {}
        signal, scores, before = None, state.scores, state.samples
        if self.scores and judged:
            inner = self.scores.restore(scores) if scores else self.scores.start()
            step = self.scores.step(
                inner, Subgroup(cast(Any, sample).time, judged[0].score, None, None)
            )
            statistics |= {name: x for name, x in step.statistics.items() if name != "mean"}
            limits, scores = step.limits | {"usual": judged[0].usual}, list(step.state)
            if step.signal:
                side = step.signal.diagnosis["side"]
                signal = self._explain(judged[0], side, before, step.signal)
        for each in () if self.scores else judged:
            part = "spread_" * (each.name != self.watched_names[0])
            ends = {"lcl": each.low, "centre": each.usual, "ucl": each.high}
            limits |= {part + key: x for key, x in ends.items() if x is not None}
            if each.believed != each.value and signal is None:
                signal = self._explain(each, "high" if each.value > each.high else "low", before)
        state = state._replace(scores=scores)
        if before < self.progress(state)[1]:
            values = statistics | {each.name: each.believed for each in judged}
            state = Learnt(before + 1, self.sums_with(state, sample, values), scores)
        region = Region.SIGNAL if signal else Region.CENTRAL
        return Step(state, statistics, limits, region, self.routine, signal)

    def _explain(
        self, judged: Judged, side: str, samples: int, inner: Signal | None = None
    ) -> Signal:
        label = LABELS[judged.name].removeprefix("Subgroup ")
        subject = f"The {label if label.isupper() else label.lower()}"
        moved = f"has {'risen' if side == 'high' else 'fallen'}" if inner else f"is too {side}"
        value, usual = self.shown(judged.value, judged), self.shown(judged.usual, judged)
        figures = f"{'the latest is ' * bool(inner)}{value} against {usual}"
        figures += f" in the first {counted(samples, 'sample')}"
        diagnosis = {"side": side, "learnt_from": samples}
        return Signal(f"{subject} {moved}", figures, diagnosis, inner.since if inner else None)
