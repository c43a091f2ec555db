"""The broker's address with the secrets and certificates needed to get in."""

import codecs
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from paho.mqtt.client import WebsocketConnectionError

from nextsample.config.mqtt import Endpoint, Mqtt, Tls
from nextsample.errors import UserError

_LONGEST_PASSWORD = 65535
"""In bytes: what an MQTT packet can carry."""
_NO_KEY_USAGE = 92
_STRICT_CHECKS = range(78, 95)
"""OpenSSL's codes for what it refuses only under `VERIFY_X509_STRICT`."""


@dataclass(frozen=True)
class Credentials:
    endpoint: Endpoint
    version5: bool = False
    keepalive: int = 30
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def read_credentials(settings: Mqtt, endpoint: Endpoint) -> Credentials:
    """Reads the password and the certificates. Raises `UserError`."""
    password = _password(settings)
    tls = _tls_context(settings.tls or Tls()) if endpoint.tls else None
    version5, keepalive = settings.protocol == "5", round(settings.keepalive)
    return Credentials(endpoint, version5, keepalive, settings.username, password, tls)


def _password(settings: Mqtt) -> str | None:
    if variable := settings.password_env:
        place = f"mqtt.password_env: the environment variable {variable}"
        if variable not in os.environ:
            raise UserError(f"{place} is not set")
        return _usable(os.fsencode(os.environ[variable]), place)
    if path := settings.password_file:
        place = f"mqtt.password_file: {path}"
        try:
            with path.open("rb") as file:
                content = file.read(2 * _LONGEST_PASSWORD)
        except OSError as error:
            raise UserError(f"{place} cannot be read: {error.strerror}") from None
        return _usable(content.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n"), place)
    return None


def _usable(password: bytes, place: str) -> str:
    if not password:
        raise UserError(f"{place} is empty: put the password in it")
    if len(password) > _LONGEST_PASSWORD:
        raise UserError(f"{place} is too long for a password: put nothing else in it")
    try:
        return password.decode()
    except UnicodeError:
        raise UserError(f"{place} is not UTF-8: save it as that") from None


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
    if tls.alpn:
        context.set_alpn_protocols(tls.alpn)
    if tls.cert:
        try:
            context.load_cert_chain(tls.cert, tls.key, no_passphrase)
        except OSError as error:
            raise UserError(
                f"mqtt.tls.cert: {tls.cert} and its key are no matching PEM pair ({error})"
            ) from None
    return context


def describe_error(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cure = "check tls.ca"
        if error.verify_code == _NO_KEY_USAGE:
            cure = (
                "Python 3.13 and later refuse a CA without key usage. Issue the CA's certificate "
                "again, with the same key and name and with keyUsage=critical,keyCertSign,cRLSign, "
                "and put it in tls.ca"
            )
        elif error.verify_code in _STRICT_CHECKS:
            cure = "Python 3.13 and later insist on RFC 5280. Issue it or its CA's again, mended"
        elif "mismatch" in error.verify_message:
            cure = "put a name that it holds in mqtt.url"
        elif "expired" in error.verify_message or "not yet valid" in error.verify_message:
            cure = "renew it, or set this machine's clock"
        return f"TLS: the broker's certificate is not trusted ({error.verify_message}): {cure}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}): check the port, tls.alpn and the client certificate"
    if isinstance(error, WebsocketConnectionError):
        return "no WebSocket for MQTT answers here: check the URL's scheme, port and path"
    return error.strerror or str(error)
