"""Sends the journal to the ledger, one message at a time, until receipts cover it."""

import gc

from core import cbor, record
from core.backoff import Backoff
from core.digest import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from core.cose import Signer
    from core.journal import Journal
    from core.mqtt import Client
    from core.p256 import Sliced
    from core.recorder import Recorder

# Well inside the protocol's 64 records and 32 KiB, for the sake of a small heap.
_MESSAGE_RECORDS = 32
_MESSAGE_BYTES = 6144
_ENVELOPE_BYTES = 84
_SLICES_A_STEP = 4  # A turn of the main loop costs about as much as a slice.
_REPORT = 2  # Key of the journal's state: the number of the last event that reported a mismatch.


class Uplink:
    def __init__(
        self,
        journal: "Journal",
        recorder: "Recorder",
        signer: "Signer",
        client: "Client",
        random: "Callable[[int], bytes]",
    ) -> None:
        self._journal = journal
        self._recorder = recorder
        self._signer = signer
        self._client = client
        self._resend = Backoff(4_000, 120_000, random)
        self._connections = 0
        self.mismatched = False
        self._first = journal.receipted
        self._signing: Sliced[None] | None = None
        self._message = b""
        # A message and its copies each need their room in one piece, beside the sector being read.
        gc.collect()
        self._message_bytes = min(_MESSAGE_BYTES, gc.mem_free() // 48)

    def step(self, now_ms: int) -> bool:
        """Sign a few slices or send once, and return whether it did."""
        client = self._client
        if self._signing is not None:
            try:
                for _ in range(_SLICES_A_STEP):
                    next(self._signing)
            except StopIteration:
                self._signing = None
                if not self._message:
                    self._resend.wait(now_ms)
            return True
        if client.connections != self._connections:
            self._connections = client.connections
            self._resend.reset()
        if not client.can_publish() or not self._resend.is_due(now_ms):
            return False
        if self._message:
            client.publish("up", self._message)
            self._resend.wait(now_ms)
        elif self._first < self._journal.next_sequence:
            self._signing = self._compose(self._unsigned())
        else:
            return False
        return True

    def take_receipt(self, needed: int, previous: bytes) -> None:
        journal = self._journal
        own = self._hash_before(needed)
        if needed > journal.next_sequence or own not in (None, previous):
            self._report_mismatch(needed, previous)
            return
        # A receipt that cannot be checked says where to send from, but frees nothing.
        journal.receipted = min(journal.receipted, needed) if own is None else needed
        # One that changes nothing answers a refusal, so the backoff keeps running.
        if needed != self._first or self.mismatched:
            self.mismatched = False
            self._send_from(needed)

    def _send_from(self, sequence: int) -> None:
        self._first = sequence
        self._signing = None
        self._message = b""
        self._resend.reset()

    def _hash_before(self, sequence: int) -> bytes | None:
        if sequence == self._journal.next_sequence:
            return self._journal.head
        for held, payload in self._journal.payloads(sequence - 1):
            if held == sequence:
                return bytes(cbor.decode(payload)[record.PREVIOUS])
            return sha256(payload) if held < sequence else None
        return None

    def _report_mismatch(self, needed: int, previous: bytes) -> None:
        """The ledger holds another history: keep everything, and send it the report alone."""
        journal = self._journal
        if self.mismatched:
            return
        if journal.state.get(_REPORT, -1) < journal.receipted and not self._recorder.event(
            record.RECEIPT_MISMATCH,
            needed,
            previous,
            changes={_REPORT: journal.next_sequence},
            reserved=True,
        ):
            return
        self.mismatched = True
        self._send_from(journal.state[_REPORT])

    def _unsigned(self) -> list[bytes]:
        """Return the next message's payloads, so that no sector is held while they are signed."""
        found: list[bytes] = []
        expected, size = self._first, 0
        for count, (sequence, payload) in enumerate(self._journal.payloads(self._first), 1):
            if sequence != expected:
                if found:
                    break
                found.append(cbor.encode({0: [expected, sequence]}))
            found.append(payload)
            expected, size = sequence + 1, size + len(payload) + _ENVELOPE_BYTES
            if self.mismatched or count == _MESSAGE_RECORDS or size > self._message_bytes:
                break
        return found

    def _compose(self, payloads: list[bytes]) -> "Sliced[None]":
        message = b""
        while payloads:
            message += yield from self._signer.sign(payloads.pop(0))
        self._message = message
