"""A Raspberry Pi's `time`. It advances with the processor's work, and with each call that waits.

Threads are real, and take turns: each has a core of its own, and is woken exactly when it is due.
"""

import _thread
import time as real

_SLOWER = 5  # Than the host
_SURELY_OURS_US = 100


class Clock:
    gmtime, ticks_add, ticks_diff = map(
        staticmethod, (real.gmtime, real.ticks_add, real.ticks_diff)
    )

    def __init__(self, now_us, pause):
        """`pause` is called whenever the time allowed has passed, and returns the next limit."""
        self.now_us = self._until_us = now_us
        self._pause = pause
        self._main = _thread.get_ident()
        self._sleepers = {}  # By thread: when it is due, and its lock
        self._asleep = _thread.allocate_lock()
        self._asleep.acquire()
        self._own_us = min(self._time_a_call() for _ in range(100))

    def spend(self, duration_us):
        """Charge for the firmware's work so far and for a call. The stand-in's own work is free."""
        worked_us = max(real.ticks_us() - self._since_us - self._own_us, 0)
        if _thread.get_ident() != self._main:
            return
        # The host's count of processor time is coarse, but leaves out time given to others.
        most_us = round((real.clock() - self._since_s) * 1e6) + _SURELY_OURS_US
        end_us = self.now_us + duration_us + _SLOWER * min(worked_us, most_us)
        while self.now_us < end_us:
            if self.now_us >= self._until_us:
                self._until_us = self._pause()
            due = [sleeper[0] for sleeper in self._sleepers.values()]
            self.now_us = min([end_us, self._until_us] + due)
            for due_us, lock in list(self._sleepers.values()):
                if due_us <= self.now_us:
                    lock.release()
                    self._asleep.acquire()
        self.resume()

    def _time_a_call(self):
        self.resume()
        return real.ticks_us() - self._since_us + 1

    def resume(self):
        self._since_s, self._since_us = real.clock(), real.ticks_us()

    def ticks_us(self):
        self.spend(1)
        return self.now_us

    def ticks_ms(self):
        return self.ticks_us() // 1000

    def sleep_ms(self, duration_ms):
        thread = _thread.get_ident()
        if thread == self._main:
            self.spend(1000 * duration_ms)
            return
        lock = _thread.allocate_lock()
        lock.acquire()
        self._sleepers[thread] = self.now_us + 1000 * duration_ms, lock
        self._asleep.release()
        lock.acquire()

    def start_new_thread(self, function, arguments):
        """For `_thread`."""

        def run():
            try:
                function(*arguments)
            finally:
                self._sleepers.pop(_thread.get_ident(), None)
                self._asleep.release()

        _thread.start_new_thread(run, ())
        self._asleep.acquire()
