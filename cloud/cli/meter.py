"""gtime meter"""

from pathlib import Path

from ..errors import InputError
from . import output
from .arguments import Arguments, Commands, between

_FASTEST_MAINS_HZ = 65


def register(commands: Commands) -> None:
    meter = commands.group("meter", "work with the meter firmware")
    replay = meter.add(
        "replay", "measure a recorded waveform with the firmware, in MicroPython", _replay
    )
    replay.add_argument(
        "file", type=Path, metavar="FILE", help="CSV with the columns voltage_v and current_a"
    )
    replay.add_argument(
        "--sample-rate",
        type=between(float, 100, 10**9),
        required=True,
        metavar="HZ",
        help="samples a second",
    )


def _replay(arguments: Arguments) -> None:
    from ..site import recording

    capture = recording.read_recording(arguments.file)
    duration_s = capture.samples / arguments.sample_rate
    if duration_s * _FASTEST_MAINS_HZ < 1:
        raise InputError(
            f"{arguments.file} lasts {duration_s * 1000:.3g} ms at that sample rate, "
            "which is less than one mains cycle."
        )
    result = recording.measure(capture)
    if arguments.json:
        output.print_json(
            {**result, "samples": capture.samples, "duration_s": round(duration_s, 6)}
        )
        return
    factor = result["power_factor"]
    output.print_fields(
        {
            "Voltage": f"{result['v_rms']:.2f} V",
            "Current": f"{result['i_rms']:.4f} A",
            "Real power": f"{result['real_power_w']:.2f} W",
            "Apparent power": f"{result['apparent_power_va']:.2f} VA",
            "Power factor": None if factor is None else f"{factor:.4f}",
            "Window": f"{capture.samples:,} samples, {duration_s:.3f} s",
        }
    )
