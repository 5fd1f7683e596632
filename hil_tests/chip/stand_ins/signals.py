"""What is on an analog input, as ../wires.mjs describes it. CPython and MicroPython both run it."""

import math


def volts(signal, seconds):
    level, gate_s = signal.get("dc", 0), signal.get("gate_s")
    if gate_s and seconds % gate_s[1] >= gate_s[0]:
        return level
    samples = signal.get("samples")
    if not samples:
        turns = signal.get("hz", 50) * seconds - signal.get("lag_deg", 0) / 360
        return level + signal.get("rms", 0) * math.sqrt(2) * math.sin(2 * math.pi * turns)
    whole, part = divmod(seconds * signal["rate_hz"], 1)
    before, after = samples[int(whole) % len(samples)], samples[int(whole + 1) % len(samples)]
    return level + before + (after - before) * part
