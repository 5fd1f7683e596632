"""Messages waiting for the next batch: bounded in memory, and fair between senders."""

from collections import OrderedDict, deque

from ..records.record import MAX_MESSAGE_BYTES

MAX_BYTES = 64 * 2**20
MAX_BYTES_PER_SENDER = 4 * 2**20
BATCH_BYTES = 2**19
_OVERHEAD_BYTES = 100  # So that empty messages count too.


class Inbox:
    """When full it drops messages, which loses nothing: devices resend until receipted."""

    def __init__(self) -> None:
        self._queues: OrderedDict[str, deque[bytes]] = OrderedDict()
        self._sizes: dict[str, int] = {}
        self.size = 0

    def put(self, topic: str, message: bytes) -> None:
        topic = topic[:64]
        message = message[: MAX_MESSAGE_BYTES + 1]  # Enough to tell that it is too long.
        self._queues.setdefault(topic, deque()).append(message)
        self._account(topic, len(message) + _OVERHEAD_BYTES)
        # Whoever overfills it pays, with their own oldest message.
        while self._sizes.get(topic, 0) > MAX_BYTES_PER_SENDER or self.size > MAX_BYTES:
            self._pop(topic)

    def take(self) -> list[tuple[str, bytes]]:
        """Return a batch, taking one message from each sender in turn."""
        batch = []
        floor = self.size - BATCH_BYTES
        while self._queues and self.size > floor:
            topic = next(iter(self._queues))
            self._queues.move_to_end(topic)
            batch.append((topic, self._pop(topic)))
        return batch

    def _pop(self, topic: str) -> bytes:
        message = self._queues[topic].popleft()
        self._account(topic, -len(message) - _OVERHEAD_BYTES)
        if not self._queues[topic]:
            del self._queues[topic], self._sizes[topic]
        return message

    def _account(self, topic: str, change: int) -> None:
        self._sizes[topic] = self._sizes.get(topic, 0) + change
        self.size += change
