"""How to reach the MQTT broker."""

import re
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from nextsample.config.fields import ONE_OR_MORE, Address, Listen, Prefix, Section, VariableName
from nextsample.parsing.durations import Duration

_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883, "ws": 80, "wss": 443}


class Endpoint(NamedTuple):
    address: Address
    tls: bool = False
    path: str = ""
    """Only a WebSocket has one."""

    def __str__(self) -> str:
        return f"{'ws' if self.path else 'mqtt'}{'s' * self.tls}://{self.address}{self.path}"


def parse_url(value: object) -> Endpoint:
    """The messages never repeat the URL, which may hold a password."""
    if "@" in str(value):
        raise ValueError(
            "keep the login out of the URL: set username, and password_env or password_file"
        )
    try:
        url = urlsplit(str(value))
        port, tls = url.port or _PORTS[url.scheme], _PORTS[url.scheme] in (443, 8883)
        path = (url.path or "/mqtt") if url.scheme in ("ws", "wss") else ""
        fit = re.fullmatch(r"[!-~]+", path) if path else url.path in ("", "/")
        if url.hostname and fit and not (url.query or url.fragment) and url.hostname.encode("idna"):
            return Endpoint(Address(url.hostname, port), tls, path)
    except (KeyError, ValueError):
        pass
    raise ValueError(
        "write the broker's URL as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS; "
        "for a WebSocket, ws://HOST:PORT/PATH or wss://HOST:PORT/PATH"
    )


class Tls(Section):
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    alpn: Annotated[tuple[Annotated[str, Field(pattern=r"^[!-~]{1,255}$")], ...], ONE_OR_MORE] = ()


class Mqtt(Section):
    url: Annotated[Endpoint, PlainValidator(parse_url)] | None = None
    listen: Listen | None = None
    prefix: Prefix = "spc"
    protocol: Annotated[
        Literal["3.1.1", "5"], BeforeValidator(lambda value: str(value).removesuffix(".0"))
    ] = "3.1.1"
    client_id: Annotated[str, Field(pattern=r"^[!-~]{1,200}$")] | None = None
    keepalive: Annotated[Duration, Field(ge=1, le=65535)] = 30.0
    point_qos: Literal[0, 1] = 0
    retain: bool = True
    username: str | None = None
    password_env: VariableName | None = None
    password_file: Path | None = None
    tls: Tls | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_keys(cls, value: object) -> object:
        """The usual message would quote the value, which may be a URL with a password."""
        if not isinstance(value, dict | cls):
            raise ValueError("expected `key: value` entries, such as `url: mqtt://HOST:PORT`")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("set password_env or password_file, not both")
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("a password needs a username: add it")
        if self.tls and not (self.url and self.url.tls):
            raise ValueError("tls is set, so the url must start with mqtts:// or wss://")
        if self.tls and self.tls.key and not self.tls.cert:
            raise ValueError("tls.key needs tls.cert: add it")
        if self.url and self.listen:
            raise ValueError("listen is for the embedded broker: remove it, or remove url")
        if not self.url and (self.protocol == "5" or self.username):
            raise ValueError("the embedded broker has neither MQTT 5 nor logins: set url")
        return self
