import json
import math
import re
import runpy
from xml.etree import ElementTree

import pytest

from gtime.errors import GtimeError
from gtime.fleet import caveats, clamps, hardware, kits, sheets
from tests.fleet.test_board_settings import check
from tests.support.boards import DOCS, case, example
from tests.support.installation import gtime

BUILDS = [(name, board) for name in kits.KITS for board in kits.boards_for(name)]


def pins_in(values):
    if not isinstance(values, dict):
        return []
    own = [v for name, v in values.items() if type(v) is int and name not in ("bus", "uart", "tx")]
    return own + [pin for value in values.values() for pin in pins_in(value)]


@pytest.mark.parametrize(("name", "board"), BUILDS)
def test_each_kit_is_accepted_measures_and_has_each_of_its_pins_drawn(name, board):
    settings = kits.settings(name, board, kits.Choices())
    check(board, settings)
    assert caveats.of_build(board, settings) == []
    texts = [node.text or "" for node in ElementTree.fromstring(sheets.draw(name, board, settings))]
    drawn = {
        int(found[1]) for text in texts if (found := re.fullmatch(r"(?:GP|GPIO|CH)(\d+)", text))
    }
    used = set(pins_in(settings.get("board")) + pins_in(settings["points"][0].get("source")))
    converter = {8, 9, 10, 11} if board == "raspberry_pi" and "charger" in name else set()
    assert drawn == used | converter
    assert not used & converter


def test_the_docs_show_the_kits_as_they_are():
    wanted = runpy.run_path(str(DOCS.parent / "tools" / "draw_kits.py"))["files"]()
    held = [DOCS / "kits.md", *(DOCS / "images" / "kits").iterdir()]
    assert {path.resolve(): path.read_text("utf-8") for path in held} == wanted, "run `make kits`"


def test_kits_are_listed_and_drawn_without_a_home_or_a_board(tmp_path):
    listed = json.loads(gtime("flash", "--list-kits", "--board", "esp32_c3", "--json").stdout)
    assert [row["kit"] for row in listed] == ["one-phase", "three-phase", "p1"]
    words = [
        "--kit",
        "charger",
        "--board",
        "esp32",
        "--amperes",
        20,
        "--wiring",
        tmp_path / "k.svg",
    ]
    said = gtime("flash", *words).stdout
    assert "ESP32 with PSRAM" in said
    assert "Circuit breaker for 20 A" in said
    assert "Circuit breaker for 20 A" in (tmp_path / "k.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--kit charger --board esp32_c3 --port p", "too few pins for the kit charger. Use esp32,"),
        ("--kit p1 --board pico_w --port p --role save", "Leave --role out"),
        ("--kit p1 --board pico_w --port p --clamp sct-013-030", "has no clamp"),
        ("--kit p1 --board pico_w --port p --settings s.json", "has its own settings"),
        ("--kit one-phase --board pico_w --port p --amperes 16", "is no charger"),
        ("--kit one-phase --board pico_w --wiring w --clamp sct-013-000", "needs a burden"),
        ("--kit charger --board pico_w --port p --amperes 32 --clamp sct-013-030", "up to 21.6 A"),
        ("--kit one-phase", "Give --board and --port"),
    ],
)
def test_what_does_not_go_with_a_kit_is_named(tmp_path, words, message):
    assert message in gtime("--home", tmp_path, "flash", *words.split(), status=2).stderr


@pytest.mark.parametrize(
    ("board", "settings", "cause"),
    [
        ("pico_w", hardware.simple_meter("pico_w", "p", "sct-013-030", None, None, 230), "assumed"),
        ("pico_w", example("pico_2_w", "voltage_lag_deg"), "one voltage stands for"),
        ("esp32_s3", case("meter"), "in bursts"),
        ("raspberry_pi", case("three-phase"), "in bursts"),
    ],
)
def test_a_build_that_only_estimates_says_so_and_what_follows(board, settings, cause):
    said = " ".join(caveats.of_build(board, settings))
    assert all(words in said for words in (cause, "no certificate", "billable", "--list-kits"))
    assert caveats.of_build("pico_w", case("three-phase")) == []


def judged(amperes, lag_deg, flow="both", volts=230, quality=0):
    power = [1000 * volts * amperes * turn(math.radians(lag_deg)) for turn in (math.cos, math.sin)]
    report = [["p", [[1000 * volts, round(1000 * amperes), *map(round, power), quality]]]]
    return clamps.judge(report, {"points": [{"name": "p", "flow": flow}]})[0]


@pytest.mark.parametrize("own_deg", [-8, 0, 12])
@pytest.mark.parametrize(
    ("turn_deg", "words"),
    [(180, "reversed"), *((turn, "another phase") for turn in (60, 120, 240, 300))],
)
def test_a_clamp_that_is_turned_or_on_another_phase_is_named(own_deg, turn_deg, words):
    assert words in judged(8, own_deg + turn_deg).warning
    assert words in judged(8, own_deg + turn_deg + 180, "export").warning


def test_sound_clamps_draw_no_warning_and_others_their_own():
    motor = judged(8, 40)
    assert (motor.warning, motor.power_factor_permille) == (None, 766)
    assert judged(8, 180, "export").warning is None
    assert judged(0.4, -75).warning is None
    assert (judged(0, 0).power_factor_permille, judged(0, 0).warning[:10]) == (None, "No current")
    assert "no voltage" in judged(8, 0, volts=0).warning
    assert "out of range" in judged(80, 0, quality=2).warning
    assert judged(8, 0, quality=1).power_factor_permille is None


@pytest.mark.parametrize("report", [None, [1], [["p", [[1, 2]]]], [["p", {3: ["x"]}]], [["p", 4]]])
def test_an_answer_that_is_no_report_is_refused(report):
    with pytest.raises(GtimeError, match="not a report"):
        clamps.judge(report, {})
