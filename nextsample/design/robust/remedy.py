"""What a history needs before a chart: the keys and steps, and each choice in words.

A departure is remedied where it is likelier than not. The `allowance` then widens the scale that
the chart assumes, for the error of the estimates and for departures that are less likely.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nextsample.charts.diagnosis import Array
from nextsample.charts.maths.curve import Curve
from nextsample.design.base import AnyModel
from nextsample.design.phase1.assumptions import name_columns
from nextsample.design.process.base import SCORES, Trait
from nextsample.design.process.counted import Counted
from nextsample.design.process.dependence import GAIN, PERSISTENCE
from nextsample.design.process.measured import Measured
from nextsample.design.process.rates import Process
from nextsample.design.search.limit import tidy
from nextsample.parsing.durations import format_duration

Keys = dict[str, Any]

_WORDS = {
    "mean": "means",
    "range": "ranges",
    "sd": "standard deviations",
    "cv": "CVs",
}


def _points(given: Array, charted: Array) -> Keys:
    """Only those that rise, since a law may be flat where nothing was seen."""
    given, charted = (x.round(7 - math.floor(math.log10(np.ptp(x)))) for x in (given, charted))
    rising = np.r_[True, (np.diff(given) > 0) & (np.diff(charted) > 0)]
    return {"given": given[rising].tolist(), "charted": charted[rising].tolist()}


class _Levelled:
    """A stream after any residual steps: its centre and covariance, in the textbook's scores."""

    def __init__(self, stream: Measured, spacing: float, subgroups: bool) -> None:
        self._subgroups = subgroups
        self.stream, self._spacing = stream, format_duration(spacing)
        dependence = stream.by_variable
        self._points = dependence.chosen
        self.predicts = bool(self._points.any())
        self._centres = stream.mean + stream.sds * dependence.at_chosen(dependence.centre)
        self._sigmas = stream.sds * dependence.at_chosen(dependence.sigma)
        is_bent = len(stream.mean) == 1 and stream.shape.chance > 0.5
        self.is_rescaled = self.predicts or is_bent or stream.rescaled > 0.5
        self.centre, self.covariance = np.zeros(len(stream.mean)), stream.law.correlation
        if self.predicts and len(stream.mean) > 1:
            left = self._centres + self._sigmas * dependence.innovations
            waits = np.r_[np.inf, np.ones(len(left) - 1)]
            self.stream = replace(stream, scores=left, waits=waits, freedom=None, residuals=True)
            self.centre, self.covariance = self.stream.mean, self.stream.covariance
        elif self.predicts:
            self.centre, self.covariance = self._centres, self._sigmas[:, None] ** 2
        elif self.is_rescaled:
            self.centre, self.covariance = stream.mean, stream.covariance
        self.quantiles: Curve | None = None
        if is_bent:
            self.quantiles = stream.shape.quantiles
        elif self.stream.distances and self.stream.distances.chance > 0.5:
            self.quantiles = self.stream.distances.quantiles

    def _residuals(self, curves: list[Curve]) -> list[Keys]:
        rows = zip(
            self.stream.law.curves, curves, self._points, self._centres, self._sigmas, strict=True
        )
        return [
            {
                "step": "residual",
                "of": name,
                "centre": float(curve(centre)),
                "sigma": tidy(curve.slopes[0] * sigma),
                "persistence": round(PERSISTENCE[point], 4),
                "gain": round(GAIN[point], 4),
                "spacing": self._spacing,
            }
            for name, curve, point, centre, sigma in rows
            if point
        ]

    def _scores(self, z: Array) -> Array:
        """The quantiles of one value."""
        return np.asarray(
            self.centre + self.covariance[0] ** 0.5 * (self.quantiles or np.asarray)(z)
        )

    def level(self, allowance: float) -> tuple[Array, Array, list[Keys]]:
        """The mean and covariance of sample means that the chart is to assume, and the steps."""
        names, curves = zip(*self.stream.law.curves.items(), strict=True)
        units, steps = np.array([curve.slopes[0] for curve in curves]), self._residuals([*curves])
        if self.quantiles and len(names) > 1:
            steps.append({"step": "distance", **_points(self.quantiles(SCORES), SCORES)})
        elif self.quantiles:
            normal = self.centre + self.covariance[0] ** 0.5 * SCORES
            points = _points(curves[0](self._scores(SCORES)), curves[0](normal))
            steps.append({"step": "transformation", "of": names[0], **points})
        mean = np.array([curve(x) for curve, x in zip(curves, self.centre, strict=True)])
        return mean, self.covariance * np.outer(units, units) * allowance**2, steps

    def spread(self, allowance: float, assumed: Curve) -> list[Keys]:
        """The steps that lead to the law that the chart assumes."""
        ((name, curve),) = self.stream.law.curves.items()
        given, step = self._scores(allowance * SCORES), {"step": "transformation", "of": name}
        if not self.predicts:
            return [step | _points(curve(given), assumed(SCORES))]
        scoring, residual = _points(curve.ys, curve.xs), self._residuals([Curve([0, 1], [0, 1])])
        return [step | scoring, *residual, step | _points(given, assumed(SCORES))]

    @property
    def choices(self) -> list[str]:
        names, stream = list(self.stream.law.curves), self.stream
        values = _WORDS.get(names[0], "values") if self._subgroups else "readings"
        choices = []
        if self.predicts:
            which = [name for name, point in zip(names, self._points, strict=True) if point]
            of = name_columns(which) if len(names) > 1 else f"the {values}"
            choices.append(f"residuals of {of}")
        elif stream.rescaled > 0.5 and stream.trait is Trait.LEVEL and stream.freedom:
            spread = "σ" if len(names) == 1 else "the covariance"
            choices.append(f"{spread} from the subgroup means")
        if self.quantiles and len(names) > 1:
            choices.append("a distribution fitted to T²")
        elif self.quantiles or (stream.trait is Trait.SPREAD and (self.is_rescaled or stream.ties)):
            choices.append(f"a distribution fitted to the {values}")
        return choices


class Remedy:
    def __init__(self, textbook: AnyModel, process: Process, estimates: Keys, unit: Array) -> None:
        """`unit` is the σ of all the single readings."""
        self._textbook, self._estimates, self._unit = textbook, estimates, unit
        spacing = process.spacing or textbook.usual_interval
        self._counts = next((s for s in process.streams if isinstance(s, Counted)), None)
        self._parts = [
            _Levelled(s, spacing, estimates.get("n") != 1)
            for s in process.streams
            if isinstance(s, Measured)
        ]
        self.process = replace(process, spacing=spacing)
        """What the remedied chart is to be tried on."""
        if self._parts and self._parts[0].stream is not process.streams[0]:
            self.process = Process([self._parts[0].stream], spacing, predicted=True)

    @property
    def choices(self) -> list[str]:
        if self._counts and self._counts.dispersion > 1:
            law = "beta-binomial" if self._counts.of_items else "negative binomial"
            return [f"{law} limits, for {self._counts.dispersion:.3g} times the variance of chance"]
        return [choice for part in self._parts for choice in part.choices]

    def keys(self, allowance: float) -> Keys:
        keys = {k: v for k, v in self._estimates.items() if k != "estimated_from"}
        steps: list[Keys] = []
        if self._counts:
            dispersion = min(self._counts.dispersion * allowance**2, self._counts.most_dispersion)
            return keys | ({"dispersion": round(dispersion, 3)} if dispersion > 1.001 else {})
        is_textbook = True
        for part in self._parts:
            if part.stream.trait is Trait.LEVEL:
                mean, covariance, steps = part.level(allowance)
                keys |= self._textbook.level_keys(mean, covariance)
                is_textbook = not (part.is_rescaled and (part.predicts or part.stream.freedom))
                unit = self._textbook.sigmas if is_textbook else self._unit
                keys["shift_unit"] = [tidy(sigma) for sigma in unit]
            elif part.choices or not is_textbook or len(self._parts) == 1:
                (assumed,) = self._textbook.laws(keys)[-1].curves.values()
                steps += part.spread(allowance, assumed)
        return keys | ({"steps": steps} if steps else {})
