"""Runs a device through simulated days, and prints what it found as JSON."""

import gc
import json
import sys

from bench_board import Board, cycle, start

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
_OUTAGE_DAYS = (2, 3, 4)
_STEP_MS = 10_000
_WINDOW = (3, 47)  # Each step has one window: so many cycles sampled, and so many bridged.
_TICK_MS = 10


class Station:
    """Sound parts, and a vehicle that charges from 18:00 to 22:00 and leaves at 23:00."""

    proximity_ohm, pilot_low_mv, reset_pressed = 220, -12_000, False

    def __init__(self, board):
        self._board, self._waves = board, (cycle(0), cycle(10))
        self.drive(10_000, False, False, False)

    def sense(self):
        hour = self._board.elapsed_ms // _HOUR_MS % 24
        self.pilot_high_mv = 6_000 if 18 <= hour < 22 else 9_000 if hour == 22 else 12_000

    def drive(self, duty, coil, lock, self_test):
        self.contactor_closed, self.residual_current = coil, self_test
        self._board.wave = self._waves[coil]

    def pulse(self):
        pass

    def every_tick(self, callback):
        self.tick = callback


def week(folder, kind):
    board, tick = Board(folder), None
    if kind == "charger":
        board.station = Station(board)
        section = {"point": "main-supply", "rating_ma": 16_000, "cable_ma": 16_000}
        role, tick = start(board, "save", charger=section), board.station.tick
    else:
        role = start(board)
    live, backlog = [0] * 7, 0
    for day in range(7):
        board.ledger.reachable = day not in _OUTAGE_DAYS
        for _ in range(_DAY_MS // _STEP_MS):
            board.advance(_STEP_MS, *_WINDOW)
            for _ in range(5 if tick else 0):
                tick(_TICK_MS)
            while role.step():
                pass
        status = role.status()
        backlog = max(backlog, status["next_sequence"] - board.ledger.length)
        gc.collect()
        live[day] = gc.mem_alloc()
    assert status["receipted"] == status["next_sequence"] == board.ledger.length, status
    assert status["registers"]["main-supply"][0] > 6_000_000, status  # It did charge each day.
    return {"live": live, "records": board.ledger.length, "backlog": backlog}


def capacity(folder, sectors, phases):
    """Days until an unreceipted journal is full, with the registers saved every five minutes."""
    board = Board(folder, int(sectors))
    role = start(board, phases=int(phases))
    device = role._device
    registers = device.recorder.points[0]
    registers.import_mwh = registers.export_mwh = 1 << 33  # As long as CBOR writes them.
    board.ledger.reachable = True
    board.ledger.write = lambda packet: None  # The time is told, but nothing is receipted.
    while device.journal.has_room():
        board.advance(300_000, *_WINDOW)
        registers.import_mwh += 200_000
        role.step()
    return board.elapsed_ms / _DAY_MS


print(json.dumps({"week": week, "capacity": capacity}[sys.argv[1]](*sys.argv[2:])))
