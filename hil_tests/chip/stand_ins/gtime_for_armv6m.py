"""The `gtime` command, except that the sampling kernel is compiled for the stand-ins' processor."""

import dataclasses
import runpy

from gtime.fleet.hardware import BOARDS

for name, board in BOARDS.items():
    BOARDS[name] = dataclasses.replace(board, architecture="armv6m")
runpy.run_module("gtime", run_name="__main__")
