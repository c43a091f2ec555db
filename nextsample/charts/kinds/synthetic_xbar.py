"""X̄ with a conforming run length (Lim & Kim).

A subgroup is nonconforming when |x̄ − μ| > kσ/√n. The CRL counts the samples since the previous
nonconforming one, the present one included, and a nonconforming sample with CRL ≤ `crl_limit`
signals. So does any sample beyond `outer_k`. A fresh chart counts sample 0 as nonconforming.

>>> from nextsample import Run, SyntheticXbar
>>> run = Run(SyntheticXbar(mean=0, sigma=1, n=1, k=2, crl_limit=2, interval="1h"))
>>> [run.add(x).region for x in (0, 0, 2.5, 2.5)]
['central', 'central', 'warning', 'signal']
"""

from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from nextsample.charts.base import Panel, Region, Signal, Step
from nextsample.charts.families.mean import MeanChart
from nextsample.charts.maths.rounding import limit_at
from nextsample.charts.parameters import Positive, Real, Size
from nextsample.charts.samples import Measurement, Subgroup, read_subgroup
from nextsample.charts.schedule import Request
from nextsample.charts.wording import figure, resolving
from nextsample.parsing.durations import Duration


class Conforming(NamedTuple):
    run: int = 0
    """Conforming samples since the last nonconforming one."""
    observed: bool = False
    """Whether that was a real sample, and not the sample 0 that a fresh chart assumes."""


_AFTER_NONCONFORMING = Conforming(0, True)


class SyntheticXbar(MeanChart[Conforming, Subgroup]):
    """Watches a mean, and signals when stray subgroups come close together."""

    title = "Synthetic X̄"
    kind: Literal["synthetic_xbar"] = "synthetic_xbar"
    k: Annotated[Real, Field(ge=0)]
    crl_limit: Size
    outer_k: Positive | None = None
    interval: Duration

    @model_validator(mode="after")
    def _outer_limit_is_outside(self) -> Self:
        if self.outer_k is not None and self.outer_k < self.k:
            raise ValueError(f"outer_k ({self.outer_k:g}) is below k ({self.k:g}): raise outer_k")
        return self

    @cached_property
    def limits(self) -> dict[str, float]:
        reaches = {"lcl": -self.k, "ucl": self.k}
        if self.outer_k is not None:
            reaches |= {"outer_lcl": -self.outer_k, "outer_ucl": self.outer_k}
        limits = {key: limit_at(self.mean, k, self.sigma, self.n) for key, k in reaches.items()}
        return {"centre": self.mean, **limits, "crl_limit": self.crl_limit}

    @cached_property
    def routine(self) -> Request:
        return Request(self.interval, "routine", self.n)

    @property
    def panels(self) -> tuple[Panel, ...]:
        outer = () if self.outer_k is None else ("outer_lcl", "outer_ucl")
        return (
            Panel("Subgroup mean", ("mean",), outer, ("lcl", "ucl"), "centre"),
            Panel("Conforming run length", ("crl",), ("crl_limit",)),
        )

    def start(self) -> Conforming:
        return Conforming()

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Subgroup:
        return read_subgroup(measurement, self.size_of(measurement), time)

    def step(self, state: Conforming, sample: Subgroup) -> Step[Conforming]:
        limits, crl = self.limits, state.run + 1
        statistics = {"mean": sample.mean, "crl": crl}
        if limits["lcl"] <= sample.mean <= limits["ucl"]:
            state = Conforming(crl, state.observed)
            return Step(state, statistics, limits, Region.CENTRAL, self.routine)
        far = self.outer_k is not None and not (
            limits["outer_lcl"] <= sample.mean <= limits["outer_ucl"]
        )
        if crl > self.crl_limit and not far:
            return Step(_AFTER_NONCONFORMING, statistics, limits, Region.WARNING, self.routine)
        signal = self._explain(sample.mean, crl, far, state.observed)
        return Step(_AFTER_NONCONFORMING, statistics, limits, Region.SIGNAL, self.routine, signal)

    def _explain(self, mean: float, crl: int, far: bool, observed: bool) -> Signal:
        side, key = ("high", "ucl") if mean > self.mean else ("low", "lcl")
        limit = self.limits[f"outer_{key}" if far else key]
        noise = resolving(self.standard_error, mean, limit)
        if far:
            why = f"beyond the outer limit {figure(limit, noise)}"
        elif observed:
            span = "twice in a row" if crl == 1 else f"twice in the last {crl + 1} samples"
            why = f"and has been out of limits {span}"
        else:
            start = "on the first sample" if crl == 1 else f"only {crl} samples"
            why = f"and out of limits {start} after the chart was started or cleared"
        rule = "outer_limit" if far else "run_length"
        shift = (mean - self.mean) / self.sigma
        diagnosis = {"side": side, "rule": rule, "crl": crl, "shift": shift}
        finding, figures = f"The mean is too {side}", self._against_target(mean, noise)
        if far:
            return Signal(finding, f"{figures}, {why}", diagnosis, limit=f"outer_{key}")
        return Signal(finding, figures, diagnosis, advice=f", {why}")
