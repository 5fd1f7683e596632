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
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_demo_runs_in_an_empty_folder(tmp_path, source):
    requirement = f"git+{PROJECT.as_uri()}"
    if source == "wheel":
        run("git", "clone", "--quiet", PROJECT, tmp_path / "clone")
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", tmp_path / "clone")
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--quiet", "--no-compile", requirement)
    (tmp_path / "empty").mkdir()
    output = run(tmp_path / "venv/bin/gtime", "demo", "--seconds", "20", cwd=tmp_path / "empty")
    assert all(word in output for word in ("reading", "closed", "Audit passed"))
