"""Wires the shared parts to a board: identity, journal, clock, recorder and uplink."""

from core import cbor, cose, files, record
from core.clock import Clock
from core.commands import Commands
from core.journal import Journal
from core.mqtt import Client
from core.recorder import LAST_TIME, Recorder
from core.update import Updater
from core.uplink import Uplink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board
    from core.settings import Section

_NEEDED, _PREVIOUS = 1, 2  # Keys of a receipt


class Device:
    def __init__(self, board: "Board", settings: "Section", erase_ahead: int = 2) -> None:
        self._board = board
        self._link_key = settings.octets("link_key", 32)
        self.signer = cose.load_signer(board.folder)
        self.journal = Journal(board.sectors, erase_ahead)
        self.clock = Clock(board.ticks_ms(), self.journal.state.get(LAST_TIME, 0))
        self.recorder = Recorder(board, self.journal, self.clock, _geo(settings))
        self.commands = Commands(self.journal, self.recorder, self.clock)
        self.client = Client(board, settings.section("broker"), self.signer.id, self._receive)
        self.uplink = Uplink(self.journal, self.recorder, self.signer, self.client, board.random)
        self._updater = None
        if settings.has("update_key"):
            key = settings.octets("update_key", 65)
            parts = (self.journal, self.recorder, self.clock, self.client)
            self._updater = Updater(board.folder, key, self.signer.id, parts)

    def start(self) -> None:
        """Begin writing, once the settings are known to be good and the points are open."""
        while self._tidy():
            pass
        # The marker tells a journal that was lost from one that never was.
        marker = self._board.folder + "/started"
        if files.read(marker) is None:
            if self.recorder.save({}):
                files.replace(marker, b"")
        elif not self.journal.found:
            self._board.log("the journal is lost; the registers start again, so re-key this device")
            for registers in self.recorder.points:
                registers.quality |= record.RESTARTED
            self.recorder.event(record.JOURNAL_LOST, reserved=True)

    def keep_time(self) -> None:
        self.clock.advance(self._board.ticks_ms())
        reply = self._board.time_reply()
        if reply is not None:
            self.clock.hear(reply)

    def step(self, may_stall: bool = True, may_restart: bool = True) -> bool:
        """Attend to flash and the network; return whether more is ready at once."""
        self.recorder.save_registers_if_due()
        worked = may_stall and self._tidy()
        if not may_stall and self._board.connect_stalls and not self.client.online:
            self.client.close()
            return False
        if may_stall and self._updater and self._updater.step(may_restart):
            worked = True
        moved = self.client.step(self.clock.uptime_ms)
        return self.uplink.step(self.clock.uptime_ms) or moved or worked

    def status(self) -> dict[str, object]:
        return {
            "online": self.client.online,
            "mismatched": self.uplink.mismatched,
            "next_sequence": self.journal.next_sequence,
            "receipted": self.journal.receipted,
            "registers": {point.point: point.pair() for point in self.recorder.points},
        }

    def _tidy(self) -> bool:
        try:
            return self.journal.tidy()
        except OSError as error:
            self._board.log("the journal could not be erased: " + repr(error))
            return False

    def _receive(self, message: bytes) -> None:
        try:
            body = cbor.decode(cose.open_mac0(message, self._link_key))
        except ValueError as error:
            self._board.log("ignored a message: " + str(error))
            return
        if not isinstance(body, dict):
            return
        needed, previous = body.get(_NEEDED), body.get(_PREVIOUS)
        if isinstance(needed, int) and needed >= 0 and isinstance(previous, bytes):
            self.uplink.take_receipt(needed, previous)
        self.commands.take(body)
        if self._updater:
            self._updater.take(body)


def _geo(settings: "Section") -> list[int] | None:
    if not settings.has("location"):
        return None
    location = settings.section("location")
    return [
        location.integer("latitude_microdeg", -90_000_000, 90_000_000),
        location.integer("longitude_microdeg", -180_000_000, 180_000_000),
    ]
