"""Who is told of what. A URL holds secrets, so no message here repeats one."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from nextsample.config.fields import ONE_OR_MORE, Section, VariableName
from nextsample.parsing.durations import Duration

Kind = Literal["control", "tolerance", "overdue"]


def _url(value: object) -> str:
    if not (isinstance(value, str) and re.match(r"[A-Za-z][\w+.-]*://", value.strip())):
        raise ValueError("give one Apprise URL in quotes, such as mailto://… or json://HOST/PATH")
    return value.strip()


class Receiver(Section):
    url: Annotated[str, PlainValidator(_url)] | None = Field(None, repr=False)
    url_env: VariableName | None = None
    url_file: Path | None = None
    after: Duration | None = None
    stations: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    kinds: Annotated[tuple[Kind, ...], ONE_OR_MORE, Field(min_length=1)] = ("control", "tolerance")

    @model_validator(mode="before")
    @classmethod
    def _may_be_bare(cls, value: object) -> object:
        if isinstance(value, dict) and "://" in str([*value, value.get("url_file")]):
            raise ValueError('write a URL as `url: "…"`, in quotes')
        return value if isinstance(value, dict | cls) else {"url": value}

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if sum(map(bool, (self.url, self.url_env, self.url_file))) != 1:
            raise ValueError("set one of url, url_env and url_file")
        return self
