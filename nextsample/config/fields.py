"""The small types that the plant file is made of."""

import re
from datetime import tzinfo
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator

from nextsample.errors import quoted
from nextsample.parsing.times import parse_time_of_day, parse_zone

SINGLE_VARIABLE = ""
"""The name of the only variable of a chart that has one."""


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


class Address(NamedTuple):
    host: str
    port: int

    @property
    def is_loopback(self) -> bool:
        return self.host in ("localhost", "::1") or self.host.startswith("127.")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def topic_level(text: str) -> str:
    """A name that is one level of a topic. Brokers hang up on control characters."""
    if (
        not 0 < len(text) <= 100
        or re.search(r"[/+#]|^[$\s]|\s$", text) is not None
        or not text.isprintable()
    ):
        raise ValueError(
            f"{quoted(text)} is unfit for a topic: use 1 to 100 printable characters, without "
            "/, + or #, a leading $ or outer spaces"
        )
    return text


def _prefix(text: str) -> str:
    for level in text.split("/"):
        topic_level(level)
    return text


def topic_filter(text: str) -> str:
    levels = text.split("/")
    misplaced = any(len(level) > 1 and ("+" in level or "#" in level) for level in levels)
    if not 0 < len(text) <= 1000 or not text.isprintable() or misplaced or "#" in levels[:-1]:
        raise ValueError(
            f"{quoted(text)} is no topic filter: + stands for one whole level, # for all the last"
        )
    if levels[0] == "$share":
        raise ValueError("a shared subscription would give the chart only some of its samples")
    return text


def parse_address(value: object) -> Address:
    match = re.fullmatch(r"(?:(?:\[([\da-fA-F:.]+)\]|([\w.-]*)):)?(\d{1,5})", str(value))
    if not match or int(match[3]) > 65535:
        raise ValueError(f"{quoted(value)} is no address: write it as 127.0.0.1:8790")
    return Address(match[1] or match[2] or "127.0.0.1", int(match[3]))


def _variable_name(text: str) -> str:
    """The message never repeats the text, which may be the secret itself."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", text):
        raise ValueError("give the name of a variable, such as PLANT_SECRET, without a $")
    return text


ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
ByVariable = BeforeValidator(lambda v: v if isinstance(v, dict) else {SINGLE_VARIABLE: v})
VariableName = Annotated[str, AfterValidator(_variable_name)]
Level = Annotated[str, AfterValidator(topic_level)]
Prefix = Annotated[str, AfterValidator(_prefix)]
TopicFilter = Annotated[str, AfterValidator(topic_filter)]
TimeOfDay = Annotated[int, BeforeValidator(parse_time_of_day)]
Zone = Annotated[tzinfo, PlainValidator(parse_zone)]
Listen = Annotated[Address, PlainValidator(parse_address)]
