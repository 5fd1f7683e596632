"""The first release, from this repository's history, and what users copied from it."""

import subprocess
from pathlib import Path

import pytest

FIRST_RELEASE = "b7610a0"
PROJECT = Path(__file__).parents[2]
RELEASED = PROJECT / "tests" / "stored" / "released"


def check_out(folder):
    """Put its package and its firmware into a new folder."""
    folder.mkdir()
    words = ["git", "-C", PROJECT, "archive", FIRST_RELEASE, "cloud", "firmware"]
    archive = subprocess.run(words, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("this clone lacks the first release's commit")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    (folder / "gtime").symlink_to("cloud")
    return folder
