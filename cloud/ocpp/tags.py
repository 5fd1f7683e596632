"""Who may charge where: cards, their groups, bookings and remote starts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..accounts.credentials import Credentials
from ..errors import InputError
from ..ledger.database_history import DatabaseHistory
from ..ledger.history import Filed, History
from ..ledger.store import Writer
from ..metering.rules import points
from ..records.filings.charging import Booking
from ..records.filings.ocpp import Tag
from . import queries

HOLD_BEFORE_S = 900

_REMOTE_WITHIN_S = 900
_TAG = re.compile(r"[!-~]([ -~]{0,34}[!-~])?")
_GROUP = re.compile(r"[!-~]{1,20}")


class Verdict(NamedTuple):
    status: str
    """`Accepted`, `Blocked` or `Invalid`."""
    account: str | None = None
    group: str = ""


def digest(credentials: Credentials, token: str) -> str:
    """OCPP compares tokens without regard to case."""
    return credentials.ocpp_digest("tag", token.strip().upper())


def account_token(credentials: Credentials, point: str, account: str) -> str:
    """Stands for an account at one connector, in reservations and remote starts."""
    return credentials.ocpp_digest("account", f"{point}\0{account}")[:20].upper()


def add(
    writer: Writer, credentials: Credentials, token: str, account: str, group: str | None
) -> None:
    if not _TAG.fullmatch(token):
        raise InputError("A tag is 1 to 36 ASCII characters, as the charger sends it.")
    if group and not _GROUP.fullmatch(group):
        raise InputError(f"The group {group[:80]!a} must be 1 to 20 ASCII characters, no spaces.")
    subject = digest(credentials, token)
    old = writer.history().latest(Tag, subject)
    if old and not old.blocked and old.account != account:
        raise InputError(f"This tag belongs to {old.account!r}. Block it first.")
    if group is None:
        group = old.group if old and old.account == account else ""
    writer.file(Tag(time=0, subject=subject, account=account, group=group.upper(), blocked=False))


def block(writer: Writer, credentials: Credentials, token: str, account: str | None) -> str:
    """Return whose it was."""
    old = writer.history().latest(Tag, digest(credentials, token))
    if old is None or account not in (None, old.account):
        whose = f" of {account!r}" if account else ""
        raise InputError(f"There is no such tag{whose}. Check its id.")
    if not old.blocked:
        writer.file(replace(old, blocked=True))
    return old.account


def allow_remote(writer: Writer, credentials: Credentials, point: str, account: str) -> str:
    token = account_token(credentials, point, account)
    writer.file(
        Tag(
            time=0,
            subject=digest(credentials, token),
            end=writer.now_s + _REMOTE_WITHIN_S,
            account=account,
            group="",
            blocked=False,
            point=point,
        )
    )
    return token


def booking(history: History, point: str, time: int) -> Filed[Booking] | None:
    """Return the booking that a connector is held for. One that has begun comes first."""
    near = history.filed(Booking, point, time, time + HOLD_BEFORE_S + 1)
    for start, filed in sorted({entry.filing.start: entry for entry in near}.items()):
        if (
            not filed.filing.cancelled
            and history.starting(Booking, point, start)[-1] == filed.filing
        ):
            return filed
    return None


def judge(
    history: DatabaseHistory,
    credentials: Credentials,
    token: str,
    candidates: Sequence[str],
    time: int,
) -> Verdict:
    """Accept a token if any of the connectors would."""
    tag = history.latest(Tag, digest(credentials, token))
    if tag is None or time >= tag.end:
        return Verdict("Invalid")
    if tag.blocked:
        return Verdict("Blocked")
    verdict = Verdict("Invalid")
    for point in candidates:
        if tag.point not in (None, point):
            continue
        if held := booking(history, point, time):
            # A reservation cannot name a card, so for its length the card joins its group.
            if held.filing.account == tag.account:
                group = account_token(credentials, point, tag.account)
                return Verdict("Accepted", tag.account, group)
        elif tag.point or _is_welcome(history, tag, points.owner(history, point, time, time + 1)):
            verdict = Verdict("Accepted", tag.account, tag.group)
    return verdict


def _is_welcome(history: DatabaseHistory, tag: Tag, owner: str | None) -> bool:
    if owner in (None, tag.account):
        return True
    return bool(tag.group) and queries.has_card_in(history.connection, owner, tag.group)
