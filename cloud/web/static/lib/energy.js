// A point's energy over a stretch of time, ready for a chart.

import { get } from "./api.js";
import * as format from "./format.js";

const DAY_S = 86400;

export const STRETCHES = {
  "24 hours": { seconds: DAY_S, by: "quarter", tick: format.wholeHour, when: format.minute },
  "7 days": { seconds: 7 * DAY_S, by: "hour", tick: format.day, when: format.minute },
  "30 days": { seconds: 30 * DAY_S, by: "day", tick: format.day, when: format.date },
  "12 months": { seconds: 365 * DAY_S, by: "month", tick: format.month, when: format.month },
};

const inKwh = (mwh) => (mwh == null ? null : mwh / 1e6);

export async function energy(point, stretch, end) {
  const { seconds, by, tick, when } = STRETCHES[stretch];
  const query = { point, start: Math.max(end - seconds, 0), end, by };
  const items = await get("energy", query);
  const sum = (key) => format.total(items.map((item) => item[key]));
  return {
    query,
    totals: { "From the grid": format.kwh(sum("import_mwh")), "To the grid": format.kwh(sum("export_mwh")) },
    items,
    series: [
      { name: "From the grid", value: (item) => inKwh(item.import_mwh) },
      { name: "To the grid", value: (item) => inKwh(item.export_mwh), down: true },
    ],
    unit: "kWh",
    places: 3,
    tick,
    when,
    note: (item) => (item.complete || item.source === "missing" ? item.source : `${item.source}, in part`),
    faint: (item) => ["estimated", "corrected"].includes(item.source) || !item.complete,
  };
}
