"""The `gtime` command. It parses, asks for an operation, and prints.

Each command imports its operation late, to keep start-up quick.
"""

import argparse
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module

from ..errors import FieldError, GtimeError, InputError
from .arguments import Arguments, Commands, add_common, flag_of

# Each module and the commands that it registers, in the order of the help.
_GROUPS = {
    "up": ("up", "demo"),
    "status": ("status",),
    "device": ("device",),
    "flash": ("flash", "update"),
    "meter": ("meter",),
    "charger": ("charger",),
    "ocpp": ("ocpp",),
    "charge": ("charge",),
    "point": ("site", "point"),
    "readings": ("readings", "energy"),
    "importing": ("import",),
    "grid": ("grid",),
    "snapshot": ("snapshot",),
    "network": ("network",),
    "plant": ("plant",),
    "certificate": ("certificate",),
    "label": ("coverage", "label"),
    "ppa": ("ppa",),
    "market": ("market",),
    "community": ("community",),
    "user": ("user", "token"),
    "watch": ("alerts", "stream"),
    "audit": ("audit", "rebuild"),
    "proof": ("prove", "verify"),
    "key": ("key",),
    "miner": ("miner",),
    "publish": ("checkpoint", "anchor", "export"),
    "backup": ("backup", "restore"),
    "broker": ("broker",),
    "dashboards": ("dashboards",),
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("gtime", version("gtime"))
        parser.exit()


def _parser(words: Sequence[str] = ()) -> argparse.ArgumentParser:
    """Where the first word is a command, leave out the other groups, which take time to load."""
    parser = argparse.ArgumentParser(
        prog="gtime",
        description="Signed energy readings in a ledger that anyone can audit. Try: gtime demo",
        epilog="Exit status: 0 fine, 1 a check failed, 2 bad usage or input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    add_common(parser)
    commands = Commands(parser)
    named = [group for group, names in _GROUPS.items() if words and words[0] in names]
    for group in named or _GROUPS:
        import_module(f"{__name__}.{group}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    arguments = _parser(words).parse_args(
        words, argparse.Namespace(home=None, json=False, scope=None)
    )
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    try:
        with ExitStack() as arguments.opened:
            status_code = int(arguments.run(arguments) or 0)
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # The reader has had enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("GTIME_DEBUG"):
            raise
        explained = _explain(error, arguments)
        print(f"gtime: {explained}", file=sys.stderr)
        return explained.exit_status
    return status_code


def _explain(error: Exception, arguments: Arguments) -> GtimeError:
    if isinstance(error, FieldError):
        return InputError(flag_of(arguments, error.field) + error.problem)
    if isinstance(error, GtimeError):
        return error
    if isinstance(error, OSError) and error.filename:
        return InputError(f"{error.filename}: {error.strerror}.")
    if isinstance(error, UnicodeEncodeError):
        return InputError(f"{error.object[:80]!a} is not UTF-8 text.")
    cause = str(error).strip().partition("\n")[0]
    if type(error).__module__.startswith("psycopg"):
        return GtimeError(f"The database cannot be used: {cause}")
    if isinstance(error, OSError):
        return GtimeError(f"{cause}.")
    return GtimeError(f"Unexpected {type(error).__name__}: {cause}. GTIME_DEBUG=1 shows where.")
