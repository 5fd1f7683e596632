"""A community's rules, and the months that they hold for."""

from dataclasses import dataclass, replace
from fractions import Fraction
from zoneinfo import ZoneInfo

from ...common import money
from ...errors import InputError
from ...inputs import names, times
from ...ledger import corrections
from ...ledger.history import History, Selection
from ...metering.rules import points
from ...records.filings import FOREVER
from ...records.filings.community import Community, CommunityV2, Settlement, SettlementV2

OWN, COMMUNITY, ELSEWHERE = "own", "community", "elsewhere"

NEAR_S = 2 * 86_400
"""One month's start, in any two zones, is closer together than this."""


@dataclass(frozen=True)
class Month:
    start: int
    end: int
    rules: CommunityV2
    """With the zone and the suppliers that hold for this month."""

    @property
    def name(self) -> str:
        return self.rules.subject

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.rules.zone)


def in_force(history: History, name: str, time: int = FOREVER - 1) -> CommunityV2:
    """Return the rules of a time as they were entered; before the community began, its first."""
    entered = history.all(Community, name)
    if not entered:
        raise InputError(f"There is no community {name[:80]!r}. See `gtime community list`.")
    time = max(time, min(rules.start for rules in entered) + NEAR_S)
    started = reversed([rules for rules in entered if rules.start <= time])
    rules = max(started, key=lambda rules: _label(rules.start, rules.zone))
    if isinstance(rules, CommunityV2):
        return rules
    return CommunityV2(**vars(rules), suppliers=COMMUNITY, network_billed=COMMUNITY)


def month(history: History, name: str, time: int) -> Month:
    """Return the month that a time is in.

    One that is settled keeps its edges, zone and suppliers. Any other is in the site's zone, and
    adjoins its settled neighbours.
    """
    for filed in history.select(Settlement, _first(name, time, time + 1)):
        return _settled(history, filed.filing)
    zone = zone_of(history, name)
    near = _first(name, max(time - NEAR_S, 0), time + NEAR_S)
    for filed in history.select(Settlement, near):  # Which side of its edge the time is on
        time = (
            filed.filing.end + NEAR_S if filed.filing.end <= time else filed.filing.start - NEAR_S
        )
    start, end = times.edges(time, time + 1, "month", zone)
    for filed in history.select(
        Settlement, _first(name, max(start - NEAR_S, 0), start - NEAR_S + 1)
    ):
        start = filed.filing.end
    for filed in history.select(Settlement, _first(name, end + NEAR_S, end + NEAR_S + 1)):
        end = filed.filing.start
    return Month(start, end, replace(in_force(history, name, start + NEAR_S), zone=zone.key))


def first_month(history: History, name: str) -> Month:
    return month(history, name, min(rules.start for rules in history.all(Community, name)) + NEAR_S)


def zone_of(history: History, name: str) -> ZoneInfo:
    """Return the zone of the months that are not yet settled."""
    if corrections.is_first_edition(history) or points.site(history) is None:
        return ZoneInfo(in_force(history, name).zone)
    return points.zone(history)


def amended(history: History, wanted: CommunityV2) -> CommunityV2:
    """Return new rules as they are entered: from a month's start, in the community's own zone."""
    if "/" in names.check("name", wanted.subject):
        raise InputError("A community's name cannot hold a slash.")
    start = times.floor(wanted.start, "month", ZoneInfo(wanted.zone))
    if old := history.latest(Community, wanted.subject):
        require_currency(old, wanted.currency)
        wanted = replace(wanted, zone=zone_of(history, wanted.subject).key)
    return replace(wanted, start=times.floor(start + NEAR_S, "month", ZoneInfo(wanted.zone)))


def to_pay(
    rules: CommunityV2, amount: Fraction, local_amount: Fraction, bought_wh: int
) -> Fraction:
    """Return what of a member's whole cost the community collects."""
    owed = local_amount if rules.suppliers == OWN else amount
    if rules.network_billed == ELSEWHERE:
        owed -= bought_wh * Fraction(rules.network_charge) / 1000
    return owed


def require_currency(community: Community, currency: str) -> None:
    if money.currency(currency) != community.currency:
        raise InputError(f"{community.subject!r} bills in {community.currency}, not {currency}.")


def check_zone(history: History, zone: ZoneInfo) -> None:
    """Raise if a community's next month could not begin where its last settled one ends."""
    for rules in () if corrections.is_first_edition(history) else history.current(Community):
        end = history.latest_end(Settlement, rules.subject)
        if end and (times.floor(end + NEAR_S, "month", zone) - end) % rules.interval_s:
            raise InputError(
                f"{rules.subject!r} has settled months in another zone, and its intervals of "
                f"{rules.interval_s // 60} minutes would not fit between that and {zone.key}. "
                "Give it --minutes 15 first."
            )


def _label(start: int, zone: str) -> str:
    return times.iso(start + NEAR_S, ZoneInfo(zone))[: len("2026-03")]


def _first(name: str, start: int, end: int) -> Selection:
    return Selection(subject=name, ends_after=start, starts_before=end, limit=1)


def _settled(history: History, first: Settlement) -> Month:
    rules = in_force(history, first.subject, first.start + NEAR_S)
    if isinstance(first, SettlementV2):
        rules = replace(rules, zone=first.zone, suppliers=first.suppliers)
    else:
        rules = replace(
            rules, zone=history.all(Community, first.subject)[0].zone, suppliers=COMMUNITY
        )
    return Month(first.start, first.end, rules)
