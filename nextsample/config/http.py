"""Where the page and the API listen, and who may read them."""

import re
import socket
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from nextsample.config.fields import Address, Listen, Section
from nextsample.parsing.durations import Duration


def _url(text: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[^\s?#]*)?", text):
        raise ValueError("write the page's address as people open it: https://spc.example.com")
    return text.removesuffix("/")


class Certificate(Section):
    cert: Path
    key: Path | None = None


class Http(Section):
    listen: Listen = Address("127.0.0.1", 8790)
    url: Annotated[str, AfterValidator(_url)] | None = None
    tls: Certificate | None = None
    login_to_read: bool = False
    login_lasts: Annotated[Duration, Field(le=366 * 86400)] = 12 * 3600.0

    @property
    def scheme(self) -> str:
        return "https" if self.tls else "http"

    @property
    def link(self) -> str:
        """How someone at another machine reaches the page."""
        host, port = self.listen
        host = socket.gethostname() if host in ("0.0.0.0", "::") else host
        return self.url or f"{self.scheme}://{Address(host, port)}"
