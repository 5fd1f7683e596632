import argparse
import subprocess
import sys

from gtime import cli
from tests.support.installation import gtime


def commands_of(parser):
    groups = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    return groups[0].choices if groups else {}


def test_the_module_that_is_listed_for_a_command_gives_it_something_to_do():
    for name in cli._COMMANDS:
        parser = commands_of(cli._parser([name]))[name]
        assert parser.get_default("run") or commands_of(parser), name


def test_a_home_may_be_named_like_a_command(tmp_path):
    said = gtime("--home", "status", "user", "list", cwd=tmp_path, status=2).stderr
    assert "There is no installation in" in said


def test_help_and_verify_load_no_heavy_library(tmp_path):
    (tmp_path / "proof").write_bytes(b"\xd2\x84")
    script = (
        "import sys; from gtime import cli; cli._parser([]).format_help();"
        " cli.main(['verify', sys.argv[1]]); print(*sys.modules)"
    )
    said = subprocess.check_output([sys.executable, "-c", script, tmp_path / "proof"], text=True)
    assert "NOT VALID" in said
    assert not {"numpy", "psycopg", "awscrt", "gtime.records.filings"} & set(said.split())
