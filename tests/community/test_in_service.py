"""From the meter firmware, over the broker, to statements."""

from contextlib import ExitStack

import pytest

from gtime.demo import mains
from gtime.demo.board import VirtualBoard
from gtime.demo.mains import Input, Tone
from tests.support.community import MIDNIGHT, found
from tests.support.installation import deliver

pytestmark = pytest.mark.slow
HOURS = 3
SINCE, UNTIL = "2026-10-25T01:00", "2026-10-25T03:00"  # The clocks go back in between.
AMPERES = {"roof": -10, "flat": 4, "shop": 16}


def test_virtual_meters_are_billed_across_a_change_of_the_clocks_and_one_is_late(embedded):
    stack = embedded.up()
    found(stack.json, minutes=15)
    with ExitStack() as cleanup:
        boards = {}
        for point, amperes in AMPERES.items():
            settings = {"interval_s": 900, "board": {"sample_rate_hz": 1000}}
            board = boards[point] = cleanup.enter_context(
                VirtualBoard(stack.virtual_meter(point, settings))
            )
            voltage, current = (
                mains.waveform([Tone(rms)], 50, 1000, 1000) for rms in (230, amperes)
            )
            board.request(wave=mains.frames(Input(900).counts(voltage), Input(100).counts(current)))
            board.set_clock((MIDNIGHT + 3600 - 60) * 1000)
            stack.json("user", "add", point)
            stack.json("point", "assign", point, "--owner", point, "--from", "2026-10")
            stack.json("community", "join", "lane", point, "--from", SINCE)
            stack.json("community", "leave", "lane", point, "--from", UNTIL)
        (link,) = stack.services("broker")
        link.suspend()
        cleanup.callback(link.resume)
        for board in boards.values():
            board.send(run_ms=(HOURS * 3600 + 120) * 1000)
        for board in boards.values():
            board.receive()
        link.resume()

        def statements(*arrived):
            for point in arrived:
                deliver(boards[point])
            stack.json("community", "settle")
            listed = stack.json("community", "statements", "lane")
            return {one["point"]: one for one in reversed(listed) if one["month"] == "2026-10"}

        early, whole = statements("roof", "flat"), statements("shop")
    assert early["shop"]["missing_intervals"] == 4 * HOURS
    assert early["flat"]["provisional"]
    assert early["flat"]["grid_import_wh"] == 0
    for point, amperes in AMPERES.items():
        one = whole[point]
        assert (one["provisional"], one["revision"]) == (False, early[point]["revision"] + 1)
        hours = stack.json("energy", point, "--by", "hour", "--from", SINCE, "--to", UNTIL)
        net_wh = one["bought_wh"] + one["grid_import_wh"] - one["sold_wh"] - one["grid_export_wh"]
        assert abs(1000 * net_wh - sum(h["import_mwh"] - h["export_mwh"] for h in hours)) < 1000
        assert net_wh == pytest.approx(230 * amperes * HOURS, rel=0.005)
    assert whole["roof"]["sold_wh"] == whole["flat"]["bought_wh"] + whole["shop"]["bought_wh"]
    assert stack.json("audit", "--replay")["ok"]
