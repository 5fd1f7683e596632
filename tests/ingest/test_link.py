import pytest

from gtime.ingest import link
from gtime.records.record import MAX_MESSAGE_BYTES


@pytest.mark.parametrize("piece", [1, 7, 1000, 10**6])
def test_packets_are_found_however_they_arrive_and_a_huge_one_is_not_kept(piece):
    sent = [("a", b""), ("b", bytes(200)), ("huge", bytes(130_000)), ("c", b"last")]
    stream = b"\xd0\0".join(link._packet(0x30, link._text(topic) + body) for topic, body in sent)
    found, reader = [], link.Link.__new__(link.Link)
    vars(reader).update(
        _unread=b"", _to_skip=0, _answers={}, _on_message=lambda *m: found.append(m)
    )
    for at in range(0, len(stream), piece):
        reader._take(stream[at : at + piece])
    assert MAX_MESSAGE_BYTES < len(found.pop(2)[1]) < len(sent.pop(2)[1])
    assert found == sent
