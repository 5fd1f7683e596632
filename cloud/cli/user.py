"""gtime user, gtime token"""

import getpass
import sys

from ..accounts import operations
from ..accounts.rights import Role
from . import output
from .arguments import Arguments, Commands, do

_ROLES = {
    "operator": "sees and does everything",
    "member": "sees its own points",
    "dispatcher": "sees the charging fleet's need and sets its curve",
    "monitor": "reads metrics and alerts",
}


def register(commands: Commands) -> None:
    users = Commands(commands.listed("user"))
    add = users.add("add", "make an account, and show its password once", _add)
    add.add_argument(
        "--role",
        choices=_ROLES,
        default="member",
        help="; ".join(map(" ".join, _ROLES.items())) + " (default: member)",
    )
    reset = users.add("reset", "give an account a new password, and enable it", _reset)
    for parser in (add, reset):
        parser.add_argument(
            "--ask-password",
            action="store_true",
            help="read the password from the terminal or standard input, instead of making one",
        )
    disable = users.add("disable", "end an account's login, sessions and tokens", _disable)
    erase = users.add(
        "erase", "disable an account for good, end all it has, and delete its texts", _erase
    )
    erase.add_argument("--yes", action="store_true", help="confirm it; it cannot be undone")
    users.add("list", "list the accounts and the names of their tokens", _list)

    tokens = Commands(commands.listed("token"))
    issue = tokens.add("add", "make a token with an account's rights, and show it once", _issue)
    issue.add_argument(
        "--days", type=int, default=365, metavar="N", help="how long it lasts (default: 365)"
    )
    revoke = tokens.add("revoke", "end a token", _revoke)
    for parser in (add, reset, disable, erase, issue, revoke):
        parser.add_argument("name", metavar="ACCOUNT", help="its name, such as a customer number")
    for parser in (issue, revoke):
        parser.add_argument("label", metavar="LABEL", help="what it is for")


def _password(arguments: Arguments) -> str | None:
    if not arguments.ask_password:
        return None
    return getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline(1000).rstrip("\r\n")


def _add(arguments: Arguments) -> None:
    login = do(
        arguments, operations.AddAccount, role=Role(arguments.role), password=_password(arguments)
    )
    output.print_result(arguments.json, vars(login))


def _reset(arguments: Arguments) -> None:
    login = do(arguments, operations.ResetAccount, password=_password(arguments))
    output.print_result(arguments.json, vars(login))


def _disable(arguments: Arguments) -> None:
    do(arguments, operations.DisableAccount)
    output.print_result(arguments.json, {"name": arguments.name, "disabled": True})


def _erase(arguments: Arguments) -> None:
    from ..backoffice.operations.erasure import EraseAccount

    erased = do(arguments, EraseAccount)
    if arguments.json:
        output.print_json(erased)
        return
    fields = {
        "Erased": erased.name,
        "Ended": [f"{count:,} {kind}" for kind, count in erased.ended.items()],
        "Texts deleted": erased.texts_deleted,
        "Its name must remain in": [
            f"{count:,} {kind}" for kind, count in erased.remains.entries.items()
        ],
        "Texts that must remain": erased.remains.texts,
    }
    output.print_fields(fields)
    print(
        "The readings of its points must remain too, since bills rest on them. "
        "Backups hold its texts until they are made again."
    )


def _list(arguments: Arguments) -> None:
    rows = map(vars, do(arguments, operations.ListAccounts))
    headings = {"name": "Name", "role": "Role", "disabled": "Disabled", "tokens": "Tokens"}
    output.print_rows(arguments.json, rows, headings)


def _issue(arguments: Arguments) -> None:
    output.print_result(arguments.json, {"token": do(arguments, operations.AddToken)})


def _revoke(arguments: Arguments) -> None:
    do(arguments, operations.RevokeToken)
    output.print_result(arguments.json, {"label": arguments.label, "revoked": True})
