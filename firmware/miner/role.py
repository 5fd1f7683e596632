"""Fetches each block in turn, seals it if it is sound, and publishes evidence if it is not."""

from core import cbor, cose, files
from core.backoff import Backoff
from core.clock import Clock
from core.digest import sha256
from core.mqtt import Client
from miner import inspection
from miner.memory import Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.p256 import Sliced
    from core.seams import Host
    from core.settings import Section

_MAX_WORK_MESSAGE_BYTES = 40_000
_NONCE, _HEADER, _SIZE, _CHUNK = 1, 2, 3, 4  # Keys of a `work` message


class Miner:
    def __init__(self, host: "Host", settings: "Section") -> None:
        self._host = host
        self._link_key = settings.octets("link_key", 32)
        self._sample = settings.integer("sample", 1, 10_000, 100)
        self._signer = cose.load_signer(host.folder)
        self._memory = Memory(host.folder, settings.octets("ledger_key", 65))
        self._client = Client(
            host,
            settings.section("broker"),
            self._signer.id,
            self._receive,
            "work",
            _MAX_WORK_MESSAGE_BYTES,
        )
        settings.finish()
        self._clock = Clock(host.ticks_ms(), 0)
        self._pause = Backoff(1_000, 30_000, host.random)
        self._nonce = b""
        self._start_block()
        self._task: Sliced[None] | None = None
        self._evidence: bytes | None = None

    def step(self) -> bool:
        self._clock.advance(self._host.ticks_ms())
        client = self._client
        moved = client.step(self._clock.uptime_ms)
        if self._task is not None:
            try:
                next(self._task)
            except StopIteration:
                self._task = None
            except OSError as error:
                self._host.log("could not use the miner's folder: " + repr(error))
                self._start_block()
                self._task = None
        elif not client.can_publish():
            return moved
        elif self._evidence is not None:
            client.publish("evidence", self._evidence, retain=True)
            self._evidence = None
        elif self._pause.is_due(self._clock.uptime_ms):
            self._ask()
        else:
            return moved
        return True

    def status(self) -> dict[str, object]:
        return {"online": self._client.online, "blocks": self._memory.blocks}

    def _start_block(self) -> None:
        self._block = inspection.Inspection(self._memory, self._sample, self._host.random)

    def _ask(self) -> None:
        """Every request carries the last seal, and is answered only once that is stored."""
        self._nonce = self._nonce or self._host.random(16)
        request = [self._nonce, self._memory.blocks, self._block.offset, self._memory.seal]
        self._client.publish("ask", cbor.encode(request))
        self._pause.wait(self._clock.uptime_ms)

    def _receive(self, message: bytes) -> None:
        try:
            work = cbor.decode(cose.open_mac0(message, self._link_key))
        except ValueError:
            return
        # The nonce keeps a broker from faking a rollback with an old answer.
        if not self._nonce or not isinstance(work, dict) or work.get(_NONCE) != self._nonce:
            return
        self._nonce = b""
        theirs, size, chunk = work[_HEADER], work[_SIZE], work[_CHUNK]
        if conflict := self._conflict(theirs):
            self._task = self._report(conflict, theirs)
        elif chunk:
            self._task = self._take(chunk, size)
        else:
            self._start_block()
            self._pause.reset()
            self._pause.wait(self._clock.uptime_ms)

    def _conflict(self, theirs: bytes) -> str | None:
        """Compare with the ledger's header at the miner's head, or its last if it is shorter."""
        if not self._memory.header:
            return None
        try:
            payload = cose.Signed(theirs).payload
            if payload == cose.Signed(self._memory.header).payload:
                return None
            return (
                "fork" if cbor.decode(payload)["index"] == self._memory.blocks - 1 else "rollback"
            )
        except (ValueError, KeyError, TypeError):
            return "rollback"

    def _take(self, chunk: bytes, size: int) -> "Sliced[None]":
        block = self._block
        try:
            yield from block.feed(chunk)
            if block.offset >= size:
                yield from block.finish()
                yield from self._seal(block)
        except inspection.ForkError:
            yield from self._report("fork", block.header)
        except (ValueError, KeyError, TypeError) as error:
            yield from self._report(f"invalid: {error}", block.header)
        else:
            self._pause.reset()

    def _seal(self, block: inspection.Inspection) -> "Sliced[None]":
        index, miner = self._memory.blocks, self._signer
        block_hash = sha256(cose.Signed(block.header).payload)
        nonce = yield from inspection.find_nonce(block_hash, miner.id, block.work_bits)
        fields: dict[str, object] = {
            "index": index,
            "block": block_hash,
            "miner": miner.id,
            "nonce": nonce,
            "checked": len(block.sample),
        }
        seal = yield from miner.sign(inspection.statement("seal", fields))
        self._memory.note_devices(block.enrolled, block.revoked)
        self._memory.advance(block.header, seal, block.ledger_key, block.work_bits)
        self._host.log(f"sealed block {index}; checked {len(block.sample)} signatures")
        self._start_block()

    def _report(self, reason: str, theirs: bytes) -> "Sliced[None]":
        memory = self._memory
        self._start_block()
        self._host.log("refused to seal: " + reason)
        fields: dict[str, object] = {"reason": reason, "ours": memory.header, "theirs": theirs}
        self._evidence = yield from self._signer.sign(inspection.statement("evidence", fields))
        files.replace(f"{self._host.folder}/evidence-{memory.blocks}", self._evidence)
