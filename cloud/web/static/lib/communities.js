// The operator's part of the community page.

import { get } from "./api.js";
import { chart } from "./chart.js";
import { h } from "./dom.js";
import * as format from "./format.js";
import { kwh, overTime, prices, recently } from "./market.js";
import { badge, card, figures, soft, table } from "./parts.js";

const MEMBERS = {
  Point: (one) => one.point,
  Account: (one) => one.account,
  ">Bought": (one) => kwh(one.bought_wh),
  ">Sold": (one) => kwh(one.sold_wh),
  ">Owes the community": (one) => one.to_pay,
  ">Saved": (one) => one.saving,
};

const SETTLEMENTS = {
  Month: (one) => format.month(one.start),
  Revision: (one) => [`${one.revision} `, one.missing_intervals > 0 && badge(`${format.number(one.missing_intervals)} missing`, "warn")],
  ">Traded": (one) => kwh(one.volume_wh),
  ">Members pay": (one) => one.members_total,
  ...Object.fromEntries(["grid", "network", "operator"].map((party) => [`>To the ${party}`, (one) => one[`${party}_total`]])),
};

async function community({ rules, members, settlements }) {
  const items = await get("community/clearings", { community: rules.subject, ...recently() });
  const volume = chart("Volume", 180).show({
    items,
    series: [{ name: "Traded", colour: 2, value: (one) => one.volume_wh / 1e3 }],
    unit: "kWh",
    places: 3,
    note: (one) => (one.missing_members ? `${one.missing_members} missing` : ""),
    faint: (one) => one.missing_members > 0,
    ...overTime,
  });
  const sum = (key) => format.total(members.map((one) => Number(one[key])));
  return card(
    `${rules.subject}, this month so far`,
    figures({ Members: format.number(members.length), Traded: kwh(sum("bought_wh")), "Members saved": format.measure(sum("saving"), 1, rules.currency, 2) }),
    h("div", { class: "grid" }, volume, prices(items, rules.currency)),
    h("h3", {}, `Members, in ${rules.currency}`),
    table(MEMBERS, members, "Nothing has cleared this month."),
    h("h3", {}, `Settlements, in ${rules.currency}`),
    table(SETTLEMENTS, settlements, "No month is over yet."),
  );
}

export default async function () {
  const found = await get("community/communities");
  return found.length ? Promise.all(found.map(community)) : soft("There is no community yet. Found one with gtime community add.");
}
