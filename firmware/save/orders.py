"""What the charger has been told. All but the house's load is journalled, so it holds offline."""

from save.levels import MAX_OFFER_MA

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from core.device import Device
    from core.journal import State

GRANT, _LIMIT, _SCHEDULE, _OUT_OF_SERVICE = 10, 11, 12, 13  # Keys of the journal's state
MODES = ("immediate", "scheduled", "solar")
STOPPED = "stopped"

_MAX_STEPS = 96
_LAST_STEP_LASTS_S = 86_400
_GRANT_WAITS_MS = 10 * 60_000
_LOAD_LASTS_MS = 30_000


class Orders:
    def __init__(self, device: "Device", has_house_clamp: bool) -> None:
        self._state = device.journal.state
        self._clock = device.clock
        self._has_house_clamp = has_house_clamp
        # Ages run on uptime, so a step of the clock changes none, and a restart ends them all.
        self._grant_ends_ms = self._limit_ends_ms = self._load_ends_ms = 0
        self._load_ma = 0
        device.commands.handlers.update(
            start=self._start,
            stop=self._stop,
            limit=self._limit,
            schedule=self._schedule,
            service=self._service,
        )
        device.commands.on_load = self._take_load

    def grant(self, in_session: bool) -> "tuple[str | None, str] | None":
        """Return the mode (or STOPPED) and the tag that this plug-in was given, if any."""
        grant = self._state.get(GRANT)
        if not grant or not (in_session or grant[0] == STOPPED or self._waits(self._grant_ends_ms)):
            return None
        return grant[0], grant[1]

    def limit(self) -> "tuple[int, bool] | None":
        """Return the limit, and whether it is still fresh."""
        limit = self._state.get(_LIMIT)
        return (limit[0], limit[1] is None or self._waits(self._limit_ends_ms)) if limit else None

    def has_schedule(self) -> bool:
        return bool(self._state.get(_SCHEDULE))

    def scheduled_ma(self, now_s: int) -> int | None:
        """Return None where the schedule does not say."""
        steps = self._state.get(_SCHEDULE)
        if not steps or now_s >= steps[-1][0] + _LAST_STEP_LASTS_S:
            return None
        current_ma = 0
        for start_s, step_ma in steps:
            if start_s > now_s:
                break
            current_ma = step_ma
        return current_ma

    def house_load_ma(self) -> int | None:
        return self._load_ma if self._waits(self._load_ends_ms) else None

    def in_service(self) -> bool:
        return not self._state.get(_OUT_OF_SERVICE)

    def _waits(self, until_ms: int) -> bool:
        return self._clock.uptime_ms < until_ms

    def _start(self, mode: "Any", tag: "Any") -> "State":
        _require(mode is None or mode in MODES, "unknown mode")
        _require(mode != "solar" or self._has_house_clamp, "solar needs a house point")
        _require(mode != "scheduled" or self.has_schedule(), "there is no schedule")
        _require(isinstance(tag, str) and len(tag.encode()) <= 40, "the tag is too long")
        self._grant_ends_ms = self._clock.uptime_ms + _GRANT_WAITS_MS
        return {GRANT: [mode, tag]}

    def _stop(self) -> "State":
        return {GRANT: [STOPPED, (self._state.get(GRANT) or ("", ""))[1]]}

    def _limit(self, current_ma: "Any", lasts_s: "Any") -> "State":
        if current_ma is None:
            return {_LIMIT: None}
        _require(_within(current_ma, MAX_OFFER_MA), "the current is out of range")
        _require(lasts_s is None or _within(lasts_s, 1 << 29), "the duration is out of range")
        self._limit_ends_ms = self._clock.uptime_ms + 1000 * (lasts_s or 0)
        return {_LIMIT: [current_ma, lasts_s]}

    def _schedule(self, steps: "Any") -> "State":
        _require(isinstance(steps, list) and len(steps) <= _MAX_STEPS, "too many steps")
        last_s = -1
        for start_s, current_ma in steps:
            sound = _within(start_s, 1 << 33) and _within(current_ma, MAX_OFFER_MA)
            _require(sound and start_s > last_s, "a step is out of range or out of order")
            last_s = start_s
        return {_SCHEDULE: steps}

    def _service(self, in_service: "Any") -> "State":
        return {_OUT_OF_SERVICE: not in_service}

    def _take_load(self, current_ma: int, valid_for_ms: int) -> None:
        self._load_ma = current_ma
        self._load_ends_ms = self._clock.uptime_ms + min(valid_for_ms, _LOAD_LASTS_MS)


def _within(value: object, most: int) -> bool:
    return type(value) is int and 0 <= value <= most


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
