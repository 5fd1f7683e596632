"""Type-checks the firmware against MicroPython's stubs, and compiles it for each architecture."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FIRMWARE = Path(__file__).resolve().parent.parent / "firmware"
_SHARED = ("microcontroller", "pulses", "uart")
PORT_SOURCES = {"esp32": (*_SHARED, "esp32"), "rp2": (*_SHARED, "pico", "pio", "ring")}
ARCHITECTURES = ("armv6m", "armv7emsp", "xtensawin", "rv32imc")


def check_types(stubs: Path, sources: list[Path]) -> int:
    """Run mypy with the port's modules as the whole standard library."""
    import mypy

    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "stdlib")
        # CPython's stubs lie underneath for the sake of the stubs' own imports. What they would
        # let through, such as a module that boards lack, fails in the tests on MicroPython.
        shutil.copytree(Path(mypy.__file__).parent / "typeshed", folder, dirs_exist_ok=True)
        versions = (library / "VERSIONS").read_text()
        for stub in (*stubs.glob("*.pyi"), *(stubs / "stdlib").iterdir(), *stubs.glob("*/")):
            name = stub.name.removesuffix(".pyi")
            if name in ("stdlib", "stubs", "VERSIONS") or not name.isidentifier():
                continue
            shutil.rmtree(library / name, ignore_errors=True)
            (library / f"{name}.pyi").unlink(missing_ok=True)
            (shutil.copytree if stub.is_dir() else shutil.copy)(stub, library / stub.name)
            versions += f"\n{name}: 3.0-"
        (library / "VERSIONS").write_text(versions)
        options = ["--strict", "--config-file=", "--cache-dir=/dev/null", "--custom-typeshed-dir"]
        command = [sys.executable, "-m", "mypy", *options, folder, *map(str, sources)]
        return subprocess.run(command, cwd=FIRMWARE, check=False).returncode


def check_compiles(sources: list[Path]) -> int:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        command = [mpy_cross.mpy_cross, "-o", f"{folder}/out.mpy"]
        return max(
            subprocess.run([*command, f"-march={architecture}", source], check=False).returncode
            for architecture in ARCHITECTURES
            for source in sources
        )


def main(stubs: Path) -> int:
    sources = sorted(FIRMWARE.rglob("*.py"))
    special = {name for names in PORT_SOURCES.values() for name in names}
    ports = {"unix": [path for path in sources if path.stem not in special]}
    ports |= {
        port: [FIRMWARE / "boards" / f"{name}.py" for name in names]
        for port, names in PORT_SOURCES.items()
    }
    failures = [check_types(stubs.resolve() / port, paths) for port, paths in ports.items()]
    return max(*failures, check_compiles(sources))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
