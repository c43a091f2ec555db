from types import SimpleNamespace

import pytest

from nextsample.adapters.mqtt.connection import Received
from nextsample.adapters.mqtt.inbox import Inbox
from nextsample.protocols.context import Context


def is_taken(inbox, packet_id, payload=b"8", dup=True):
    inbox.messages.append(Received("t", payload, packet_id, dup, False, None))
    return bool(inbox.take())


def test_a_redelivery_needs_the_flag_the_content_and_a_recent_packet_id():
    context = Context()
    inbox = Inbox("spc", [], context)
    assert all(is_taken(inbox, count % 65535 + 1, dup=False) for count in range(100_000))
    inbox, latest = Inbox("spc", context.receipts[:], context), 99_999 % 65535 + 1
    assert not is_taken(inbox, latest - 20_000)
    assert is_taken(inbox, latest + 1)
    assert is_taken(inbox, latest - 1, payload=b"9")
    assert is_taken(inbox, latest - 2, dup=False)
    inbox.new_session()
    assert is_taken(Inbox("spc", context.receipts[:], context), latest)
    assert is_taken(inbox, latest)


def deliver(context, values, first_id, dup=False, retained=False):
    """What a daemon that has just started takes of these, on one connection."""
    inbox, connection = Inbox("spc", context.receipts[:], context), SimpleNamespace(lost="cut")
    for packet_id, value in enumerate(values, first_id):
        inbox.messages.append(Received("t", value.encode(), packet_id, dup, retained, connection))
    return "".join(message.payload.decode() for message in inbox.take())


@pytest.mark.parametrize(
    ("before", "again", "first_id", "dup", "new"),
    [
        ("s888", "88888", 2, True, "88"),  # ids and flag as the standard asks
        ("888", "88888", 1, True, "88"),
        ("s888", "88888", 1, True, "88888"),  # numbered afresh
        ("8888888888", "88888", 1, True, "88888"),
        ("s12345", "34567", 1, True, "67"),
        ("s1888", "18888", 1, True, "8"),
        ("s1212", "1212", 1, True, ""),
        ("s12312", "123", 1, True, "123"),
        ("s123", "34", 1, True, "34"),
        ("s12345", "34567", 4, False, "67"),  # without the flag
        ("s8888", "8888", 2, False, "8888"),
        ("123", "123", 1, False, "123"),
        ("s123", "123", 5, False, "123"),
    ],
)
def test_what_comes_after_a_crash(before, again, first_id, dup, new):
    context = Context()
    assert deliver(context, before, 1) == before
    assert deliver(context, again, first_id, dup) == new


def test_once_a_broker_has_reused_an_id_a_receipt_proves_nothing():
    context = Context()
    assert deliver(context, "88", 1) + deliver(context, "88", 1) == "8888"
    assert deliver(context, "8", 2, dup=True) == "8"


def test_a_retained_sample_is_handed_on_once_and_a_retained_command_never():
    context = Context()
    assert deliver(context, "8", 5, retained=True) == "8"
    assert deliver(context, "8", 5, dup=True, retained=True) == ""
    inbox = Inbox("spc", [], context)
    inbox.messages.append(Received("spc/c/command", b"{}", 0, False, True, None))
    assert inbox.take() == []
    assert context.health.counts == {"retained": 2, "redelivered": 1}
