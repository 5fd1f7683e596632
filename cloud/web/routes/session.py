"""Signing in and out."""

from typing import Annotated

from fastapi import APIRouter, Cookie, Request, Response
from pydantic import BaseModel, Field

from ...accounts import operations, store
from ...accounts.rights import Account
from ...accounts.scope import Operation
from ...errors import SignInError
from ...metering.operations.site import GetSite
from ..context import COOKIE, Anybody, Caller, Client, guard
from ..shapes import Input

router = APIRouter(tags=["session"])
Password = Annotated[str, Field(max_length=store.PASSWORD_LENGTHS[-1])]


class Login(Input):
    name: Annotated[str, Field(max_length=64)]
    password: Password


class PasswordChange(Input):
    old: Password
    new: Password


class Session(BaseModel):
    account: Account | None
    timezone: str
    simulated: bool


@router.get("/session")
def get_session(client: Caller) -> Session:
    """Who is calling, if anybody, and the site's time zone."""
    site = client.do(GetSite())
    return Session(account=client.account, timezone=site.zone.key, simulated=site.simulated)


@router.post("/session", status_code=204)
def sign_in(client: Anybody, login: Login, request: Request, response: Response) -> None:
    """Set the session's cookie. With it, all but GET need an `X-Requested-With` header."""
    name = login.name.strip().lower()
    token = _try(client, name, operations.SignIn(name=name, password=login.password))
    _set_cookie(request, response, token)


@router.delete("/session", status_code=204, dependencies=guard(operations.SignOut))
def sign_out(
    client: Caller,
    response: Response,
    token: Annotated[str, Cookie(alias=COOKIE, include_in_schema=False)] = "",
) -> None:
    client.do(operations.SignOut(token=token))
    response.delete_cookie(COOKIE)


@router.put("/session/password", status_code=204, dependencies=guard(operations.ChangePassword))
def change_password(
    client: Caller, change: PasswordChange, request: Request, response: Response
) -> None:
    """This ends the account's other browser sessions."""
    token = _try(client, client.name or "", operations.ChangePassword(**dict(change)))
    _set_cookie(request, response, token)


def _try(client: Client, name: str, attempt: Operation[str]) -> str:
    """Only a wrong password counts against the name."""
    client.context.logins_by_address.spend(client.address)
    client.context.logins_by_name.spend(name)
    is_wrong = False
    try:
        return client.do(attempt)
    except SignInError:
        is_wrong = True
        raise
    finally:
        if not is_wrong:
            client.context.logins_by_name.refund(name)


def _set_cookie(request: Request, response: Response, token: str) -> None:
    response.set_cookie(
        COOKIE,
        token,
        max_age=store.SESSION_S,
        secure=request.url.scheme == "https",
        httponly=True,
        samesite="strict",
    )
