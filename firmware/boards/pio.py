# mypy: ignore-errors
# ruff: noqa: F821
"""Programs for a Pico's PIO. The assembler supplies their names; see MicroPython's `rp2`."""

import rp2

CONVERSION_CYCLES = 42
BEAT_CYCLES = 128
DEBOUNCE_CYCLES = 2


@rp2.asm_pio(
    out_init=rp2.PIO.OUT_LOW,  # MOSI
    set_init=rp2.PIO.OUT_HIGH,  # CS
    sideset_init=rp2.PIO.OUT_LOW,  # SCK
    autopush=True,
    push_thresh=12,
)
def mcp3208():
    """Convert for ever. Y holds four bits for each channel of a frame, which takes a cycle more."""
    mov(osr, y).side(0)
    label("convert")
    mov(pins, invert(null)).side(0)  # The start bit
    set(pins, 0).side(0)
    set(x, 3).side(1)
    label("ask")
    out(pins, 1).side(0)
    jmp(x_dec, "ask").side(1)
    nop().side(0)
    nop().side(1)  # It samples,
    nop().side(0)
    set(x, 11).side(1)  # and gives a null bit.
    nop().side(0)
    label("read")
    in_(pins, 1).side(1)
    jmp(x_dec, "read").side(0)
    set(pins, 1).side(0)
    jmp(not_osre, "convert").side(0)


@rp2.asm_pio()
def beat():
    irq(rel(0))[31]
    nop()[31]
    nop()[31]
    nop()[31]


@rp2.asm_pio()
def pulses():
    """Count X down at each fall of a line that had been high for OSR turns of a loop."""
    label("start")
    wait(1, pin, 0)
    mov(y, osr)
    label("high")
    jmp(pin, "still")
    jmp("start")
    label("still")
    jmp(y_dec, "high")
    wait(0, pin, 0)
    jmp(x_dec, "start")
