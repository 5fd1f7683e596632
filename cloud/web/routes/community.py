"""Energy communities: a member's trades, limits, appliances and statements; the operator's view."""

from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Response
from pydantic import BaseModel

from ...community.operations import members, running, statements
from ...community.queries import Clearing, Totals, Trade
from ...records.filings.community import Appliance, Battery, CommunityV2, Settlement
from ..context import Caller, guard
from ..shapes import LAST_POSITION, All, Id, Input, Limit, Page, Position, Seconds, csv_download

router = APIRouter(prefix="/community", tags=["community"])


class Market(BaseModel):
    start: int
    end: int
    price: str | None
    retail: str | None
    feed_in: str | None


class Trades(BaseModel):
    month: Totals | None
    """So far, and not a bill."""
    trades: list[Trade]
    prices: list[Market]


class Summary(BaseModel):
    rules: CommunityV2
    members: list[Totals]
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


@router.get("/memberships", dependencies=guard(members.ListSeats))
def list_memberships(client: Caller) -> list[members.Seat]:
    """The caller's own, each with its limits, appliances and tomorrow's suggestion."""
    return client.do(members.ListSeats())


@router.get("/trades", dependencies=guard(members.GetActivity))
def get_trades(client: Caller, community: str, point: str, start: Seconds, end: Seconds) -> Trades:
    """The caller's own. Volumes are left out: in a small community they show a neighbour's."""
    activity = client.do(
        members.GetActivity(community=community, point=point, start=start, end=end)
    )
    prices = [Market(**vars(clearing)) for clearing in activity.clearings]
    return Trades(month=activity.month, trades=activity.trades, prices=prices)


@router.put("/limits", status_code=204, dependencies=guard(members.SetLimits, costly=True))
def set_limits(client: Caller, new: NewLimits) -> None:
    """From the next interval on. Null means the grid's price."""
    client.do(members.SetLimits(**dict(new)))


@router.put("/household", status_code=204, dependencies=guard(members.SetHousehold, costly=True))
def set_household(client: Caller, new: NewHousehold) -> None:
    """What may be moved. Times are minutes of the local day, in whole half hours."""
    client.do(members.SetHousehold(**dict(new)))


@router.get(
    "/statements",
    response_model=Page[dict[str, Any]],
    dependencies=guard(statements.ListStatements),
)
def list_statements(
    client: Caller, all: All = False, limit: Limit = 20, after: Position = LAST_POSITION
) -> object:
    """Newest first. `to_pay` is owed to the community; `amount` is the whole cost."""
    return client.do(statements.ListStatements(all=all, limit=limit, after=after))


@router.get("/statements/{id}", dependencies=guard(statements.ExplainStatement))
def get_statement(client: Caller, id: Id) -> dict[str, Any]:
    """With the rules and limits that it was worked out under."""
    explained = client.do(statements.ExplainStatement(id=id))
    return explained.summary | {
        "rules": asdict(explained.rules),
        "limits": list(map(asdict, explained.limits)),
        "readings_hash": explained.readings_hash.hex(),
    }


@router.get("/statements/{id}/csv", dependencies=guard(statements.ItemiseStatement, costly=True))
def get_statement_csv(client: Caller, id: Id) -> Response:
    return csv_download(f"statement {id}", client.do(statements.ItemiseStatement(id=id)))


@router.get("/communities", dependencies=guard(running.ListCommunities))
def list_communities(client: Caller) -> list[Summary]:
    """Each one's members this month so far, and its settlements."""
    return [
        Summary(
            rules=community.rules,
            members=community.month,
            settlements=list(map(_without_bulk, community.settlements)),
        )
        for community in client.do(running.ListCommunities())
    ]


@router.get("/clearings", dependencies=guard(running.ListClearings))
def list_clearings(client: Caller, community: str, start: Seconds, end: Seconds) -> list[Clearing]:
    return client.do(running.ListClearings(community=community, start=start, end=end))


def _without_bulk(settlement: Settlement) -> dict[str, Any]:
    bulky = ("prices", "readings_hash")
    return {name: value for name, value in vars(settlement).items() if name not in bulky}
