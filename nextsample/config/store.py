"""Where the record is kept: in a folder, or in PostgreSQL."""

import re
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import unquote

from pydantic import AfterValidator, Field, model_validator

from nextsample.config.fields import Section, VariableName
from nextsample.parsing.durations import Duration

SCHEMES = ("postgresql://", "postgres://")


def _url(text: str) -> str:
    """The messages never repeat the URL, which may hold a password."""
    if not text.startswith(SCHEMES) or not text.isprintable():
        raise ValueError("write it as postgresql://USER@HOST:PORT/DATABASE, or HOST1,HOST2")
    if re.search(r"^\w+://[^@/]*:.*@|[?&]\w*password=", unquote(text)):
        raise ValueError("keep the password out of the URL: set password_env or password_file")
    return text


class Database(Section):
    url: Annotated[str, AfterValidator(_url)]
    password_env: VariableName | None = None
    password_file: Path | None = None
    takeover: Annotated[Duration, Field(ge=2, le=3600)] = 10.0

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("set password_env or password_file, not both")
        return self

    def __str__(self) -> str:
        return self.url.partition("?")[0]


Location = Path | Database
