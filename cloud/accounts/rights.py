"""Roles, and the sets of them to which operations are open."""

from dataclasses import dataclass
from enum import StrEnum

from ..errors import ForbiddenError, SignInError


class Role(StrEnum):
    OPERATOR = "operator"
    MEMBER = "member"
    DISPATCHER = "dispatcher"
    MONITOR = "monitor"


@dataclass(frozen=True)
class Account:
    name: str
    role: Role


CONSOLE = Account("", Role.OPERATOR)
"""Whoever runs a command in the home. In the ledger, the empty name is the installation's."""

Roles = tuple[Role, ...] | None

ANYONE: Roles = None
SIGNED_IN: Roles = tuple(Role)
CUSTOMERS: Roles = (Role.OPERATOR, Role.MEMBER)
DISPATCHERS: Roles = (Role.OPERATOR, Role.DISPATCHER)
WATCHERS: Roles = (Role.OPERATOR, Role.MONITOR)
OPERATORS: Roles = (Role.OPERATOR,)
AT_CONSOLE: Roles = ()
"""For what reaches this machine's files, ports or secrets."""


def require(caller: Account | None, roles: Roles) -> None:
    if roles is None or caller == CONSOLE:
        return
    if caller is None:
        raise SignInError("Sign in, or send a token as 'Authorization: Bearer TOKEN'.")
    if not roles:
        raise ForbiddenError("This can only be done by a command on the server.")
    if caller.role not in roles:
        raise ForbiddenError(f"This is for the role {' or '.join(roles)}.")
