"""The `--port` path, with the bench firmware in MicroPython behind a pseudo-terminal."""

import os
import subprocess
import sys
import tty
from pathlib import Path

import pytest

from gtime.common import micropython
from gtime.stack.child import free_port

HERE = Path(__file__).parent


@pytest.mark.slow
def test_the_same_scenarios_run_through_the_bench_firmware(tmp_path, request):
    if request.config.getoption("--port") or request.config.getoption("--chip"):
        pytest.skip("this is another bench")
    python = [sys.executable, "-m"]
    subprocess.run(
        [*python, "hil_tests.provision", tmp_path, "127.0.0.1", str(free_port())],
        check=True,
        cwd=HERE.parent,
    )
    far, near = os.openpty()
    tty.setraw(near)
    command = [*micropython.command(), "-m", "wired", tmp_path]
    environment = micropython.environment(HERE / "firmware")
    with subprocess.Popen(command, stdin=far, stdout=far, env=environment) as board:
        try:
            options = ["--port", os.ttyname(near), "--charger", tmp_path]
            chosen = ["-k", "test_b1_allowed or test_c2_no_longer or plain_resistance"]
            done = subprocess.run(
                [*python, "pytest", HERE, *options, *chosen],
                capture_output=True,
                text=True,
                check=False,
            )
        finally:
            board.kill()
            os.close(far)
            os.close(near)
    assert "3 passed" in done.stdout, done.stdout
