import { get, url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { action, card, download, facts, figures, notice, row, soft } from "../lib/parts.js";

export default async function ({ parameters }) {
  const path = `community/statements/${Number(parameters.id)}`;
  const one = await get(path);
  const money = (amount) => `${amount} ${one.currency}`;
  const kwh = (wh) => format.measure(wh, 1e3, "kWh", 3);
  const limit = ({ time, max_buy, min_sell }) =>
    h("div", {}, `From ${format.instant(time)}: buy at most at ${max_buy ?? "retail"}, sell at least at ${min_sell ?? "feed-in"}`);
  return [
    h("h1", {}, `Statement for ${format.month(one.start)}`),
    card(
      `${one.point} (${one.account}) in ${one.community}`,
      one.provisional && notice("warn", `Provisional: readings are missing in the community. Your own lack ${format.number(one.missing_intervals)} intervals, which are not charged.`),
      one.imported_intervals > 0 && notice("warn", `${format.number(one.imported_intervals)} intervals are billed on imported data, which no meter signed.`),
      one.estimated_intervals > 0 && notice("warn", `The meter marked ${format.number(one.estimated_intervals)} intervals as estimates.`),
      figures({
        "To pay": money(one.amount),
        "With the grid alone": money(one.grid_only_amount),
        ...(one.revision > 1 && { [`Difference from revision ${one.revision - 1}`]: money(one.difference) }),
      }),
      facts({
        "Bought from neighbours": kwh(one.bought_wh),
        "Sold to neighbours": kwh(one.sold_wh),
        "From the grid": kwh(one.grid_import_wh),
        "To the grid": kwh(one.grid_export_wh),
        Commission: format.percent(one.rules.commission * 1e6),
        "Network charge": `${money(one.rules.network_charge)} per local kWh`,
        "Price rule": one.rules.price_rule,
        Limits: one.limits.length ? one.limits.map(limit) : "the grid's prices",
        Issued: `${format.instant(one.time)}, as revision ${one.revision} and entry ${one.id} of the ledger`,
        "Hash of the readings": h("code", {}, one.readings_hash),
      }),
      row(download(url(`${path}/csv`), "Every interval, as CSV"), action("Print", () => print())),
    ),
    soft("A negative amount is paid to you."),
  ];
}
