"""What every command says of itself, and the conventions that all of them keep."""

import argparse
import re
import shlex
from collections import defaultdict
from pathlib import Path

import pytest

from gtime import cli

PROJECT = Path(__file__).parent.parent.parent


def commands(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in action.choices.values():
                yield from commands(child)


@pytest.fixture(scope="module")
def root():
    return cli._parser(cli._COMMANDS)


def test_every_option_is_explained(root):
    bare = [
        (parser.prog, action.dest)
        for parser in commands(root)
        for action in parser._actions
        if action.option_strings
        if not action.help or action.help.startswith(("(", "default"))
    ]
    assert bare == []
    assert all("--json" in parser.format_help() for parser in commands(root))


def test_a_flag_takes_a_value_in_every_command_or_in_none(root):
    takes_value = defaultdict(set)
    for parser in commands(root):
        for action in parser._actions:
            for flag in action.option_strings:
                takes_value[flag].add(action.nargs != 0)
    assert [flag for flag, kinds in takes_value.items() if len(kinds) > 1] == []


def test_every_command_in_the_docs_is_understood(root):
    examples = [
        shlex.split(found, comments=True)
        for page in (PROJECT / "README.md", *(PROJECT / "docs").glob("*.md"))
        for block in re.findall(r"```(?:sh|console)\n(.*?)```", page.read_text(), re.DOTALL)
        for found in re.findall(
            r"(?:^|^\$ |&& |bin/)gtime ((?:--home|[a-z])[^>&\n]*)", block.replace("\\\n", " "), re.M
        )
    ]
    assert len(examples) > 70
    for words in examples:
        root.parse_args(words)
