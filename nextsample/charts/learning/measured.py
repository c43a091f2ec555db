"""Self-starting charts of a mean and of a CV.

With x̄ and s of the j means so far, (x − x̄)/(s√(1 + 1/j)) is t with j − 1 degrees of freedom.
Since s is that of the means, lots that differ are learnt too. A variance, or a squared CV, over
the pooled one so far is F.
"""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator
from scipy import special

from nextsample.charts.families.cv import Variation, read_variation
from nextsample.charts.learning.base import Judged, Learning, Learnt, normal_score
from nextsample.charts.parameters import Size
from nextsample.charts.samples import Measurement, Subgroup, read_subgroup
from nextsample.charts.wording import figure, percent

_WITH_SPREAD = ("xbar_r", "xbar_s")


def _ratio(
    name: str, value: float, n: int, samples: int, squares: float, tails: tuple[float, float]
) -> Judged:
    """`tails` are the chances beyond the lower and the upper limit."""
    usual, freedom = math.sqrt(squares / samples), (n - 1, samples * (n - 1))
    low, high = (usual * math.sqrt(special.fdtri(*freedom, p)) for p in (tails[0], 1 - tails[1]))
    f = min(value / usual, 1e100) ** 2
    score = normal_score(special.fdtr(*freedom, f), special.fdtrc(*freedom, f))
    return Judged(name, value, low if tails[0] else None, usual, high, score)


class LearningMean(Learning[Subgroup]):
    @model_validator(mode="after")
    def _size_fits(self) -> Self:
        if (self.kind in _WITH_SPREAD and self.n < 2) or (
            self.kind == "individuals" and self.n > 1
        ):
            raise ValueError(
                f"n is {self.n}: individuals takes single readings, xbar_r and xbar_s subgroups"
            )
        return self

    @property
    def watched_names(self) -> list[str]:
        level = "value" if self.kind == "individuals" else "mean"
        return [level, "sd"] if self.kind in _WITH_SPREAD else [level]

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Subgroup:
        return read_subgroup(measurement, self.n, time)

    def statistics(self, sample: Subgroup) -> dict[str, float]:
        values = zip(self.watched_names, (sample.mean, sample.sd), strict=False)
        return {name: value for name, value in values if value is not None}

    def has_estimates(self, state: Learnt) -> bool:
        return state.samples > 1 and math.sqrt(state.sums[1]) > 1e-12 * abs(state.sums[0])

    def judge(self, state: Learnt, sample: Subgroup) -> list[Judged]:
        j, names, judged = state.samples, self.watched_names, []
        mean, squares, within, spreads = state.sums or (0, 0, 0, 0)
        alpha = 1 / self.arl0 / len(names)
        if self.has_estimates(state):
            error = math.sqrt(squares / (j - 1) * (1 + 1 / j))
            reach, t = (
                -float(special.stdtrit(j - 1, alpha / 2)) * error,
                (sample.mean - mean) / error,
            )
            score = normal_score(special.stdtr(j - 1, t), special.stdtr(j - 1, -t))
            judged.append(Judged(names[0], sample.mean, mean - reach, mean, mean + reach, score))
        # Without a lower limit, which on a coarse gauge would signal on ties.
        if "sd" in names and sample.sd is not None and math.sqrt(within) > 1e-12 * abs(mean):
            judged.append(_ratio("sd", sample.sd, self.n, round(spreads), within, (0, alpha)))
        return judged

    def sums_with(self, state: Learnt, sample: Subgroup, values: dict[str, float]) -> list[float]:
        mean, squares, within, spreads = state.sums or (0.0, 0.0, 0.0, 0)
        x = values[self.watched_names[0]]
        moved = mean + (x - mean) / (state.samples + 1)
        squares += (x - mean) * (x - moved)
        return [
            moved,
            max(squares, 0.0),
            within + values.get("sd", 0) ** 2,
            spreads + ("sd" in values),
        ]

    def shown(self, value: float, judged: Judged) -> str:
        return figure(
            value, min(judged.high - judged.usual, abs(judged.value - judged.usual) or math.inf) / 3
        )


class LearningCv(Learning[Variation]):
    n: Annotated[Size, Field(ge=2)]

    @property
    def watched_names(self) -> list[str]:
        return ["cv"]

    def read(self, measurement: Measurement, variables: tuple[str, ...], time: float) -> Variation:
        return read_variation(measurement, self.n, time)

    def statistics(self, sample: Variation) -> dict[str, float]:
        return {"cv": sample.cv}

    def has_estimates(self, state: Learnt) -> bool:
        return bool(state.sums) and state.sums[0] > 1e-24

    def judge(self, state: Learnt, sample: Variation) -> list[Judged]:
        if not self.has_estimates(state):
            return []
        tail = 0.5 / self.arl0
        return [_ratio("cv", sample.cv, self.n, state.samples, state.sums[0], (tail, tail))]

    def sums_with(self, state: Learnt, sample: Variation, values: dict[str, float]) -> list[float]:
        return [sum(state.sums) + values["cv"] ** 2]

    def shown(self, value: float, judged: Judged) -> str:
        return percent(value)
