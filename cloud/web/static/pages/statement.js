import { get, url } from "../lib/api.js";
import { h, link } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { action, card, download, facts, figures, notice, row, soft, withCode } from "../lib/parts.js";
import { causes } from "../lib/revisions.js";

export default async function ({ parameters, session }) {
  const isOperator = session.account.role === "operator";
  const path = `community/statements/${Number(parameters.id)}`;
  const one = await get(path);
  const money = (amount) => `${amount} ${one.currency}`;
  const kwh = (wh) => format.measure(wh, 1e3, "kWh", 3);
  const limit = ({ time, max_buy, min_sell }) =>
    h("div", {}, `From ${format.instant(time)}: buy at most at ${max_buy ?? "retail"}, sell at least at ${min_sell ?? "feed-in"}`);
  const replacement = one.superseded_by && (await get(`community/statements/${one.superseded_by}`));
  const isPaid = one.to_pay.startsWith("-");
  const owed = isPaid ? "The community pays you" : "To pay to the community";
  const unbilled = ({ intervals, why, cure }) =>
    notice("warn", `${format.number(intervals)} of your intervals ${intervals === 1 ? "is" : "are"} not billed in full: ${why}.`, isOperator && withCode(` ${cure}`));
  return [
    h("h1", {}, `Statement for ${format.month(one.start)}`),
    card(
      `${one.point} (${one.account}) in ${one.community}`,
      replacement && notice("bad", link("statement", { id: replacement.id }, `Replaced by revision ${replacement.revision}`), ". This one no longer holds."),
      one.provisional && notice("warn", "Provisional: readings or prices are missing in the community, and may still come."),
      one.unbilled.map(unbilled),
      one.imported_intervals > 0 && notice("warn", `${format.number(one.imported_intervals)} intervals are billed on imported data, which no meter signed.`),
      one.estimated_intervals > 0 && notice("warn", `${format.number(one.estimated_intervals)} intervals are estimates: shared out by time, or marked so by the meter.`),
      one.corrected_intervals > 0 && notice("warn", `${format.number(one.corrected_intervals)} intervals are corrected. `, link("point", { name: one.point }, "See why")),
      one.untraded_intervals > 0 && notice("warn", `${format.number(one.untraded_intervals)} intervals lie in a gap, so they are at the grid's prices and did not trade.`),
      figures({
        [replacement ? "It said" : owed]: money(replacement ? one.to_pay : one.to_pay.replace("-", "")),
        ...(one.revision > 1 && { [`Difference from revision ${one.revision - 1}`]: money(one.to_pay_difference) }),
        "Whole cost, estimated": money(one.amount),
        "With the grid alone": money(one.grid_only_amount),
      }),
      facts({
        ...(one.grid_amount && {
          "Trades with neighbours": `${money(one.community_amount)}${one.rules.network_billed === "elsewhere" ? ", with a network charge that is billed elsewhere" : ""}`,
          "The grid's energy": `${money(one.grid_amount)}, billed by ${one.rules.suppliers === "own" ? "your own supplier" : "the community"}`,
        }),
        ...(one.causes.length && { "Reissued because of": causes(one.causes) }),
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
