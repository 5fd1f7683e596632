"""The `board` settings, checked against the board's profile before any pin is touched."""

from boards.profiles import PROFILES
from core.settings import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.settings import Section

_STATION_PINS = (
    ("analog", ("pilot_high", "pilot_low", "proximity")),
    ("input", ("residual_current", "contactor", "reset", "pilot_edge")),
    ("pwm", ("pilot_pwm",)),
    ("output", ("coil", "pulse", "self_test", "lock")),
)
_OPTIONAL = ("proximity", "lock", "pilot_edge")
_LISTENING = ("pilot_high", "pilot_edge")
_MCP3208_CHANNELS = tuple(range(8))
_PICO_SPI = {"miso": 0, "sck": 2, "mosi": 3}  # A pin's number modulo 4


class Wiring:
    def __init__(
        self, name: str, settings: "Section", charger: bool, wifi: "Section | None"
    ) -> None:
        if name not in PROFILES:
            raise settings.error("type", "must be one of " + ", ".join(sorted(PROFILES)))
        self.name, self.profile = name, PROFILES[name]
        self._taken: dict[tuple[bool, int], str] = {}
        self._uarts: list[int] = []
        self.mcp3208: list[int] = []
        """Its SPI bus, and its SCK, MOSI, MISO and CS pins."""
        if settings.has("mcp3208") and "buses" in self.profile:
            self.mcp3208 = self._spi(settings.section("mcp3208"))
        self.atm90e32: list[int] = []
        """Likewise, with the CS of any second chip last."""
        if settings.has("atm90e32"):
            chips = settings.section("atm90e32")
            self.atm90e32 = self._spi(chips)
            if chips.has("second_cs"):
                self.atm90e32.append(self.pin(chips, "second_cs", "output"))
        channels = settings.sections("channels", 8) if settings.has("channels") else []
        self.analog = [self.pin(channel, "pin", "channel") for channel in channels]
        self.led = self.pin(settings, "led", "output") if settings.has("led") else None
        most = self.profile["journal_sectors"]
        self.journal_sectors = settings.integer("journal_sectors", 12, most, most)
        self.time_server = (
            settings.text("time_server") if settings.has("time_server") else "pool.ntp.org",
            settings.integer("time_port", 1, 65_535, 123),
        )
        self.station = self._station(settings.section("station")) if charger else {}
        if self.profile["module"] == "pico" and not self.mcp3208:
            self._check_order(settings)
        self.wifi = None
        if self.profile["module"] in ("esp32", "pico"):
            if wifi is None:
                raise SettingsError("this board needs Wi-Fi settings")
            self.wifi = (
                wifi.text("ssid", 32),
                wifi.text("password", 64) if wifi.has("password") else "",
            )

    def on_mcp3208(self, number: int) -> bool:
        """Whether an analog pin is one of its channels, and not the board's own."""
        return (bool(self.mcp3208) or self.name == "raspberry_pi") and number in _MCP3208_CHANNELS

    def sampled_in_turn(self) -> list[int]:
        """Return the inputs of a frame. A Pico's has those of the station on the same converter."""
        if self.profile["module"] != "pico" or not (self.analog or self.mcp3208):
            return self.analog
        pins = [self.station[name] for name in _STATION_PINS[0][1] if name in self.station]
        return self.analog + [pin for pin in pins if self.on_mcp3208(pin) == bool(self.mcp3208)]

    def chip_select(self, number: int) -> int:
        if len(self.atm90e32) <= 4 + number:
            missing = "board.atm90e32" + (".second_cs" if self.atm90e32 else "")
            raise SettingsError(f"inputs {3 * number + 1} to {3 * number + 3} need {missing}")
        return self.atm90e32[4 + number]

    def pin(self, settings: "Section", name: str, use: str, unit: int = 0) -> int:
        """`use` is what the pin is for, and `unit` the number of its SPI bus or UART."""
        number, usable = settings.integer(name, 0, 99), self._usable(use, unit)
        analog = use in ("analog", "channel")
        if number not in usable:
            cause = f"is no {'analog' if analog else use} pin of {self.name}"
            if analog and not self.mcp3208 and number in self.profile.get("radio", ()):
                cause = "is on ADC2, which Wi-Fi takes over"
            elif use == name and self.profile["module"] == "pico":
                cause += f" for {'SPI' if use in _PICO_SPI else 'UART'} {unit}"
            raise settings.error(name, f"{number} {cause}; use {_listed(usable)}")
        place = analog and self.on_mcp3208(number), number
        if place in self._taken:
            raise settings.error(name, f"{number} is already used as {self._taken[place]}")
        self._taken[place] = name
        return number

    def serial(self, settings: "Section") -> tuple[int, int, int]:
        """Return the UART's number and its receiving and sending pins."""
        uarts = self.profile["uarts"]
        number = settings.integer("uart", min(uarts), max(uarts))
        if number in self._uarts:
            raise settings.error("uart", f"{number} is already used by another point")
        self._uarts.append(number)
        rx = self.pin(settings, "rx", "rx", number)
        if settings.has("tx"):
            return number, rx, self.pin(settings, "tx", "tx", number)
        free = [pin for pin in self._usable("tx", number) if (False, pin) not in self._taken]
        if uarts[number] not in free:
            cause = f"is missing, and the UART cannot have its usual pin {uarts[number]}"
            raise settings.error("tx", f"{cause}; use {_listed(free)}")
        self._taken[False, uarts[number]] = f"the tx of UART {number}, which was given no other"
        return number, rx, uarts[number]

    def _usable(self, use: str, unit: int) -> "tuple[int, ...]":
        profile = self.profile
        pins: tuple[int, ...] = profile["output"]
        if use in ("analog", "channel"):
            own: tuple[int, ...] = profile["analog"]
            if not self.mcp3208:
                return own
            return _MCP3208_CHANNELS + tuple(pin for pin in own if pin > 7 and use == "analog")
        # A Pico's rules are those of its data sheet's table of GPIO functions.
        if profile["module"] == "pico" and use in _PICO_SPI:
            return tuple(pin for pin in pins if (pin >> 3 & 1, pin & 3) == (unit, _PICO_SPI[use]))
        if profile["module"] == "pico" and use in ("rx", "tx"):
            wanted, every = (unit, int(use == "rx")), 4 if self.name == "pico_w" else 2
            return tuple(pin for pin in pins if (pin + 4 >> 3 & 1, pin % every) == wanted)
        if use in ("input", "rx", "miso"):
            return pins + tuple(profile.get("input", ()))
        return tuple(profile.get(use, pins))

    def _spi(self, settings: "Section") -> list[int]:
        buses = self.profile.get("buses")  # A Raspberry Pi has none, and moves the pins itself.
        bus = settings.integer("bus", 0, 99) if buses else 0
        if buses and bus not in buses:
            raise settings.error("bus", f"{bus} is no SPI bus of {self.name}; use {_listed(buses)}")
        if self.mcp3208[:1] == [bus]:
            raise settings.error("bus", f"{bus} is the MCP3208's; give each a bus of its own")
        pins = [self.pin(settings, line, line, bus) for line in ("sck", "mosi", "miso")]
        return [bus] + pins + [self.pin(settings, "cs", "output")]

    def _check_order(self, settings: "Section") -> None:
        pins = self.sampled_in_turn()
        if sum(after < before for before, after in zip(pins, pins[1:] + pins[:1])) > 1:
            raise settings.error(
                "channels", "must be in rising order with no other input between, as a Pico reads"
            )

    def _station(self, settings: "Section") -> dict[str, int]:
        listening = settings.has("pilot_edge")
        if self.name == "emulator" or (listening and self.name == "raspberry_pi"):
            raise SettingsError(f"{self.name} cannot time a pilot")
        return {
            name: self.pin(settings, name, use)
            for use, names in _STATION_PINS
            for name in names
            if (name in _LISTENING if listening else name not in _OPTIONAL or settings.has(name))
        }


def _listed(numbers: "tuple[int, ...] | list[int]") -> str:
    return ", ".join(map(str, numbers))
