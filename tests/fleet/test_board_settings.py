"""What `gtime flash` accepts, refuses and builds, before it touches a board."""

import json
import re
from contextlib import nullcontext

import pytest

from gtime.common import micropython
from gtime.errors import GtimeError, InputError
from gtime.fleet import budget, bundle, hardware, kits
from tests.support import pi
from tests.support.boards import DOCS, case, documented
from tests.support.installation import gtime

CASES = case("settings")


def check(board, settings):
    role = "save" if "charger" in settings else "meter"
    settings = hardware.complete(settings, board, role)
    bundle.check(board, settings)
    budget.check(board, settings)


def sourced(*sources):
    return {"points": [{"name": f"p{at}", "source": source} for at, source in enumerate(sources)]}


def p1(**wiring):
    return {"type": "p1", "wiring": wiring}


@pytest.mark.parametrize(
    ("board", "settings"),
    [(board, settings) for _, board, settings in documented()]
    + [(found["board"], found["settings"]) for found in CASES["must_be_accepted"]],
)
def test_every_example_is_accepted(board, settings):
    check(board, settings)


def test_every_example_of_settings_in_the_docs_names_its_boards():
    for page in DOCS.glob("*.md"):
        for before, text in re.findall(r"([^\n]*)\n```json\n(.*?)```", page.read_text(), re.S):
            assert '"points"' not in text or before.startswith("<!-- boards: "), page


@pytest.mark.parametrize(
    ("board", "settings", "message"),
    [
        (found["board"], found["settings"], message)
        for found, message in zip(
            CASES["must_be_refused"],
            (
                "sck 10 .* for SPI 0; use 2, 6, 18, 22",
                "0 is no SPI bus .*; use 1, 2",
                "use 5, 9, 21",
            ),
            strict=True,
        )
    ]
    + [
        ("pico_w", case("wrong-spi-pins"), "for SPI 0; use"),
        ("pico_w", sourced(p1(uart=0, rx=5)), "for UART 0; use 1, 13, 17"),
        ("pico_w", sourced(p1(uart=1, rx=5), p1(uart=1, rx=9)), "already used by another"),
        ("esp32_c3", sourced(p1(uart=2, rx=5)), "uart must be"),
        ("esp32", sourced(p1(uart=1, rx=16)), "cannot have its usual pin 10; use"),
        ("esp32", sourced(p1(uart=2, rx=16) | {"type": "modbus", "model": "sdm120"}), "tx"),
        (
            "pico_w",
            sourced(p1(uart=1, rx=5), {"type": "s0", "pulses_per_kwh": 1, "wiring": {"pin": 4}}),
            "4 is already used as the tx of UART 1",
        ),
    ],
)
def test_pins_that_the_port_would_refuse_are_refused_with_some_that_work(board, settings, message):
    with pytest.raises(InputError, match=message):
        check(board, settings)


def many(points, **changes):
    (point,) = case("meter")["points"]
    return case("meter") | {"points": [point | {"name": f"p{n}"} for n in range(points)]} | changes


def polled(count):
    first = {
        "type": "modbus",
        "model": "sdm630",
        "poll_s": 1,
        "wiring": {"uart": 1, "rx": 5, "tx": 4},
    }
    others = [first | {"wiring": None, "bus_of": "p0", "address": n} for n in range(2, count + 1)]
    return sourced(first, *others)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (many(2, interval_s=1), "every 1 s. Set interval_s to 2 or more"),
        (many(8, interval_s=5), "Set interval_s to 9 or more"),
        (case("charger") | {"interval_s": 1}, "Set interval_s to 2 or more"),
        (polled(8), "kB of memory, and a Pico W can spare 154.* or use pico_2_w"),
        (
            case("charger") | {"points": case("charger")["points"] + case("p1")["points"]},
            "kB of memory",
        ),
    ],
)
def test_what_a_pico_w_cannot_carry_is_refused_with_what_would_do(settings, message):
    with pytest.raises(InputError, match=message):
        check("pico_w", settings)


@pytest.mark.parametrize(
    ("kit", "heap", "blocks", "fits"),
    [
        ("three-phase", 57_344, [110_592, 13_312], True),
        ("p1", 57_344, [110_592, 13_312], True),
        ("p1", 114_688, [53_248, 13_312], True),  # Its heap has grown already.
        ("p1", 112_000, [31_744], False),  # As in MicroPython's issue 14421
        ("charger", 57_344, [110_592, 13_312], False),
        ("charger", 57_344, [], False),
        ("charger", 57_344, [2_031_616, 110_592], True),
    ],
)
def test_an_esp32_must_have_room_for_tls_once_its_heap_has_grown(kit, heap, blocks, fits):
    settings = kits.settings(kit, "esp32", kits.Choices())
    settings = hardware.complete(settings, "esp32", kits.KITS[kit].role)
    with nullcontext() if fits else pytest.raises(InputError, match="with PSRAM"):
        budget.check_esp32_memory("esp32", settings, heap, blocks)


def test_a_pico_2_has_more_pins_for_its_uarts():
    settings = sourced(p1(uart=0, rx=3))
    check("pico_2_w", settings)
    with pytest.raises(InputError, match="for UART 0"):
        check("pico_w", settings)


def test_the_command_refuses_before_it_looks_for_the_board(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(case("wrong-spi-pins")))
    words = ["--board", "pico_w", "--port", "none", "--settings", tmp_path / "s.json"]
    assert "for SPI 0" in gtime("--home", tmp_path, "flash", *words, status=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"interval_s": NaN}', "is not JSON"),
        ('{"interval_s": 1e999}', "is not JSON"),
        ('{"points": [{"name": "\\ud83d"}]}', "is not JSON"),
        (json.dumps(case("p1") | {"two\nlines": 1}), "two\\nlines is not a setting"),
    ],
)
def test_odd_values_are_the_files_fault(tmp_path, text, message):
    (tmp_path / "s.json").write_text(text)
    words = ["--board", "pico_w", "--port", "none", "--settings", tmp_path / "s.json"]
    assert message in gtime("--home", tmp_path, "flash", *words, status=2).stderr


def test_a_board_reads_any_name_as_it_was_written():
    name = "Küche \N{AUTOMOBILE}"
    text = bundle.build("raspberry_pi", {"role": "meter", "points": [{"name": name}]})[
        "settings.json"
    ]
    code = f"import json\nprint(json.loads({text!r})['points'][0]['name'])"
    assert micropython.run("-c", code) == f"{name}\n".encode()


def test_a_crash_of_the_check_is_not_blamed_on_the_settings(monkeypatch):
    run = micropython.run
    crashing = "import preflight, sys\ndel preflight.DryBoard.log\npreflight.check(sys.argv[-1])"
    monkeypatch.setattr(micropython, "run", lambda *words: run("-c", crashing, words[-1]))
    with pytest.raises(GtimeError, match="a fault in GTIME") as caught:
        check("pico_w", case("p1"))
    assert not isinstance(caught.value, InputError)


@pytest.mark.parametrize("board", ["esp32", "esp32_c3", "pico_2_w"])
def test_the_firmware_compiles_for_each_processor_in_parts_that_a_board_can_hold(board):
    contents = bundle.build(board, {"role": "save", "points": case("p1")["points"]})
    assert b"/meter/p1.mpy" in contents["code.index"]
    assert b"modbus" not in contents["code.index"]
    assert max(map(len, contents.values())) <= 8_192


def released(name, phase_deg):
    settings = hardware.complete(case(name), "pico_w", "meter")
    del settings["version"]
    settings["points"][0]["phases"][0]["phase_deg"] = phase_deg
    return settings


def first_phase(settings):
    return settings["points"][0]["phases"][0]


def test_a_released_calibration_keeps_its_meaning():
    upgraded = hardware.upgrade(released("meter", 0.75))
    assert first_phase(upgraded)["phase_deg_skew_ns"] == 125_000
    assert hardware.upgrade(upgraded) == upgraded
    assert "phase_deg_skew_ns" not in first_phase(hardware.upgrade(released("meter", 0)))
    assert first_phase(hardware.upgrade(released("three-phase", 1)))["phase_deg_skew_ns"] == 89_000
    in_bursts = released("meter", 1) | {"board": {"type": "esp32"}}
    assert first_phase(hardware.upgrade(in_bursts))["phase_deg_has_skew"]


@pytest.mark.parametrize(("given_deg", "held_ns"), [(0.75, 125_000), (3, None)])
def test_so_does_one_that_is_given_again_unchanged(given_deg, held_ns):
    given = released("meter", given_deg) | {"version": 2}
    kept = hardware.keep_calibration(given, released("meter", 0.75))
    assert first_phase(kept).get("phase_deg_skew_ns") == held_ns


@pytest.mark.parametrize(
    ("device", "chip", "expected"),
    [
        (pi.PI_4, 0, "pwmchip0/pwm0"),
        (pi.PI_5, 2, "pwmchip2/pwm2"),
        (pi.PI_5, 0, "pwmchip0/pwm2"),
        ("other.pwm", 0, "load the pwm overlay"),
    ],
)
def test_a_pis_pwm_chip_is_found_by_its_device(tmp_path, monkeypatch, device, chip, expected):
    monkeypatch.setenv("GTIME_SYSFS", str(pi.make_sysfs(tmp_path, device, chip)))
    code = "from boards import sysfs\ntry: print(sysfs.pwm(18))\nexcept ValueError as e: print(e)"
    assert micropython.run("-c", code).decode().strip().endswith(expected)
