// What the community's pages share.

import { chart } from "./chart.js";
import { link } from "./dom.js";
import * as format from "./format.js";
import { badge, paged, table } from "./parts.js";

export const kwh = (wh) => format.measure(wh, 1e3, "kWh", 1);
export const recently = () => ({ start: format.now() - 3 * 86400, end: format.now() });
export const overTime = { tick: format.day, when: format.minute };

export function prices(items, currency) {
  const line = (name, key, colour) => ({ name, colour, line: true, value: (item) => (item[key] == null ? null : Number(item[key])) });
  const series = [line("Retail", "retail", 0), line("Local", "price", 2), line("Feed-in", "feed_in", 1)];
  return chart("Prices", 180).show({ items, series, unit: `${currency}/kWh`, places: 4, ...overTime });
}

export function statements() {
  const columns = {
    Month: (one) => link("statement", { id: one.id }, format.month(one.start)),
    ">Owed to the community": (one) => `${one.to_pay} ${one.currency}`,
    Revision: (one) => [`${one.revision} `, one.provisional && badge("provisional", "warn")],
    ">Difference": (one) => (one.revision > 1 ? one.to_pay_difference : ""),
    Point: (one) => one.point,
  };
  return paged("community/statements", { limit: 12 }, (items) => table(columns, items, "The first statement comes when the month is over."));
}
