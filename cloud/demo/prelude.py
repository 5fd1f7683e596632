"""Gives the demo a simulated past, so that its charts are not empty."""

from ..accounts.rights import CONSOLE
from ..accounts.scope import Scope
from ..agreements.rules import issuing
from ..community.rules import grid_prices, membership, rulebook
from ..fleet import enrolment, registry
from ..inputs import tariffs, times
from ..inputs.document import Node
from ..ledger import runner
from ..ledger.store import Ledger, Writer
from ..origin.operations.labels import AddLabel
from ..origin.rules import labels, snapshots
from ..records.filings.charging import ChargingTerms, Outlet, Routine, Substation, Window
from ..records.filings.community import (
    Appliance,
    Battery,
    CommunityV2,
    GridPrices,
    Household,
)
from ..records.filings.grid import Attachment
from ..records.filings.origin import HOUR_S, MILLION, Agreement, Plant
from ..records.filings.prices import Tariff
from ..records.filings.site import Ownership, Site
from ..records.keys import PrivateKey
from ..stack.home import Home
from . import simulated

MEMBER = "member"
_OWNERS = {
    **dict.fromkeys(("house", "solar", "garage", "workshop"), MEMBER),
    "solar-park": "solar-park-ltd",
    "flat": "neighbour",
}
_DAY_S = 86_400


def enter(home: Home, ledger: Ledger) -> None:
    with ledger.filing() as writer:
        writer.file(Site(time=0, zone=simulated.ZONE.key, simulated=True))
        for meter in simulated.METERS:
            _enter_history(writer, meter)
            writer.file(Ownership(time=0, subject=meter.point, owner=_OWNERS[meter.point]))
        _enter_origin(writer)
        _enter_charging(writer)
        _enter_community(writer)
    runner.run(ledger, issuing.CONTRACT)
    midnight = times.floor(int(ledger.now()), "day", simulated.ZONE)
    label = AddLabel(
        point="workshop",
        start=midnight - 2 * _DAY_S,
        end=midnight,
        title="A batch of oak chairs",
        shows=labels.DETAILS,
    )
    Scope(home, CONSOLE, lambda: ledger).do(label)


def _enter_history(writer: Writer, meter: simulated.Meter) -> None:
    key, name = PrivateKey(), f"simulated-history-{meter.point}"
    enrolment.admit(writer, [enrolment.Applicant(name, "meter", key.public_key, (meter.point,))])
    for record in simulated.records(meter, key, writer.now_s):
        writer.append(record)
    writer.flush()
    enrolment.revoke(writer, registry.find(writer.connection, name), "the history ends here")


def _enter_origin(writer: Writer) -> None:
    """A solar park that sells to the workshop, across a grid of three buses."""
    start = times.floor(writer.now_s, "day", simulated.ZONE) - 3 * _DAY_S
    writer.file(
        Plant(
            time=0,
            subject="solar-park",
            start=start,
            name="Simulated solar park",
            technology="solar",
            capacity_w=simulated.PARK_W,
            place=None,
            needs_weather=False,
            avoided_g_per_kwh=300,
            factor_source="made up for the demo",
        )
    )
    for point, bus in (("solar-park", "north"), ("workshop", "town")):
        writer.file(Attachment(time=0, subject=point, bus=bus))
    for hour in range(start, writer.now_s, HOUR_S):
        flows = Node(simulated.grid(hour + HOUR_S // 2), "the demo's grid")
        if snapshot := snapshots.news(writer.history(), flows, hour, hour + HOUR_S, bytes(32)):
            writer.file(snapshot)
    terms = Agreement(
        time=0,
        subject="workshop-solar",
        start=start,
        end=start + 365 * _DAY_S,
        plant="solar-park",
        point="workshop",
        seller=_OWNERS["solar-park"],
        buyer=MEMBER,
        currency="EUR",
        tariff=Tariff("0.09", [], simulated.ZONE.key),
        share_ppm=MILLION // 2,
        monthly_wh=None,
        buyer_pays_losses=False,
        shortfall_price="0.03",
    )
    writer.file(terms)


def _enter_charging(writer: Writer) -> None:
    """A wallbox that charges by night, when the street has room and the price is low."""
    zone = simulated.ZONE
    limit_w = [11_000] * 7 + [5_000] * 16 + [11_000]
    nights = [Window(day, 20 * 60, 7 * 60) for day in range(7)]
    rating = {"max_ma": 32_000, "phases": 1, "volts": 230, "safe_ma": 0}
    for filing in (
        Substation(time=0, subject="demo-street", limit_w=limit_w, zone=zone.key),
        Outlet(time=0, subject="wallbox", substation="demo-street", **rating),
        Ownership(time=0, subject="wallbox", owner=MEMBER),
        ChargingTerms(
            time=0,
            currency="EUR",
            tariff=tariffs.tariff("0.28", ["01:00-06:00=0.16"], zone),
            discount_pct=20,
            tolerance_pct=25,
        ),
        Routine(
            time=0,
            subject="wallbox",
            account=MEMBER,
            windows=nights,
            need_wh=18_000,
            vehicle="car",
            coordinated=True,
        ),
    ):
        writer.file(filing)


def _enter_community(writer: Writer) -> None:
    """The house sells its surplus to a flat and to the workshop."""
    name, zone, start = "demo-street", simulated.ZONE, simulated.start_s(writer.now_s)
    rules = CommunityV2(
        time=0,
        subject=name,
        start=start,
        zone=zone.key,
        currency="EUR",
        interval_s=900,
        commission="0.03",
        network_charge="0.02",
        price_rule="midpoint",
        bills_imported=False,
        suppliers=rulebook.OWN,
        network_billed=rulebook.COMMUNITY,
    )
    writer.file(rulebook.amended(writer.history(), rules))
    for kind, tariff in (
        (grid_prices.RETAIL, tariffs.tariff("0.28", ["01:00-06:00=0.16"], zone)),
        (grid_prices.FEED_IN, tariffs.tariff("0.06", ["12:00-15:00=-0.01"], zone)),
    ):
        writer.file(GridPrices(time=0, subject=name, kind=kind, tariff=tariff, step_s=0, series=[]))
    for point in ("house", "flat", "workshop"):
        writer.file(membership.join(writer.history(), name, point, start))
    washing = Appliance("Washing machine", 2000, 120, 7 * 60, 23 * 60, 19 * 60, in_one_piece=True)
    battery = Battery(5000, 2500)
    writer.file(
        Household(time=0, subject="house", account=MEMBER, appliances=[washing], battery=battery)
    )
