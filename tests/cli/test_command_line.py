import argparse
import subprocess
import sys
from importlib import import_module

from gtime import cli


def commands_of(parser):
    groups = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    return groups[0].choices if groups else {}


def test_each_group_registers_the_commands_that_are_listed_for_it():
    for group, names in cli._GROUPS.items():
        parser = argparse.ArgumentParser()
        import_module(f"gtime.cli.{group}").register(cli.Commands(parser))
        assert tuple(commands_of(parser)) == names


def test_help_and_verify_load_no_heavy_library(tmp_path):
    (tmp_path / "proof").write_bytes(b"\xd2\x84")
    script = (
        "import sys; from gtime import cli; cli._parser(); cli.main(['verify', sys.argv[1]]);"
        " print(*sys.modules)"
    )
    said = subprocess.check_output([sys.executable, "-c", script, tmp_path / "proof"], text=True)
    assert "NOT VALID" in said
    assert not {"numpy", "psycopg", "awscrt", "gtime.records.filings"} & set(said.split())
