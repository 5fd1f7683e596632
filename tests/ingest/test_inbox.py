import tracemalloc

from gtime.ingest import inbox
from gtime.records.record import MAX_MESSAGE_BYTES


def test_a_flood_does_not_keep_another_sender_out_of_the_next_batch():
    box = inbox.Inbox()
    for _ in range(1000):
        box.put("flood", bytes(30_000))
    box.put("quiet", b"reading")
    assert ("quiet", b"reading") in box.take()


def test_memory_is_bounded_whatever_comes():
    box = inbox.Inbox()
    tracemalloc.start()
    for number in range(4000):
        box.put(f"sender {number}", bytes(200_000))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 1.1 * inbox.MAX_BYTES
    assert {len(message) for _, message in box.take()} == {MAX_MESSAGE_BYTES + 1}


def test_one_senders_messages_keep_their_order():
    box = inbox.Inbox()
    sent = [("a", number.to_bytes(200)) for number in range(3000)]
    for topic, message in sent:
        box.put(topic, message)
    assert box.take() + box.take() + box.take() == sent
