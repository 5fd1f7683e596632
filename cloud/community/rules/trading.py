"""Runs a community's market over a period, from the ledger."""

import hashlib
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...common import money
from ...common.progress import Progress, unreported
from ...common.spans import Period
from ...ledger.history import History
from ...market.settlement import ABSENT, MISSING, Account, Books, Settled
from ...records.filings.community import CommunityV2, Limits
from . import grid_prices, membership, metered, rulebook
from .membership import Member
from .metered import Tally
from .rulebook import Month

Table = NDArray[np.int64]
"""A row for each interval, and a column for each member."""


@dataclass(frozen=True)
class Owed:
    community_amount: Fraction
    to_pay: Fraction


@dataclass(frozen=True)
class Trading:
    edges: range
    members: dict[Member, list[Period]]
    import_wh: Table
    export_wh: Table
    local_wh: Table
    tallies: list[Tally]
    retail: list[Fraction | None]
    feed_in: list[Fraction | None]
    prices: list[Fraction | None]
    settled: Settled
    owed: dict[str, Owed]

    def readings_hash(self) -> bytes:
        digest = hashlib.sha256("".join(f"{member.key}\n" for member in self.members).encode())
        for table in (self.import_wh, self.export_wh):
            digest.update(np.where(self.import_wh < 0, -1, table).astype(">i8").tobytes())
        return digest.digest()


def run(
    history: History, month: Month, start: int, end: int, progress: Progress = unreported
) -> Trading:
    """Run a part of a month. An interval without both grid prices is missing for everybody."""
    rules, edges = month.rules, range(start, end + 1, month.rules.interval_s)
    members = membership.during(history, month.name, start, end)
    retail, feed_in, unpriced = grid_prices.both(history, month, edges)
    shape = (len(edges) - 1, len(members))
    import_wh, export_wh, local = (np.zeros(shape, np.int64) for _ in range(3))
    trades, tallies = np.zeros(shape, bool), []
    for column, (member, periods) in enumerate(members.items()):
        energy = metered.of_member(history, member.point, periods, edges, rules.bills_imported)
        unknown = [MISSING if is_member else ABSENT for is_member in energy.is_member]
        pairs = zip(energy.billable, unknown, strict=True)
        import_wh[:, column] = [wh.import_wh if wh else mark for wh, mark in pairs]
        export_wh[:, column] = [wh.export_wh if wh else 0 for wh in energy.billable]
        trades[:, column] = [bool(wh and wh.trades) for wh in energy.billable]
        tallies.append(metered.tally_of(energy, unpriced))
        progress(column + 1, len(members))
    keys = [member.key for member in members]
    books = Books(
        keys, Fraction(rules.commission), Fraction(rules.network_charge), rules.price_rule
    )
    changes = _limit_changes(history, list(members))
    prices = []
    for row, (time, buy, sell) in enumerate(zip(edges, retail, feed_in, strict=False)):
        while changes and changes[-1].time < time:
            change = changes.pop()
            wishes = (None if p is None else Fraction(p) for p in (change.max_buy, change.min_sell))
            books.set_limits(Member(change.account, change.subject).key, *wishes)
        if buy is None or sell is None:
            import_wh[row, import_wh[row] != ABSENT] = MISSING
        cleared = books.clear(
            buy or Fraction(), sell or Fraction(), import_wh[row], export_wh[row], trades[row]
        )
        local[row] = cleared.bought_wh - cleared.sold_wh
        prices.append(cleared.price)
    settled = books.close(money.minor_unit(rules.currency))
    owed = {
        key: _owed(rules, settled.members[key], amount)
        for key, amount in books.local_amounts().items()
    }
    return Trading(
        edges, members, import_wh, export_wh, local, tallies, retail, feed_in, prices, settled, owed
    )


def _owed(rules: CommunityV2, account: Account, local_amount: Fraction) -> Owed:
    return Owed(
        local_amount, rulebook.to_pay(rules, account.amount, local_amount, account.bought_wh)
    )


def _limit_changes(history: History, members: list[Member]) -> list[Limits]:
    """Return them last first. One counts only from when it was entered."""
    wanted = set(members)
    limits = [
        change for change in history.all(Limits) if Member(change.account, change.subject) in wanted
    ]
    return sorted(limits, key=lambda change: change.time)[::-1]
