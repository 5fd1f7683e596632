"""What each board's pins can do, from the makers' data sheets.

`analog` pins work while Wi-Fi is on, and `radio` ones do not. Pins that serve flash, USB or the
console, or that set the boot mode, are in no list. `uarts` gives the pin that each sends on unless
told otherwise.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PICO = {
    "module": "pico",
    "analog": (26, 27, 28),
    "output": tuple(range(23)) + (26, 27, 28),
    "buses": (0, 1),
    "uarts": {0: 0, 1: 4},
    "journal_sectors": 200,
}

PROFILES: "dict[str, dict[str, Any]]" = {
    "esp32": {
        "module": "esp32",
        "analog": (32, 33, 34, 35, 36, 37, 38, 39),
        "radio": (0, 2, 4, 12, 13, 14, 15, 25, 26, 27),
        "output": (2, 4, 13, 14, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33),
        "input": (34, 35, 36, 39),
        "buses": (1, 2),
        "uarts": {1: 10, 2: 17},
        "counters": 8,
        "journal_sectors": 200,
    },
    "esp32_s3": {
        "module": "esp32",
        "analog": (1, 2, 4, 5, 6, 7, 8, 9, 10),
        "radio": tuple(range(11, 21)),
        "output": (1, 2) + tuple(range(4, 19)) + (21, 38, 39, 40, 41, 42, 47, 48),
        "buses": (1, 2),
        "uarts": {1: 10, 2: 17},
        "counters": 4,
        "journal_sectors": 200,
    },
    "esp32_c3": {
        "module": "esp32",
        "analog": (0, 1, 2, 3, 4),
        "radio": (5,),
        "output": (0, 1, 3, 4, 5, 6, 7, 8, 10),
        "buses": (1,),
        "uarts": {1: 10},
        "counters": 0,
        "journal_sectors": 200,
    },
    "pico_w": dict(_PICO, journal_sectors=52),
    "pico_2_w": _PICO,
    "raspberry_pi": {
        "module": "raspberry_pi",
        "analog": tuple(range(8)),  # Channels of the converter
        "output": (4, 5, 6, 12, 13) + tuple(range(16, 28)),
        "pwm": (12, 13, 18, 19),
        "journal_sectors": 900,
    },
    "emulator": {"module": "emulator", "analog": (0, 1), "output": (), "journal_sectors": 40},
}
