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
