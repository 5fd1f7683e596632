"""What a route can ask for: the ledger, and a caller with the right role."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Annotated

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from fastapi import Depends, HTTPException, Request
from fastapi.security import APIKeyCookie, HTTPAuthorizationCredentials, HTTPBearer

from ..fleet.credentials import Credentials
from ..ledger import points
from ..ledger.filings import Past
from ..ledger.store import Ledger
from ..records.filings import FOREVER
from .accounts import Account, Accounts, Role
from .throttle import Throttle

COOKIE = "gtime_session"


@dataclass(frozen=True)
class Context:
    open_ledger: Callable[[], AbstractContextManager[Ledger]]
    accounts: Accounts
    checkpoint_key: Callable[[], Ed25519PrivateKey]
    credentials: Credentials
    logins_by_name: Throttle = field(default_factory=lambda: Throttle(10, 60))
    logins_by_address: Throttle = field(default_factory=lambda: Throttle(30, 10))
    station_logins: Throttle = field(default_factory=lambda: Throttle(20, 5))
    stations_by_address: Throttle = field(default_factory=lambda: Throttle(300, 0.1))
    costly: Throttle = field(default_factory=lambda: Throttle(30, 2))
    """For whatever adds to the ledger or checks many signatures."""


async def _context(request: Request) -> Context:
    found: Context = request.app.state.context
    return found


Installation = Annotated[Context, Depends(_context)]


def _ledger(context: Installation) -> Iterator[Ledger]:
    with context.open_ledger() as ledger:
        yield ledger


OpenLedger = Annotated[Ledger, Depends(_ledger, scope="function")]


async def _past(ledger: OpenLedger) -> Past:
    return Past(ledger.connection)


Present = Annotated[Past, Depends(_past)]


def _caller(
    request: Request,
    context: Installation,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
    cookie: Annotated[str | None, Depends(APIKeyCookie(name=COOKIE, auto_error=False))],
) -> Account | None:
    # Another site's form can send neither header, so it cannot act on the cookie.
    if not bearer and request.method != "GET" and "x-requested-with" not in request.headers:
        return None
    token = bearer.credentials if bearer else cookie
    return context.accounts.holder(token) if token else None


Visitor = Annotated[Account | None, Depends(_caller)]


def allowing(*roles: Role) -> Callable[[Account | None], Account]:
    def check(caller: Visitor) -> Account:
        if caller is None:
            message = "Sign in, or send a token as 'Authorization: Bearer TOKEN'."
            raise HTTPException(401, message, {"WWW-Authenticate": "Bearer"})
        if caller.role not in roles:
            raise HTTPException(403, f"This is for the role {' or '.join(roles)}.")
        return caller

    return check


SignedIn = Annotated[Account, Depends(allowing(*Role))]
Customer = Annotated[Account, Depends(allowing(Role.OPERATOR, Role.MEMBER))]
Operator = Annotated[Account, Depends(allowing(Role.OPERATOR))]
Watcher = Annotated[Account, Depends(allowing(Role.OPERATOR, Role.MONITOR))]


def address(request: Request) -> str:
    return request.client.host if request.client else ""


def _spend(request: Request, context: Installation, caller: Visitor) -> None:
    context.costly.spend(f"account {caller.name}" if caller else address(request))


COSTLY = [Depends(_spend)]


def visible(past: Past, caller: Account, point: str) -> list[points.Period]:
    """Return the periods of a point that the caller may see. Others cannot tell if it exists."""
    if caller.role is Role.OPERATOR:
        periods = [(0, FOREVER)] if points.exists(past.connection, point) else []
    else:
        periods = [held for owner, held in points.tenures(past, point) if owner == caller.name]
    if not periods:
        raise HTTPException(404, f"You have no point {point[:80]!r}.")
    return periods


def require_period(past: Past, caller: Account, point: str, start: int, end: int) -> points.Period:
    """Return the latest part of a period that the caller may see."""
    for since, until in reversed(visible(past, caller, point)):
        if since < end and start < until:
            return max(since, start), min(until, end)
    raise HTTPException(404, f"The point {point[:80]!r} was not yours in that period.")


def scope(caller: Account) -> str | None:
    """Return the account whose data the caller may see, or None for everybody's."""
    return None if caller.role is Role.OPERATOR else caller.name
