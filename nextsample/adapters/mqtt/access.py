"""The broker's address with the secrets and certificates needed to get in."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from nextsample.config.broker import Endpoint, Mqtt, Tls
from nextsample.errors import UserError


@dataclass(frozen=True)
class Access:
    endpoint: Endpoint
    version5: bool = False
    keepalive: int = 30
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def read_access(settings: Mqtt, endpoint: Endpoint) -> Access:
    """Reads the password and the certificates. Raises `UserError`."""
    return Access(
        endpoint,
        settings.protocol == "5",
        round(settings.keepalive),
        settings.username,
        _password(settings),
        _tls_context(settings.tls or Tls()) if endpoint.tls else None,
    )


def _password(settings: Mqtt) -> str | None:
    if settings.password_env:
        if settings.password_env not in os.environ:
            raise UserError(
                f"mqtt.password_env: the environment variable {settings.password_env} is not set"
            )
        return os.environ[settings.password_env]
    if settings.password_file:
        try:
            return settings.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", "it is not UTF-8")
            raise UserError(
                f"mqtt.password_file: {settings.password_file} cannot be read: {cause}"
            ) from None
    return None


def _tls_context(tls: Tls) -> ssl.SSLContext:
    def no_passphrase() -> str:
        raise UserError(f"mqtt.tls.key: {tls.key} has a passphrase: store it without one")

    files: dict[str, Path | None] = {"ca": tls.ca, "cert": tls.cert, "key": tls.key}
    for key, path in files.items():
        if path and not os.access(path, os.R_OK):
            raise UserError(f"mqtt.tls.{key}: {path} cannot be read: check path and permissions")
    try:
        context = ssl.create_default_context(cafile=tls.ca)
    except OSError as error:
        raise UserError(f"mqtt.tls.ca: {tls.ca} is no PEM certificate ({error})") from None
    if tls.cert:
        try:
            context.load_cert_chain(tls.cert, tls.key, no_passphrase)
        except OSError as error:
            raise UserError(
                f"mqtt.tls.cert: {tls.cert} and its key are no matching PEM pair ({error})"
            ) from None
    return context
