"""gtime meter"""

from pathlib import Path

from ..errors import InputError
from . import clamps, flash, output
from .arguments import Arguments, Commands, between, do

_FASTEST_MAINS_HZ = 65


def register(commands: Commands) -> None:
    meter = Commands(commands.listed("meter"))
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
    check = meter.add(
        "check", "show what each clamp measures now, and warn of one that looks wrong", _check
    )
    check.add_argument("device", metavar="DEVICE", help="a name or an id")
    flash.add_timeout(check)
    calibrate = meter.add(
        "calibrate", "set gain and phase from the last reading of a steady, known load", _calibrate
    )
    calibrate.add_argument(
        "point", metavar="POINT", help="a point of a board that was flashed from here"
    )
    calibrate.add_argument(
        "--amperes", type=float, required=True, metavar="A", help="the true RMS current"
    )
    calibrate.add_argument("--volts", type=float, metavar="V", help="the true RMS voltage")
    calibrate.add_argument(
        "--power-factor",
        type=float,
        default=1.0,
        metavar="PF",
        help="lagging (default: 1, as of a heater)",
    )
    calibrate.add_argument(
        "--phase", type=int, default=1, metavar="N", help="the one that has the load (default: 1)"
    )
    flash.add_timeout(calibrate)


def _check(arguments: Arguments) -> None:
    from ..fleet.operations import boards

    measured = do(arguments, boards.CheckMeter)
    if arguments.json:
        output.print_json(measured)
    else:
        clamps.show(measured)


def _calibrate(arguments: Arguments) -> None:
    from ..fleet.operations import boards

    output.print_result(arguments.json, do(arguments, boards.CalibrateMeter))


def _replay(arguments: Arguments) -> None:
    from ..demo import recording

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
