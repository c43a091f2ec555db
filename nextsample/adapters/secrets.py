"""Secrets and certificates that the plant file only points to. All mistakes are `UserError`s."""

import codecs
import os
import ssl
from pathlib import Path

from nextsample.config.http import Http
from nextsample.errors import UserError

_LONGEST = 65535
"""In bytes: what an MQTT packet can carry."""


def read_secret(key: str, variable: str | None, path: Path | None) -> str | None:
    """Of the settings `KEY_env` and `KEY_file`."""
    noun = key.rpartition(".")[2]
    if variable:
        place = f"{key}_env: the environment variable {variable}"
        if variable not in os.environ:
            raise UserError(f"{place} is not set")
        return _usable(os.fsencode(os.environ[variable]), place, noun)
    if path:
        place = f"{key}_file: {path}"
        try:
            with path.open("rb") as file:
                content = file.read(2 * _LONGEST)
        except OSError as error:
            raise UserError(f"{place} cannot be read: {error.strerror}") from None
        return _usable(content.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n"), place, noun)
    return None


def _usable(secret: bytes, place: str, noun: str) -> str:
    if not secret:
        raise UserError(f"{place} is empty: put the {noun} in it")
    if len(secret) > _LONGEST:
        raise UserError(f"{place} is too long for a {noun}: put nothing else in it")
    try:
        return secret.decode()
    except UnicodeError:
        raise UserError(f"{place} is not UTF-8: save it as that") from None


def check_readable(key: str, path: Path | None) -> None:
    if path and not os.access(path, os.R_OK):
        raise UserError(f"{key}: {path} cannot be read: check path and permissions")


def server_context(settings: Http) -> ssl.SSLContext | None:
    if settings.tls is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    load_certificate(context, "http.tls", settings.tls.cert, settings.tls.key)
    return context


def load_certificate(context: ssl.SSLContext, section: str, cert: Path, key: Path | None) -> None:
    def no_passphrase() -> str:
        raise UserError(f"{section}.key: {key or cert} has a passphrase: store it without one")

    check_readable(f"{section}.cert", cert)
    check_readable(f"{section}.key", key)
    try:
        context.load_cert_chain(cert, key, no_passphrase)
    except OSError as error:
        raise UserError(
            f"{section}.cert: {cert} and its key are no matching PEM pair ({error})"
        ) from None
