"""Runs a charger by the wall clock and prints how long each opening took, in microseconds."""

import json
import random
import sys
import time

from rig import Board, Rig, amperes, phase, volts
from test_pilot import Station

from save import role

TICK_US = 5_000


class Timed(Rig):
    def __init__(self, busy):
        self.station = Station()
        board = Board()
        board.play(volts(), amperes(5))
        board.broker.reachable = busy
        settings = {"point": "office", "rating_ma": 16_000, "cable_ma": 16_000}
        super().__init__([phase()], board=board, interval_s=1 if busy else 900, charger=settings)
        self.busy = busy
        self.ticked_us = time.ticks_us()

    def role_type(self, board, settings):
        return role.make(board, self.station, settings)

    def turn(self):
        """The timer gets its turn only between steps, which is worse than on a board."""
        device = self.role._device
        if not self.role.step() and self.busy:
            device.uplink._send_from(max(device.journal.next_sequence - 3, 0))
            if random.getrandbits(4) == 0:
                device.client.close()
            if device.journal.has_room() and random.getrandbits(2) == 0:
                device.recorder.save({})
        elapsed_ms = time.ticks_diff(time.ticks_us(), self.ticked_us) // 1000
        if elapsed_ms * 1000 >= TICK_US:
            self.ticked_us = time.ticks_add(self.ticked_us, 1000 * elapsed_ms)
            self.board.elapsed_ms += elapsed_ms
            self.board.due += 4 * elapsed_ms
            self.station.tick(elapsed_ms)

    def one_opening(self):
        self.station.level_mv = 6_000
        while not self.station.coil:
            self.turn()
        left_us = time.ticks_add(time.ticks_us(), random.randint(10_000, 60_000))
        while self.station.coil:
            if time.ticks_diff(time.ticks_us(), left_us) >= 0:
                self.station.level_mv = 9_000
            self.turn()
        return time.ticks_diff(time.ticks_us(), left_us)


timed = Timed(sys.argv[1] == "busy")
print(json.dumps([timed.one_opening() for _ in range(int(sys.argv[2]))]))
