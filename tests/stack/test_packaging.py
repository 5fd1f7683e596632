import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parent.parent.parent


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_demo_runs_in_an_empty_folder_from_a_wheel_and_from_git(tmp_path):
    run("git", "clone", "--quiet", PROJECT, tmp_path / "clone")
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", tmp_path / "clone")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, gtime = (tmp_path / "venv/bin" / name for name in ("pip", "gtime"))
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    for name, requirement in (("wheel", wheel), ("git", f"git+{PROJECT.as_uri()}")):
        run(pip, "install", "--quiet", "--no-compile", requirement)
        (tmp_path / name).mkdir()
        output = run(gtime, "demo", "--seconds", "8", "--port", "0", cwd=tmp_path / name)
        assert all(word in output for word in ("reading", "closed", "Audit passed"))
        run(pip, "uninstall", "--quiet", "--yes", "gtime")
