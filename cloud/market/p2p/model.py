"""One interval's market, and who pays what. Matrices are by buyer, then seller."""

from dataclasses import dataclass

from ..quadratic import Floats


@dataclass(frozen=True, slots=True)
class Market:
    demand_kwh: Floats
    surplus_kwh: Floats
    retail: float
    feed_in: float
    commission: float
    loss: Floats
    green: Floats

    def felt_prices(self, prices: Floats) -> Floats:
        """What a delivered kWh counts for in the buyers' objective."""
        return (1 + self.loss) * prices * (1 + self.commission) * (1 - self.green[:, None])


@dataclass(frozen=True, slots=True)
class Accounts:
    """`buyer_pays` and `seller_receives` include the grid's amounts."""

    prices: Floats
    trades_kwh: Floats
    delivered_kwh: float
    loss_kwh: float
    grid_import_kwh: Floats
    grid_export_kwh: Floats
    buyer_pays: Floats
    seller_receives: Floats
    operator: float
    turnover: float
    objective: float


def account(market: Market, prices: Floats, trades_kwh: Floats) -> Accounts:
    sent_kwh = trades_kwh * (1 + market.loss)
    earned = sent_kwh * prices
    import_kwh = (market.demand_kwh - trades_kwh.sum(axis=1)).clip(0)
    export_kwh = (market.surplus_kwh - sent_kwh.sum(axis=0)).clip(0)
    grid_cost = import_kwh * market.retail
    return Accounts(
        prices=prices,
        trades_kwh=trades_kwh,
        delivered_kwh=float(trades_kwh.sum()),
        loss_kwh=float((trades_kwh * market.loss).sum()),
        grid_import_kwh=import_kwh,
        grid_export_kwh=export_kwh,
        buyer_pays=earned.sum(axis=1) * (1 + market.commission) + grid_cost,
        seller_receives=earned.sum(axis=0) + export_kwh * market.feed_in,
        operator=float(earned.sum()) * market.commission,
        turnover=float((trades_kwh * prices).sum()),
        objective=float(grid_cost.sum() + (trades_kwh * market.felt_prices(prices)).sum()),
    )
