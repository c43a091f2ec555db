"""What a user asks of a design, apart from the chart's own keys."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from nextsample.charts.parameters import Real, Size
from nextsample.errors import UserError
from nextsample.parsing.durations import Duration, parse_duration
from nextsample.parsing.mistakes import MISSING, Place, explain

LONGEST_ARL0 = 1e9

Checked = TypeVar("Checked", bound=BaseModel)
_Amount = Annotated[Real, Field(ge=0, le=1e15)]
_Rate = Annotated[Real, Field(ge=1e-9, le=1e15)]


def _in_hours(value: object) -> object:
    has_unit = isinstance(value, str) and value.strip()[-1:].isalpha()
    return parse_duration(value) / 3600 if has_unit else value


_Hours = Annotated[_Amount, BeforeValidator(_in_hours)]


class Costs(BaseModel):
    """Duncan's cost model. Times are hours or durations such as `3m`; amounts share a currency."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    shift_rate: Annotated[_Rate, Field(le=1000)]
    shift: Annotated[_Rate, Field(le=1000)]
    loss_per_hour: _Rate
    time_per_unit: _Hours
    repair_time: _Hours
    false_alarm_cost: _Amount
    repair_cost: _Amount
    sample_cost: _Amount
    unit_cost: _Amount

    @model_validator(mode="after")
    def _sampling_has_a_price(self) -> Self:
        if self.sample_cost == self.unit_cost == 0:
            raise ValueError("free samples would be taken without pause: give sample_cost a value")
        return self


class DesignOptions(BaseModel):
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
    robust: bool = False
    lsl: Real | None = None
    usl: Real | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.targets) > 1:
            both = " and ".join(map(flag, self.targets))
            raise ValueError(f"{both} each set the false-alarm rate: give one of them")
        if self.costs and (
            clash := [*self.targets, *(self.stated & {"within", "guarantee", "robust"})]
        ):
            raise ValueError(
                f"--costs chooses the false-alarm rate and the delay by their price: drop "
                f"{flag(clash[0])}"
            )
        if self.guarantee and (self.calibrate or self.residuals):
            raise ValueError(
                "--guarantee assumes independent samples: use it or --calibrate and --residuals"
            )
        if self.robust and (
            clash := sorted(self.stated & {"trim", "calibrate", "residuals", "laney"})
        ):
            raise ValueError(f"--robust chooses its own remedies: drop {flag(clash[0])}")
        return self

    @property
    def stated(self) -> set[str]:
        return set(self.model_dump(exclude_defaults=True, exclude={"shift"}))

    @property
    def targets(self) -> list[str]:
        return [name for name in ("arl0", "alpha", "ats0") if getattr(self, name) is not None]


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def as_flags(options: Mapping[str, Any]) -> list[str]:
    """The words of a command line that gives these options."""
    words = []
    for key, value in options.items():
        if isinstance(value, bool):
            words.append(flag(key if value else f"no_{key}"))
        elif key in ("where", "missing"):
            words += [word for each in value for word in (flag(key), each)]
        else:
            words += [flag(key), spelled(value, ranges=key == "exclude")]
    return words


def spelled(value: Any, ranges: bool = False) -> str:
    if isinstance(value, dict):
        return ";".join(f"{name}={spelled(each)}" for name, each in value.items())
    if not isinstance(value, list | tuple):
        return str(value)
    if ranges:
        return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs(value))
    nested = any(isinstance(item, list | tuple) for item in value)
    return (";" if nested else ",").join(map(spelled, value))


def runs(numbers: Iterable[int]) -> list[list[int]]:
    """Split where the numbers stop counting up by one."""
    return [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]


def checked(model: type[Checked], keys: Mapping[str, Any]) -> Checked:
    """Validate keys, with any complaint in terms of the flags that set them."""
    try:
        return model.model_validate(dict(keys))
    except ValidationError as error:
        problems = explain(model, error)[:5]
        raise UserError("\n".join(_complaint(*problem) for problem in problems)) from None


def _complaint(place: Place, problem: str) -> str:
    names = [key if i else flag(key) for i, key in enumerate(place) if key and isinstance(key, str)]
    if problem == MISSING and len(place) == 1:
        return f"{names[0]} is missing: add it, or estimate it with --from FILE"
    return f"{' '.join(names)}: {problem}" if names else problem
