"""What a route can ask for: a caller, who may have operations carried out."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import APIKeyCookie, HTTPAuthorizationCredentials, HTTPBearer

from ..accounts import rights
from ..accounts.rights import Account
from ..accounts.scope import Home, Lender, Operation, Result, Scope
from .throttle import Throttle

COOKIE = "gtime_session"


@dataclass(frozen=True)
class Context:
    home: Home
    open_ledger: Lender
    logins_by_name: Throttle = field(default_factory=lambda: Throttle(10, 60))
    logins_by_address: Throttle = field(default_factory=lambda: Throttle(30, 10))
    station_logins: Throttle = field(default_factory=lambda: Throttle(20, 5))
    stations_by_address: Throttle = field(default_factory=lambda: Throttle(300, 0.1))
    costly: Throttle = field(default_factory=lambda: Throttle(30, 2))
    """For whatever adds to the ledger or checks many signatures."""


@dataclass(frozen=True)
class Client:
    context: Context
    account: Account | None
    address: str

    @property
    def name(self) -> str | None:
        return self.account.name if self.account else None

    def do(self, operation: Operation[Result]) -> Result:
        """A connection to the database is borrowed for this long, if one is needed."""
        with ExitStack() as borrowed:
            lend = self.context.open_ledger
            scope = Scope(self.context.home, self.account, lambda: borrowed.enter_context(lend()))
            return scope.do(operation)


async def _anybody(request: Request) -> Client:
    return Client(request.app.state.context, None, request.client.host if request.client else "")


Anybody = Annotated[Client, Depends(_anybody)]
"""For a route that does not look at who calls."""


def _caller(
    request: Request,
    client: Anybody,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
    cookie: Annotated[str | None, Depends(APIKeyCookie(name=COOKIE, auto_error=False))],
) -> Client:
    # Another site's form can send neither header, so it cannot act on the cookie.
    if not bearer and request.method != "GET" and "x-requested-with" not in request.headers:
        return client
    token = bearer.credentials if bearer else cookie
    return replace(client, account=client.context.home.accounts().holder(token) if token else None)


Caller = Annotated[Client, Depends(_caller)]


def guard(operation: type[Operation[Any]], *, costly: bool = False) -> list[Any]:
    """Return a route's dependencies. They refuse a caller before the request is looked at."""

    async def admit(client: Caller) -> None:
        if costly:
            name = f"account {client.account.name}" if client.account else client.address
            client.context.costly.spend(name)
        rights.require(client.account, operation.ROLES)

    return [Depends(admit)]
