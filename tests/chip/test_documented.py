import pytest

from tests.support.boards import case, documented

EXAMPLES = documented() + [
    (f"case{number}", accepted["board"], accepted["settings"])
    for number, accepted in enumerate(case("settings")["must_be_accepted"], 1)
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "settings"), [pytest.param(b, s, id=f"{name}-{b}") for name, b, s in EXAMPLES]
)
def test_each_example_goes_from_gtime_flash_to_a_reading_of_each_point(loaded, board, settings):
    site = loaded(settings, board)
    site.flash()
    names = {point["name"] for point in settings["points"]}
    site.until(lambda: {r.point for r in site.records if r.clock == 0} == names, 90)
    assert b"Traceback" not in site.board.console
