"""What a user asks of a design, apart from the chart's own keys."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from nextsample.charts.base import Real, Size
from nextsample.durations import Duration
from nextsample.errors import UserError, quoted

LONGEST_ARL0 = 1e9

Checked = TypeVar("Checked", bound=BaseModel)
_Amount = Annotated[Real, Field(ge=0, le=1e15)]
_Rate = Annotated[Real, Field(ge=1e-9, le=1e15)]


class Costs(BaseModel):
    """Duncan's cost model. Times are in hours, and amounts in any one currency."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    shift_rate: Annotated[_Rate, Field(le=1000)]
    shift: Annotated[_Rate, Field(le=1000)]
    loss_per_hour: _Rate
    time_per_unit: _Amount
    repair_time: _Amount
    false_alarm_cost: _Amount
    repair_cost: _Amount
    sample_cost: _Amount
    unit_cost: _Amount

    @model_validator(mode="after")
    def _sampling_has_a_price(self) -> Self:
        if self.sample_cost == self.unit_cost == 0:
            raise ValueError("free samples would be taken without pause: give sample_cost a value")
        return self


class Wish(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    arl0: Annotated[Real, Field(gt=1, le=LONGEST_ARL0)] | None = None
    alpha: Annotated[Real, Field(ge=1 / LONGEST_ARL0, lt=1)] | None = None
    ats0: Duration | None = None
    shift: Any = None
    within: Duration | None = None
    max_n: Annotated[Size, Field(le=1000)] = 60
    costs: Costs | None = None
    run_length: Literal["steady-state", "zero-state"] = "steady-state"
    objective: Literal["ats", "bias", "three-sigma"] = "ats"
    fixed: bool = False
    vsi: bool = False
    laney: bool = False
    exclude: tuple[Size, ...] = ()
    trim: bool = False
    calibrate: bool = False
    residuals: bool = False
    guarantee: bool = False
    lsl: Real | None = None
    usl: Real | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.targets) > 1:
            both = " and ".join(map(flag, self.targets))
            raise ValueError(f"{both} each set the false-alarm rate: give one of them")
        if self.costs and (clash := [*self.targets, *(self.stated & {"within", "guarantee"})]):
            raise ValueError(
                f"--costs chooses the false-alarm rate and the delay by their price: drop "
                f"{flag(clash[0])}"
            )
        if self.guarantee and (self.calibrate or self.residuals):
            raise ValueError(
                "--guarantee assumes independent samples: use it or --calibrate and --residuals"
            )
        if self.lsl is not None and self.usl is not None and self.lsl >= self.usl:
            raise ValueError("--lsl must be below --usl")
        return self

    @property
    def stated(self) -> set[str]:
        return set(self.model_dump(exclude_defaults=True, exclude={"shift"}))

    @property
    def targets(self) -> list[str]:
        return [name for name in ("arl0", "alpha", "ats0") if getattr(self, name) is not None]


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def checked(model: type[Checked], keys: Mapping[str, Any]) -> Checked:
    """Validate keys, with any complaint in terms of the flags that set them."""
    try:
        return model.model_validate(dict(keys))
    except ValidationError as error:
        raise UserError("\n".join(_complaint(item) for item in error.errors()[:5])) from None


def _complaint(item: Any) -> str:
    head, *rest = item["loc"] or [""]
    place = " ".join([flag(str(head)), *(part for part in rest if isinstance(part, str))])
    if item["type"] == "missing":
        return f"{place} is missing: add it" + ("" if rest else ", or estimate it with --from FILE")
    if item["type"] == "value_error":
        return (f"{place}: " if head else "") + str(item["msg"]).removeprefix("Value error, ")
    return f"{place} {item['msg'].removeprefix('Input ')}, but is {quoted(item['input'])}"


def nearest(word: str, known: list[str], also: Iterable[str] = ()) -> str:
    close = difflib.get_close_matches(word, [*known, *also], n=1, cutoff=0.7)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}"
