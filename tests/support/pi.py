"""As much of a Raspberry Pi's system as `gtime flash` and the firmware look for, in a folder."""

import shlex

PI_4, PI_5 = "fe20c000.pwm", "1f00098000.pwm"


def make_sysfs(folder, pwm_device=PI_4, pwm_chip=0):
    converter = folder / "bus/iio/devices/iio:device0"
    gpio, pwm = folder / "class/gpio", folder / f"class/pwm/pwmchip{pwm_chip}"
    contents = {
        converter / "name": "mcp3208",
        gpio / "gpiochip512/label": "pinctrl-bcm2711",
        gpio / "gpiochip512/base": "512",
        folder / "devices" / pwm_device / "uevent": "",
    }
    contents |= {converter / f"in_voltage{channel}_raw": "2048" for channel in range(8)}
    contents |= {gpio / f"gpio{512 + pin}/value": "0" for pin in range(28)}
    contents |= {pwm / f"pwm{channel}/enable": "0" for channel in range(4)}
    for path, text in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    (pwm / "device").symlink_to(f"../../../devices/{pwm_device}")
    return folder


def make_commands(folder):
    """Each notes its arguments in the file `calls`."""
    for name in ("systemctl", "pinctrl"):
        (folder / name).write_text(f'#!/bin/sh\necho "$@" >> {folder}/calls\n')
        (folder / name).chmod(0o755)


def started_command(folder):
    """Return the service's command, once `systemctl restart` has been called."""
    if not (folder / "calls").exists() or "restart" not in (folder / "calls").read_text():
        return None
    (unit,) = folder.glob("*.service")
    return shlex.split(unit.read_text().partition("ExecStart=")[2].partition("\n")[0])
