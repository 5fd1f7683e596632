"""An ESP32's `machine`, over the rp2 port's. ../esp32.py writes `facts`."""

import umachine
from facts import CHIP, PINS
from umachine import PWM, RTC, WDT, mem32, reset, time_pulse_us  # noqa: F401

_MILLIVOLTS = 0x40074000  # See ../wires.mjs.
_ADC1 = {"esp32": range(32, 40), "esp32_s3": range(1, 11), "esp32_c3": range(5)}[CHIP]


class _Pin:
    IN, OUT, PULL_UP = umachine.Pin.IN, umachine.Pin.OUT, umachine.Pin.PULL_UP
    IRQ_FALLING, IRQ_RISING = umachine.Pin.IRQ_FALLING, umachine.Pin.IRQ_RISING

    def __call__(self, number, *settings, **options):
        """A pin of a converter or a UART stays a number."""
        return umachine.Pin(PINS[number], *settings, **options) if number in PINS else number


class _Adc:
    ATTN_11DB = 3

    def __init__(self, pin, atten):
        assert pin in _ADC1 and atten == self.ATTN_11DB
        address = _MILLIVOLTS + 4 * pin
        self.read_uv = lambda: 1000 * mem32[address]


class _Timer:
    PERIODIC = umachine.Timer.PERIODIC

    def __call__(self, number):
        assert number in (0, 1)
        return umachine.Timer(-1)


class _Uart:
    INV_RX = 0  # The emulator's lines carry bytes, not levels.

    def __call__(self, number, rx, tx, **options):
        assert number == 1 or (number == 2 and CHIP != "esp32_c3")
        return umachine.UART(number - 1, **options)


def _spi(bus, **options):
    assert bus == 1 or (bus == 2 and CHIP != "esp32_c3")
    return umachine.SPI(0, **options)


class _Counter:
    FALLING = 2

    def __init__(self, number, source, edge, filter_ns):
        import rp2

        assert edge == self.FALLING and filter_ns <= 12_787

        @rp2.asm_pio()
        def falls():
            label("start")  # noqa: F821
            wait(1, pin, 0)  # noqa: F821
            wait(0, pin, 0)  # noqa: F821
            jmp(x_dec, "start")  # noqa: F821

        self._machine = rp2.StateMachine(number, falls, 20_000, in_base=source)
        self._machine.active(1)

    def value(self):
        self._machine.exec(0xA0C1)  # mov(isr, x)
        self._machine.exec(0x8000)  # push(noblock)
        return -self._machine.get() & 0x3FFFFFFF


Pin, ADC, Timer, UART, SPI = _Pin(), _Adc, _Timer(), _Uart(), _spi
if CHIP != "esp32_c3":
    Counter = _Counter
