"""A community's year before it is founded, settled by the code that would bill it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from fractions import Fraction
from itertools import count, product

import numpy as np

from ..common import plots
from ..common.progress import Progress
from .profiles import Profiles, roofs, yield_wh_per_kw
from .settlement import MISSING, Books


@dataclass(frozen=True, slots=True, kw_only=True)
class Study:
    solar_shares: Sequence[Fraction]
    commissions: Sequence[Fraction]
    retail: Fraction
    feed_in: Fraction
    network_charge: Fraction
    panel_kw: float
    latitude_deg: float
    longitude_deg: float
    zone: tzinfo
    seed: int


@dataclass(slots=True)
class Month:
    import_wh: int = 0
    volume_wh: int = 0
    paid: Fraction = Fraction()
    """For all imports, local or not."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Scenario:
    solar_share: Fraction
    commission: Fraction
    solar_homes: int
    volume_wh: int
    price: Fraction | None
    """The mean that sellers get for a local kWh."""
    savings: Fraction
    """Of all members, against the same homes and panels without a market."""
    operator: Fraction
    peak_import_w: int
    peak_export_w: int
    months: dict[str, Month]


def simulate(profiles: Profiles, study: Study, progress: Progress) -> list[Scenario]:
    """Try each solar share with each commission. A larger share keeps a smaller one's panels."""
    plans = list(product(study.solar_shares, study.commissions))
    done, total = count(1), len(plans) * len(profiles.hours)
    return [_try(profiles, study, *plan, lambda: progress(next(done), total)) for plan in plans]


def _try(
    profiles: Profiles,
    study: Study,
    share: Fraction,
    commission: Fraction,
    tick: Callable[[], None],
) -> Scenario:
    exporting, candidates = roofs(profiles, study.seed)
    fitted = candidates[: max(0, round(share * len(profiles.homes)) - exporting)]
    per_kw = yield_wh_per_kw(profiles.hours, study.seed, study.latitude_deg, study.longitude_deg)
    books = Books(profiles.homes, commission, study.network_charge, "midpoint")
    months: dict[str, Month] = {}
    turnover, net_wh = Fraction(), [0]
    for row, start in enumerate(profiles.hours):
        taken = profiles.import_wh[row].astype(np.int64)
        given = profiles.export_wh[row].astype(np.int64)
        known = fitted[taken[fitted] != MISSING]
        balance_wh = taken[known] - round(per_kw[row] * study.panel_kw)
        taken[known], given[known] = np.maximum(balance_wh, 0), np.maximum(-balance_wh, 0)
        cleared = books.clear(study.retail, study.feed_in, taken, given)

        import_wh = int(np.maximum(taken, 0).sum())
        net_wh.append(import_wh - int(given.sum()))
        month = months.setdefault(f"{datetime.fromtimestamp(start, study.zone):%Y-%m}", Month())
        month.import_wh += import_wh
        month.paid += (import_wh - cleared.volume_wh) * study.retail / 1000
        if cleared.price is not None:
            all_in = cleared.price * (1 + commission) + study.network_charge
            month.volume_wh += cleared.volume_wh
            month.paid += cleared.volume_wh * all_in / 1000
            turnover += cleared.volume_wh * cleared.price
        tick()

    settled = books.close(Fraction(1, 100))
    volume_wh = sum(month.volume_wh for month in months.values())
    return Scenario(
        solar_share=share,
        commission=commission,
        solar_homes=exporting + len(fitted),
        volume_wh=volume_wh,
        price=turnover / volume_wh if volume_wh else None,
        savings=sum((a.grid_only_amount - a.amount for a in settled.members.values()), Fraction()),
        operator=settled.operator,
        peak_import_w=max(net_wh),
        peak_export_w=-min(net_wh),
        months=months,
    )


def mean_price(month: Month) -> float | None:
    return float(month.paid * 1000 / month.import_wh) if month.import_wh else None


def plot(title: str, scenarios: Sequence[Scenario]) -> str:
    """Each solar share is a series. Months are those of the first commission."""
    shares: dict[str, list[Scenario]] = {}
    for rate in scenarios:
        shares.setdefault(f"{percent(rate.solar_share)} solar", []).append(rate)
    commissions = [percent(rate.commission) for rate in next(iter(shares.values()))]
    months = list(scenarios[0].months)

    def monthly(what: str, of: Callable[[Month], float | None]) -> plots.Lines | plots.Bars:
        series = {name: list(map(of, some[0].months.values())) for name, some in shares.items()}
        return _chart(f"{what}, at {commissions[0]} commission", months, series)

    def total(what: str, of: Callable[[Scenario], Fraction]) -> plots.Lines | plots.Bars:
        series = {name: [float(of(rate)) for rate in some] for name, some in shares.items()}
        return _chart(what, [f"{rate} commission" for rate in commissions], series)

    def peak(what: str, of: Callable[[Scenario], int]) -> plots.Bars:
        return plots.Bars(what, {name: of(some[0]) / 1000 for name, some in shares.items()})

    def price_of_100(month: Month) -> float | None:
        return None if (price := mean_price(month)) is None else 100 * price

    charts = [
        monthly("Mean price of 100 kWh bought, local or not", price_of_100),
        monthly("Traded locally, kWh", lambda month: month.volume_wh / 1000),
        total("Members' savings against the grid alone", lambda rate: rate.savings),
        total("Operator's income", lambda rate: rate.operator),
        peak("Peak hour from the grid, kW", lambda rate: rate.peak_import_w),
        peak("Peak hour into the grid, kW", lambda rate: rate.peak_export_w),
    ]
    return plots.draw(title, charts)


def _chart(
    title: str, labels: Sequence[str], series: Mapping[str, Sequence[float | None]]
) -> plots.Lines | plots.Bars:
    """One point makes no line."""
    if len(labels) > 1:
        return plots.Lines(title, labels, series)
    return plots.Bars(title, {name: values[0] for name, values in series.items()})


def percent(share: Fraction) -> str:
    return f"{float(share * 100):g}%"
