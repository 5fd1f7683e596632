"""The `board` settings, checked against the board's profile before any pin is touched."""

from boards.profiles import PROFILES
from core.settings import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.settings import Section

_STATION_PINS = (
    ("analog", ("pilot_high", "pilot_low", "proximity")),
    ("input", ("residual_current", "contactor", "reset", "pilot_edge")),
    ("output", ("pilot_pwm", "coil", "pulse", "self_test", "lock")),
)
_OPTIONAL = ("proximity", "lock", "pilot_edge")
_LISTENING = ("pilot_high", "pilot_edge")


class Wiring:
    def __init__(
        self, name: str, settings: "Section", charger: bool, wifi: "Section | None"
    ) -> None:
        if name not in PROFILES:
            raise settings.error("type", "must be one of " + ", ".join(sorted(PROFILES)))
        self.name, self.profile = name, PROFILES[name]
        self._taken: dict[tuple[bool, int], str] = {}
        self._on_converter = name == "raspberry_pi"
        self.mcp3208: list[int] = []
        """Its SPI bus, and its SCK, MOSI, MISO and CS pins."""
        if settings.has("mcp3208") and self.profile["module"] in ("esp32", "pico"):
            spi = settings.section("mcp3208")
            self.mcp3208 = [spi.integer("bus", 0, 2)]
            self.mcp3208 += [
                self.pin(spi, line, "output") for line in ("sck", "mosi", "miso", "cs")
            ]
            self._on_converter = True
        channels = settings.sections("channels", 8) if settings.has("channels") else []
        self.analog = [self.pin(channel, "pin", "analog") for channel in channels]
        if (
            self.profile["module"] == "pico"
            and not self.mcp3208
            and self.analog != sorted(self.analog)
        ):
            raise settings.error("channels", "must be in rising order, as the converter takes them")
        self.led = self.pin(settings, "led", "output") if settings.has("led") else None
        most = self.profile["journal_sectors"]
        self.journal_sectors = settings.integer("journal_sectors", 12, most, most)
        self.time_server = (
            settings.text("time_server") if settings.has("time_server") else "pool.ntp.org",
            settings.integer("time_port", 1, 65_535, 123),
        )
        self.station = self._station(settings.section("station")) if charger else {}
        self.wifi = None
        if self.profile["module"] in ("esp32", "pico"):
            if wifi is None:
                raise SettingsError("this board needs Wi-Fi settings")
            self.wifi = (
                wifi.text("ssid", 32),
                wifi.text("password", 64) if wifi.has("password") else "",
            )

    def pin(self, settings: "Section", name: str, use: str) -> int:
        number = settings.integer(name, 0, 99)
        on_converter = use == "analog" and self._on_converter
        usable = (
            tuple(range(8))
            if on_converter
            else self.profile["analog" if use == "analog" else "output"]
        )
        if use == "input" and self.name == "esp32":
            usable += (34, 35, 36, 39)
        if number not in usable:
            radio = use == "analog" and not on_converter and number in self.profile.get("radio", ())
            cause = (
                "is on ADC2, which Wi-Fi takes over" if radio else f"is no {use} pin of {self.name}"
            )
            raise settings.error(name, f"{number} {cause}; use " + ", ".join(map(str, usable)))
        if (on_converter, number) in self._taken:
            raise settings.error(
                name, f"{number} is already used as {self._taken[on_converter, number]}"
            )
        self._taken[on_converter, number] = name
        return number

    def serial(self, settings: "Section") -> tuple[int, int, int | None]:
        """Return the UART's number and its receiving and sending pins."""
        if "uarts" not in self.profile:
            settings.text("device")
            return 0, 0, None
        number = settings.integer("uart", min(self.profile["uarts"]), max(self.profile["uarts"]))
        return (
            number,
            self.pin(settings, "rx", "input"),
            self.pin(settings, "tx", "output") if settings.has("tx") else None,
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
