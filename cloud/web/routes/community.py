"""Energy communities: a member's trades, limits, appliances and statements; the operator's view."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Response
from pydantic import BaseModel

from ...community import advice, charter, itemised, overview
from ...community.charter import Member
from ...errors import InputError
from ...ledger.filings import Filed, Past
from ...records.filings.community import (
    Appliance,
    Battery,
    Community,
    Household,
    MemberStatement,
    Settlement,
)
from ..accounts import Account
from ..context import COSTLY, Customer, OpenLedger, Operator, Present, scope
from ..shapes import LAST_POSITION, Input, Limit, Page, Position, Seconds, csv_download, page

router = APIRouter(prefix="/community", tags=["community"])
_LONGEST_S = 32 * 86_400


class Market(BaseModel):
    start: int
    end: int
    price: str | None
    retail: str | None
    feed_in: str | None


class Trades(BaseModel):
    month: overview.Totals | None
    """So far, and not a bill."""
    trades: list[overview.Trade]
    prices: list[Market]


class Summary(BaseModel):
    rules: Community
    members: list[overview.Totals]
    settlements: list[dict[str, Any]]


class NewLimits(Input):
    community: str
    point: str
    max_buy: str | None = None
    min_sell: str | None = None


class NewHousehold(Input):
    community: str
    point: str
    appliances: list[Appliance]
    battery: Battery | None = None


def _period(start: Seconds, end: Seconds) -> tuple[int, int]:
    if not 0 < end - start <= _LONGEST_S:
        raise InputError("The period must end after it starts, and last at most 32 days.")
    return start, end


Period = Annotated[tuple[int, int], Depends(_period)]


def _member(past: Past, caller: Account, name: str, point: str, period: tuple[int, int]) -> Member:
    member = Member(caller.name, point)
    if member not in charter.members(past, name, *period, point):
        raise HTTPException(404, f"Your point {point[:80]!r} is not in that community then.")
    return member


@router.get("/memberships")
def list_memberships(caller: Customer, ledger: OpenLedger, past: Present) -> list[overview.Seat]:
    """The caller's own, each with its limits, appliances and tomorrow's suggestion."""
    return overview.seats(past, caller.name, int(ledger.now()))


@router.get("/trades")
def get_trades(
    caller: Customer, ledger: OpenLedger, past: Present, community: str, point: str, period: Period
) -> Trades:
    """The caller's own. Volumes are left out: in a small community they show a neighbour's."""
    member = _member(past, caller, community, point, period)
    month = overview.totals(past, community, caller.name, int(ledger.now()))
    return Trades(
        month=next((one for one in month if one.point == point), None),
        trades=overview.trades(past, community, member, *period),
        prices=[Market(**asdict(one)) for one in overview.clearings(past, community, *period)],
    )


@router.put("/limits", status_code=204, dependencies=COSTLY)
def set_limits(caller: Customer, new: NewLimits, ledger: OpenLedger) -> None:
    """From the next interval on. Null means the grid's price."""
    with ledger.filing() as writer:
        now = (writer.now_s, writer.now_s + 1)
        member = _member(writer.past(), caller, new.community, new.point, now)
        charter.set_limits(writer, member, new.max_buy, new.min_sell)


@router.put("/household", status_code=204, dependencies=COSTLY)
def set_household(caller: Customer, new: NewHousehold, ledger: OpenLedger) -> None:
    """What may be moved. Times are minutes of the local day, in whole half hours."""
    household = Household(
        time=0,
        subject=new.point,
        account=caller.name,
        appliances=new.appliances,
        battery=new.battery,
    )
    with ledger.filing() as writer:
        _member(writer.past(), caller, new.community, new.point, (writer.now_s, writer.now_s + 1))
        advice.set_household(writer, household)


@router.get("/statements", response_model=Page[dict[str, Any]])
def list_statements(
    caller: Customer, past: Present, limit: Limit = 20, after: Position = LAST_POSITION
) -> object:
    """Newest first, earlier revisions too."""
    found = overview.statements(past, None, scope(caller), after, limit + 1)
    return page(list(map(overview.summary, found)), limit, lambda one: one["id"])


def _statement(
    caller: Customer, past: Present, id: Annotated[int, Path(ge=0, le=LAST_POSITION)]
) -> Filed[MemberStatement]:
    found = past.at(MemberStatement, id)
    if found is None or scope(caller) not in (None, found.account):
        raise HTTPException(404, f"You have no statement {id}.")
    return Filed(id, found)


Theirs = Annotated[Filed[MemberStatement], Depends(_statement)]


@router.get("/statements/{id}")
def get_statement(found: Theirs, past: Present) -> dict[str, Any]:
    """With the rules and limits that it was worked out under."""
    statement = found.filing
    settlement = itemised.settlement_of(past, statement)
    then = Past(past.connection, settlement.basis)
    limits = charter.limits(then, Member(statement.account, statement.point))
    earlier = [one for one in limits if one.time < statement.start]
    return overview.summary(found) | {
        "rules": asdict(charter.rules(then, statement.community, statement.start)),
        "limits": [
            asdict(one) for one in limits[max(len(earlier) - 1, 0) :] if one.time < statement.end
        ],
        "readings_hash": settlement.readings_hash.hex(),
    }


@router.get("/statements/{id}/csv", dependencies=COSTLY)
def get_statement_csv(found: Theirs, past: Present) -> Response:
    return csv_download(f"statement {found.position}", itemised.as_csv(past, found.filing))


@router.get("/communities")
def list_communities(caller: Operator, ledger: OpenLedger, past: Present) -> list[Summary]:
    """Each one's members this month so far, and its settlements."""
    bulky = ("prices", "readings_hash")
    return [
        Summary(
            rules=rules,
            members=overview.totals(past, rules.subject, None, int(ledger.now())),
            settlements=[
                {name: value for name, value in vars(one.filing).items() if name not in bulky}
                for one in past.recent(Settlement, rules.subject, 24)
            ],
        )
        for rules in past.current(Community)
    ]


@router.get("/clearings")
def list_clearings(
    caller: Operator, past: Present, community: str, period: Period
) -> list[overview.Clearing]:
    return overview.clearings(past, community, *period)
