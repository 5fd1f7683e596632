"""Compacted firmware is what boards run, so the firmware's own tests are run on it too."""

import subprocess

import pytest

from gtime.common import micropython
from gtime.fleet import compaction
from tests.support.firmware import RIG


def run(sources, name):
    scope = {}
    exec(compaction.compact(sources)[name], scope)
    return scope


def test_names_shrink_and_nothing_else_changes():
    source = """
_LIMIT, _OTHER = 3, -2
TYPE_CHECKING = False
if TYPE_CHECKING:
    import absent
class Counter:
    def __init__(self, first_value, by_keyword=0):
        self._running_total, self.public = first_value + by_keyword, _OTHER ** 2
    def add(self, amount):
        self._running_total += amount * _LIMIT
        return (lambda factor: factor * self._running_total + amount)(2)
result = Counter(1, by_keyword=1).add(2), Counter(0).public
"""
    assert run({"m": source}, "m")["result"] == (18, 4)
    compacted = compaction.compact({"m": source})["m"]
    assert not any(name in compacted for name in ("_LIMIT", "_running_total", "first_value"))


@pytest.mark.parametrize(
    "test",
    [
        "test_metering.test_the_boards_skew_is_corrected_for_any_order_of_channels_and_frequency",
        "test_sources.test_modbus_reads_an_sdm120",
        "test_sources.test_p1_sums_tariffs_and_marks_readings_as_copied",
    ],
)
def test_the_firmware_works_as_before(tmp_path, test):
    module = test.partition(".")[0]
    paths = {f"{name}.py": RIG / f"{name}.py" for name in (module, "rig", "flash")}
    for package in ("core", "meter"):
        (tmp_path / package).mkdir()
        paths |= {f"{package}/{p.name}": p for p in (micropython.FIRMWARE / package).glob("*.py")}
    sources = {name.removesuffix(".py"): path.read_text() for name, path in paths.items()}
    for name, source in compaction.compact(sources).items():
        (tmp_path / f"{name}.py").write_text(source)
    words = [*micropython.command(8_192), "-c", f"import {module}; {test}(); print('passed')"]
    done = subprocess.run(
        words, cwd=tmp_path, env={"MICROPYPATH": "."}, capture_output=True, check=False
    )
    assert done.stdout == b"passed\n", done
