"""gtime meter"""

from pathlib import Path

from ..errors import InputError
from . import clamps, flash, output
from .arguments import Arguments, Commands, between, home_of, ledger_of

_FASTEST_MAINS_HZ = 65


def register(commands: Commands) -> None:
    meter = commands.group(
        "meter", "check or calibrate a meter, or replay a waveform through its firmware"
    )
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
        "--amperes",
        type=between(float, 0.01, 10**5),
        required=True,
        metavar="A",
        help="the true RMS current",
    )
    calibrate.add_argument(
        "--volts", type=between(float, 1, 1000), metavar="V", help="the true RMS voltage"
    )
    calibrate.add_argument(
        "--power-factor",
        type=between(float, 0.1, 1),
        default=1.0,
        metavar="PF",
        help="lagging (default: 1, as of a heater)",
    )
    calibrate.add_argument(
        "--phase",
        type=between(int, 1, 3),
        default=1,
        metavar="N",
        help="the one that has the load (default: 1)",
    )
    flash.add_timeout(calibrate)


def _check(arguments: Arguments) -> None:
    from ..fleet import registry

    with ledger_of(arguments) as ledger:
        device = registry.find(ledger.connection, arguments.device)
        if not device.points:
            raise InputError(f"{device.name!r} is a {device.kind}, and measures nothing.")
        measured = clamps.ask(home_of(arguments), ledger, device, arguments.timeout)
    if arguments.json:
        output.print_json(measured)
    else:
        clamps.show(measured)


def _calibrate(arguments: Arguments) -> None:
    from ..fleet import calibration, catalogue

    home = home_of(arguments)
    with ledger_of(arguments) as ledger:
        device, reading = calibration.last_reading(ledger.connection, arguments.point)
        kept = catalogue.Catalogue(home.path).load(device)
        if reading.sequence <= kept.get("since_sequence", -1):
            raise InputError(
                "That reading began before the last change of settings. Wait for the next."
            )
        load = calibration.Load(arguments.volts, arguments.amperes, arguments.power_factor)
        corrected = calibration.correct(kept["settings"], reading, arguments.phase - 1, load)
        output.note(f"Using the reading of {output.utc(reading.time)} UTC")
        flash.send_update(home, ledger, device, kept["board"], kept["settings"], arguments.timeout)
    output.print_result(arguments.json, corrected)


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
