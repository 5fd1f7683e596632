"""Power purchase agreements, and the round of certificates and deliveries that serves them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from annotated_types import Interval

from ...accounts.rights import CUSTOMERS, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import money
from ...errors import FieldError, InputError
from ...inputs import names, tariffs
from ...ledger import changes, runner
from ...ledger.changes import Change
from ...ledger.history import Selection
from ...metering.queries import directory
from ...metering.rules import points
from ...metering.rules.points import When
from ...origin.rules import labels
from ...records.filings.origin import (
    MILLION,
    Agreement,
    Amendment,
    Cancellation,
    Certificate,
    Invoice,
)
from .. import standing
from ..rules import agreements, issuing
from ..standing import Standing


@dataclass(frozen=True)
class Issued:
    certificates: int
    cancellations: int
    statements: int


@dataclass(frozen=True)
class Amended:
    terms: Agreement
    """As they hold from `start`."""
    start: int
    changes: list[Change]


class IssueCertificates(Operation[Issued], roles=OPERATORS):
    """Does now what the scheduler does every few seconds."""

    def run(self, scope: Scope) -> Issued:
        ledger = scope.writable
        ledger.cut_blocks()
        with scope.progress("Issuing", "hours") as progress:
            entered = runner.run(ledger, issuing.CONTRACT, progress)
        entered += runner.run(ledger, labels.CONTRACT)
        ledger.cut_blocks()
        counts = Counter(filing.TYPE for filing in entered)
        return Issued(counts[Certificate.TYPE], counts[Cancellation.TYPE], counts[Invoice.TYPE])


class AddAgreement(Operation[Agreement], roles=OPERATORS):
    """Between the owners of a plant and of a point, for either a share or a volume."""

    name: str
    plant: str
    point: str
    start: When
    end: When
    currency: str
    price: str
    band: Sequence[str] = ()
    share: str | None = None
    """A percentage of the plant's output."""
    monthly_kwh: Annotated[int | None, Interval(ge=1, le=10**12)] = None
    losses: Literal["buyer", "seller"]
    shortfall_price: str = "0"

    def run(self, scope: Scope) -> Agreement:
        share_ppm = self._share_ppm()
        with scope.filing() as writer:
            history = writer.history()
            for point in (self.plant, self.point):
                directory.require(writer.connection, point)
            start = points.instant(history, self.start)
            terms = Agreement(
                time=writer.now_s,
                subject=self.name,
                start=start,
                end=points.instant(history, self.end),
                plant=self.plant,
                point=self.point,
                seller=agreements.party(history, self.plant, start),
                buyer=agreements.party(history, self.point, start),
                currency=money.currency(self.currency),
                tariff=tariffs.tariff(self.price, self.band, points.zone(history)),
                share_ppm=share_ppm,
                monthly_wh=None if self.monthly_kwh is None else self.monthly_kwh * 1000,
                buyer_pays_losses=self.losses == "buyer",
                shortfall_price=money.number_of(
                    "shortfall_price", self.shortfall_price, signed=False
                ),
            )
            agreements.check_terms(history, terms)
            writer.file(terms)
        return terms

    def _share_ppm(self) -> int | None:
        if (self.share is None) == (self.monthly_kwh is None):
            raise InputError("Give either a share or a monthly volume.")
        if self.share is None:
            return None
        if not (ppm := int(money.share_of("share", self.share) * MILLION)):
            raise FieldError("share", " must be at least 0.0001.")
        return ppm


class EndAgreement(Operation[Agreement], roles=OPERATORS):
    name: str
    end: When

    def run(self, scope: Scope) -> Agreement:
        with scope.filing() as writer:
            history = writer.history()
            terms = agreements.find(history, self.name)
            ended = replace(terms, time=writer.now_s, end=points.instant(history, self.end))
            agreements.check_terms(history, ended)
            writer.file(ended)
        return ended


class AmendAgreement(Operation[Amended], roles=OPERATORS):
    """Changes prices from a time on, also a past one, and reissues the months that this changes."""

    name: str
    start: When
    reason: str
    price: str | None = None
    band: Sequence[str] | None = None
    shortfall_price: str | None = None

    def run(self, scope: Scope) -> Amended:
        with scope.filing() as writer:
            before = writer.history()
            terms = agreements.find(before, self.name)
            tariff = tariffs.tariff("0", self.band or (), ZoneInfo(terms.tariff.zone))
            shortfall_price = self.shortfall_price
            if shortfall_price is not None:
                shortfall_price = money.number_of("shortfall_price", shortfall_price, signed=False)
            amendment = Amendment(
                time=0,
                subject=self.name,
                start=max(points.instant(before, self.start), terms.start),
                price=None if self.price is None else money.number_of("price", self.price),
                bands=None if self.band is None else tariff.bands,
                shortfall_price=shortfall_price,
                reason=names.reason(self.reason),
                entered_by=scope.author,
            )
            agreements.check_amendment(before, amendment)
            writer.file(amendment)
        snapshot = scope.ledger.snapshot()
        runner.carry_out(
            scope.ledger, issuing.CONTRACT, issuing.restatement(snapshot, self.name), snapshot
        )
        scope.ledger.cut_blocks()
        history = scope.history
        issued = history.select(Invoice, Selection(subject=self.name, after=before.before))
        terms = agreements.in_force(history, terms, amendment.start)
        return Amended(
            terms, amendment.start, changes.of(before, (filed.filing for filed in issued))
        )


class ListAgreements(Operation[list[Agreement]], roles=CUSTOMERS):
    def run(self, scope: Scope) -> list[Agreement]:
        history = scope.history
        theirs = (
            terms
            for terms in history.current(Agreement)
            if scope.may_see(terms.seller, terms.buyer)
        )
        return [agreements.in_force(history, terms, scope.now_s) for terms in theirs]


class ShowAgreement(Operation[Standing], roles=CUSTOMERS):
    """Its terms, compliance so far, and statements."""

    name: str
    all: bool = False
    """Also the revisions that have been replaced."""

    def run(self, scope: Scope) -> Standing:
        terms = scope.history.latest(Agreement, self.name)
        if terms is None or not scope.may_see(terms.seller, terms.buyer):
            raise scope.unknown(f"agreement {self.name[:80]!r}", "See `gtime ppa list`.")
        return standing.of(scope.history, terms, scope.now_s, superseded_too=self.all)
