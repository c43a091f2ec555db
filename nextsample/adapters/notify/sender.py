"""One message to one receiver. It blocks, and no mistake that it raises shows the URL."""

import logging
import re
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote

from nextsample.adapters.secrets import read_secret
from nextsample.config.notify import Receiver
from nextsample.errors import UserError

if TYPE_CHECKING:
    from apprise import Apprise


class Message(NamedTuple):
    title: str
    body: str


def connect(receiver: Receiver) -> tuple["Apprise", str]:
    """And the URL, which is read anew each time so that a mended file needs no reload."""
    import apprise  # a plant without receivers need not wait for it

    apprise.logger.propagate = False
    apprise.logger.setLevel(logging.WARNING)
    url = (receiver.url or read_secret("url", receiver.url_env, receiver.url_file) or "").strip()
    # Its own threads would hold up the daemon's stop, and its pictures come from the internet.
    asset = apprise.AppriseAsset(
        app_id="nextsample",
        app_desc="nextsample",
        async_mode=False,
        service_timeout=0,
        image_url_mask="",
        image_url_logo="",
        interpret_emojis=False,
    )
    service = apprise.Apprise(asset=asset)
    if not service.add(url) or len(service) != 1:
        raise UserError("this is not one URL that Apprise knows: check its scheme and its parts")
    return service, url


def send(receiver: Receiver, message: Message) -> None:
    service, url = connect(receiver)
    with service.notify(message.body, message.title, "warning", body_format="text") as result:
        if not result:
            causes = dict.fromkeys(entry.message for entry in result.logs())
            raise UserError(_without(url, " ".join(causes)) or "the message was not taken")


def _without(url: str, text: str) -> str:
    """Some services have a token where others have a host, so no part of the URL is safe."""
    rest = url.partition("://")[2]
    parts = {part for form in (rest, unquote(rest)) for part in re.split(r"[/:@?&=,]", form)}
    for part in sorted(parts, key=len, reverse=True):
        if len(part) > 3:
            text = text.replace(part, "…")
    return text[:300]
