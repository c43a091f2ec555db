"""The broker's address with the secrets and certificates needed to get in."""

import ssl
from dataclasses import dataclass, field

from paho.mqtt.client import WebsocketConnectionError

from nextsample.adapters.secrets import check_readable, load_certificate, read_secret
from nextsample.config.mqtt import Endpoint, Mqtt, Tls
from nextsample.errors import UserError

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
    password = read_secret("mqtt.password", settings.password_env, settings.password_file)
    tls = _tls_context(settings.tls or Tls()) if endpoint.tls else None
    version5, keepalive = settings.protocol == "5", round(settings.keepalive)
    return Credentials(endpoint, version5, keepalive, settings.username, password, tls)


def _tls_context(tls: Tls) -> ssl.SSLContext:
    check_readable("mqtt.tls.ca", tls.ca)
    try:
        context = ssl.create_default_context(cafile=tls.ca)
    except OSError as error:
        raise UserError(f"mqtt.tls.ca: {tls.ca} is no PEM certificate ({error})") from None
    if tls.alpn:
        context.set_alpn_protocols(tls.alpn)
    if tls.cert:
        load_certificate(context, "mqtt.tls", tls.cert, tls.key)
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
