"""The `gtime` command. It parses, asks for an operation, and prints.

To keep start-up quick, only the module of the command that is named is loaded. Where a module has
commands that need no database, it imports the operations of its others late.
"""

import argparse
import io
import logging
import os
import signal
import sys
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from importlib import import_module
from itertools import pairwise

from ..common import garbage
from ..errors import FieldError, GtimeError, InputError
from .arguments import Arguments, Commands, add_common, flag_of

# Each command, its module and its summary, in the order of the help.
_COMMANDS = {
    "up": ("up", "run the services until stopped"),
    "demo": ("up", "run the services with a simulated site, in ./gtime-demo"),
    "status": ("status", "show the services, the ledger and the latest refusals"),
    "device": ("device", "enrol, list and revoke devices"),
    "flash": ("flash", "install the firmware on a board, enrol it, and check what it measures"),
    "update": ("flash", "send this version's firmware, and any new settings, to a device"),
    "meter": ("meter", "check or calibrate a meter, or replay a waveform through its firmware"),
    "charger": ("charger", "command one GTIME charger, or list its sessions"),
    "ocpp": ("ocpp", "connect other makers' chargers over OCPP 1.6J or 2.0.1"),
    "charge": ("charge", "plan, simulate and coordinate vehicle charging"),
    "site": ("point", "show or set the time zone that days are counted in"),
    "point": ("point", "list metering points, and say who owns them"),
    "readings": ("readings", "list a metering point's signed readings"),
    "energy": ("readings", "show a point's energy by local day, hour or month"),
    "import": ("importing", "enter a utility's or inverter's meter file"),
    "quality": ("quality", "show how each point's energy is known, and what is not billed"),
    "correction": ("correction", "overrule wrong energy, and reissue the bills that it changes"),
    "rules": ("correction", "show the edition of the rules that count energy, or switch"),
    "grid": ("grid", "study a network: whose power goes where, and who pays"),
    "snapshot": ("snapshot", "keep the grid operator's flows in the ledger"),
    "network": ("network", "share a network's losses and costs among its points"),
    "plant": ("plant", "register the points whose export earns certificates"),
    "certificate": ("certificate", "issue, move, cancel and export hourly certificates"),
    "coverage": ("label", "show where a point's energy came from"),
    "label": ("label", "publish a period's origin behind a QR code"),
    "ppa": ("ppa", "enter power purchase agreements, and read their statements"),
    "market": ("market", "study local markets; needs no installation"),
    "community": ("community", "run a local market that is billed from the meters"),
    "user": ("user", "manage logins for the pages and the API"),
    "token": ("user", "manage tokens for the API"),
    "alerts": ("watch", "list what needs attention, and say where to send it"),
    "stream": ("watch", "publish readings as plain JSON, for Home Assistant"),
    "audit": ("audit", "check every signature, link, block and stored reading"),
    "rebuild": ("audit", "make the readings and other derived tables again from the entries"),
    "prove": ("proof", "write a self-contained proof of one record"),
    "verify": ("proof", "check a proof, certificate, checkpoint or OCMF file, offline"),
    "key": ("key", "print the ledger's public key as PEM"),
    "miner": ("miner", "run a miner, or set how many must seal a block"),
    "checkpoint": ("publish", "print a signed note of the history so far, for others to keep"),
    "anchor": ("publish", "publish a checkpoint on Ethereum, which costs gas"),
    "export": ("publish", "write the whole ledger to one file that can be audited alone"),
    "backup": ("backup", "copy the keys, the settings and new blocks to a folder"),
    "restore": ("backup", "fill a home from a backup, or from an export"),
    "broker": ("broker", "set up a Mosquitto of your own"),
    "dashboards": ("dashboards", "set up Grafana's data source, dashboards and alerts"),
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("gtime", version("gtime"))
        parser.exit()


def _parser(wanted: Collection[str]) -> argparse.ArgumentParser:
    """The other commands are there only to be listed in the help."""
    parser = argparse.ArgumentParser(
        prog="gtime",
        description="Signed energy readings in a ledger that anyone can audit. Try: gtime demo",
        epilog="Exit status: 0 fine, 1 a check failed, 2 bad usage or input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    add_common(parser)
    commands = Commands(parser)
    for name, (_, summary) in _COMMANDS.items():
        commands.add(name, summary)
    for module in {module for name, (module, _) in _COMMANDS.items() if name in wanted}:
        import_module(f"{__name__}.{module}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    garbage.skip_at_exit()
    words = sys.argv[1:] if argv is None else argv
    named = [
        word for before, word in pairwise(["", *words]) if before != "--home" and word in _COMMANDS
    ]
    defaults = argparse.Namespace(home=None, json=False, scope=None)
    arguments = _parser(named[:1]).parse_args(words, defaults)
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
