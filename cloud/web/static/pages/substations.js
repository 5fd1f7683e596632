import { get, send } from "../lib/api.js";
import { chart } from "../lib/chart.js";
import { h, put } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { card, field, fields, figures, form, notice, renew, select, slot, soft } from "../lib/parts.js";

const SHOWN_TICKS = 30 * 12;
const MOST_CHARTS = 12;
const KINDS = { target: "The fleet's target, in kW", demand: "Demand less wind and solar, in kW", price: "A price or carbon intensity" };
const kwh = (wh) => format.measure(wh, 1e3, "kWh", 1);

function load(stations, withLimit) {
  const { start, step_s } = stations[0];
  const items = Array.from({ length: SHOWN_TICKS }, (_, tick) => ({ tick, start: start + tick * step_s, end: start + (tick + 1) * step_s }));
  const kilowatts = (key) => ({ tick }) => format.total(stations.map((station) => station[key][tick])) / 1e3;
  const series = [
    { name: "Planned", value: kilowatts("planned_w"), colour: 2 },
    { name: "Reserved", value: kilowatts("reserved_w"), colour: 3 },
    withLimit && { name: "Limit", value: kilowatts("limit_w"), line: true, colour: 1 },
  ];
  const sum = (key) => format.total(stations.map((station) => station[key]));
  return [
    figures({ Chargers: format.number(sum("chargers")), "Open need": kwh(sum("need_wh")), Shortfall: kwh(sum("shortfall_wh")) }),
    chart("Planned load", 190).show({ items, series: series.filter(Boolean), unit: "kW", places: 1, tick: format.wholeHour, when: format.minute }),
  ];
}

function station(one) {
  const warning = one.beyond_control.length > 0 && notice("warn", `Silent or disobedient, so room is reserved: ${one.beyond_control.join(", ")}`);
  return card(one.name, warning, load([one], true));
}

async function enterCurve({ kind, start, minutes, values }) {
  const numbers = values.trim().split(/[\s;]+/).map((text) => Number(text.replace(",", ".")));
  if (numbers.some(Number.isNaN)) throw new Error("Give numbers with spaces between them.");
  const scaled = numbers.map((value) => Math.round(value * (kind === "price" ? 1e6 : 1e3)));
  await send("POST", "charging/curves", { kind, start: format.fromLocal(start), step_s: 60 * minutes, values: scaled });
  return notice("good", "The fleet is being planned again.");
}

export default async function ({ every }) {
  const [fleet, each] = [slot(), h("div", { class: "grid" })];
  await every(10, async () => {
    const stations = await get("charging/substations");
    if (!stations.length) return put(fleet, soft("There is no substation yet. Add one with gtime charge substation."));
    const troubled = (one) => one.shortfall_wh + 1e9 * one.beyond_control.length;
    renew(fleet, load(stations, false), stations.length > MOST_CHARTS && soft(`Below are the ${MOST_CHARTS} of ${stations.length} substations in most trouble.`));
    renew(each, stations.toSorted((a, b) => troubled(b) - troubled(a)).slice(0, MOST_CHARTS).map(station));
  });
  const inputs = [
    fields(select("Kind", "kind", KINDS), field("From", "start", { type: "datetime-local", step: 300, required: true }), field("Minutes for each value", "minutes", { type: "number", value: 60, min: 5, step: 5 })),
    field("Values, with spaces between them", "values", { required: true }),
  ];
  return [h("h1", {}, "Substations"), card("The whole fleet", fleet), each, card("The dispatcher's curve", form("Enter", inputs, enterCurve))];
}
