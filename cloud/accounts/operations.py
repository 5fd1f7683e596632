"""Accounts, their passwords and their tokens."""

import secrets
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from ..errors import SignInError
from ..inputs import names
from .rights import ANYONE, OPERATORS, SIGNED_IN, Role
from .scope import Operation, Scope
from .store import SESSION_S, Listing


@dataclass(frozen=True)
class Login:
    name: str
    password: str | None
    """One that was made here. It is shown this once."""


class AddAccount(Operation[Login], roles=OPERATORS):
    name: str
    role: Role = Role.MEMBER
    password: str | None = None

    def run(self, scope: Scope) -> Login:
        password, login = _with_password(self.name, self.password)
        scope.home.accounts().add(self.name, self.role, password)
        return login


class ResetAccount(Operation[Login], roles=OPERATORS):
    name: str
    password: str | None = None

    def run(self, scope: Scope) -> Login:
        password, login = _with_password(self.name, self.password)
        scope.home.accounts().set_password(self.name, password)
        return login


class DisableAccount(Operation[None], roles=OPERATORS):
    name: str

    def run(self, scope: Scope) -> None:
        scope.home.accounts().disable(self.name)


class ListAccounts(Operation[list[Listing]], roles=OPERATORS):
    def run(self, scope: Scope) -> list[Listing]:
        return scope.home.accounts().listing()


class AddToken(Operation[str], roles=OPERATORS):
    name: str
    label: str
    days: Annotated[int, Interval(ge=1, le=3650)] = 365

    def run(self, scope: Scope) -> str:
        label = names.check("label", self.label)
        return scope.home.accounts().issue_token(self.name, label, self.days * 86_400)


class RevokeToken(Operation[None], roles=OPERATORS):
    name: str
    label: str

    def run(self, scope: Scope) -> None:
        scope.home.accounts().revoke_token(self.name, self.label)


class SignIn(Operation[str], roles=ANYONE):
    """Returns the token of a browser's session."""

    name: str
    password: str

    def run(self, scope: Scope) -> str:
        _check_password(scope, self.name, self.password)
        return scope.home.accounts().issue_token(self.name, None, SESSION_S)


class SignOut(Operation[None], roles=SIGNED_IN):
    token: str

    def run(self, scope: Scope) -> None:
        scope.home.accounts().end_session(scope.name, self.token)


class ChangePassword(Operation[str], roles=SIGNED_IN):
    """Ends the account's sessions, and returns the token of a new one."""

    old: str
    new: str

    def run(self, scope: Scope) -> str:
        _check_password(scope, scope.name, self.old)
        scope.home.accounts().set_password(scope.name, self.new)
        return scope.home.accounts().issue_token(scope.name, None, SESSION_S)


def _with_password(name: str, given: str | None) -> tuple[str, Login]:
    if given is not None:
        return given, Login(name, None)
    made = secrets.token_urlsafe(12)
    return made, Login(name, made)


def _check_password(scope: Scope, name: str, password: str) -> None:
    if not scope.home.accounts().has_password(name, password):
        raise SignInError("The name or the password is wrong.")
