"""Signing in and out."""

from typing import Annotated

from fastapi import APIRouter, Cookie, HTTPException, Request, Response
from pydantic import BaseModel, Field

from ...ledger import points
from .. import accounts
from ..accounts import Account
from ..context import COOKIE, Context, Installation, Present, SignedIn, Visitor, address
from ..shapes import Input

router = APIRouter(tags=["session"])
Password = Annotated[str, Field(max_length=accounts.PASSWORD_LENGTHS[-1])]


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
def get_session(caller: Visitor, past: Present) -> Session:
    """Who is calling, if anybody, and the site's time zone."""
    site = points.site(past)
    return Session(
        account=caller, timezone=points.zone(past).key, simulated=bool(site and site.simulated)
    )


@router.post("/session", status_code=204)
def sign_in(login: Login, request: Request, response: Response, context: Installation) -> None:
    """Set the session's cookie. With it, all but GET need an `X-Requested-With` header."""
    name = login.name.strip().lower()
    _check_password(context, request, name, login.password)
    _begin(context, request, response, name)


@router.delete("/session", status_code=204)
def sign_out(
    caller: SignedIn,
    response: Response,
    context: Installation,
    token: Annotated[str, Cookie(alias=COOKIE, include_in_schema=False)] = "",
) -> None:
    context.accounts.end_session(caller.name, token)
    response.delete_cookie(COOKIE)


@router.put("/session/password", status_code=204)
def change_password(
    caller: SignedIn,
    change: PasswordChange,
    request: Request,
    response: Response,
    context: Installation,
) -> None:
    """This ends the account's other browser sessions."""
    _check_password(context, request, caller.name, change.old)
    context.accounts.set_password(caller.name, change.new)
    _begin(context, request, response, caller.name)


def _check_password(context: Context, request: Request, name: str, password: str) -> None:
    context.logins_by_address.spend(address(request))
    context.logins_by_name.spend(name)
    if not context.accounts.has_password(name, password):
        raise HTTPException(401, "The name or the password is wrong.")
    context.logins_by_name.refund(name)


def _begin(context: Context, request: Request, response: Response, name: str) -> None:
    response.set_cookie(
        COOKIE,
        context.accounts.issue_token(name, None, accounts.SESSION_S),
        max_age=accounts.SESSION_S,
        secure=request.url.scheme == "https",
        httponly=True,
        samesite="strict",
    )
