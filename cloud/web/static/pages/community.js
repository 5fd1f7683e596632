import { get, send } from "../lib/api.js";
import { chart } from "../lib/chart.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { kwh, overTime, prices, recently, statements } from "../lib/market.js";
import { action, card, facts, field, fields, figures, form, notice, soft, table } from "../lib/parts.js";
import communities from "../lib/communities.js";

export default async function ({ session, reload }) {
  const seats = (await get("community/memberships")).filter((seat) => seat.start <= format.now() && format.now() < seat.end);
  const isOperator = session.account.role === "operator";
  return [
    h("h1", {}, "Community"),
    isOperator && (await communities()),
    !isOperator && !seats.length && soft("None of your points is in an energy community."),
    await Promise.all(seats.map((seat) => membership(seat, reload))),
    card("Statements", await statements()),
  ];
}

async function membership(seat, reload) {
  const { subject: community, currency } = seat.rules;
  const place = { community, point: seat.point };
  const { month, trades, prices: market } = await get("community/trades", { ...place, ...recently() });
  const money = (amount) => (amount == null ? format.MISSING : `${amount} ${currency}`);
  const part = (name, colour, down, value) => ({ name, colour, down, value: (one) => (one.import_wh == null ? null : value(one) / 1e3) });
  const [bought, sold] = [1, -1].map((sign) => (one) => Math.max(sign * one.local_wh, 0));
  const series = [
    part("Bought", 2, false, bought),
    part("From the grid", 0, false, (one) => one.import_wh - bought(one)),
    part("Sold", 3, true, sold),
    part("To the grid", 1, true, (one) => one.export_wh - sold(one)),
  ];
  return [
    card(
      `${seat.point} in ${community}, this month so far`,
      figures({ Bought: kwh(month?.bought_wh), Sold: kwh(month?.sold_wh), "Owed to the community": money(month?.to_pay), "Saved against the grid alone": money(month?.saving) }),
      chart("Trades").show({ items: trades, series, unit: "kWh", places: 3, ...overTime }),
      prices(market, currency),
    ),
    h("div", { class: "grid" }, card("Tomorrow", suggestion(seat.suggestion), household(seat, place, reload)), card("My limits", limits(seat, place))),
  ];
}

function limits(seat, place) {
  const price = (text, name) => field(text, name, { inputmode: "decimal", placeholder: "the grid's price", value: seat.limits?.[name] });
  const inputs = [fields(price("The most I pay per kWh, all included", "max_buy"), price("The least I take per kWh", "min_sell")), soft("You never pay more than without the market.")];
  return form("Save the limits", inputs, async (values) => {
    const typed = Object.entries(values).map(([name, text]) => [name, text.trim().replace(",", ".") || null]);
    await send("PUT", "community/limits", { ...place, ...Object.fromEntries(typed) });
    return notice("good", "They hold from the next interval.");
  });
}

// The times of day in which an appliance runs, as in "10:00–11:30, 14:00–14:30".
function runs(slots, watts) {
  const isOn = (n) => watts[n] > 0;
  const firsts = slots.filter(({ n }) => isOn(n) && !isOn(n - 1));
  const lasts = slots.filter(({ n }) => isOn(n) && !isOn(n + 1));
  const periods = firsts.map((first, k) => `${format.clock(first.start)}–${format.clock(lasts[k].end)}`);
  return periods.join(", ");
}

function suggestion(schedule) {
  if (!schedule) return soft("Say what can be moved, and a schedule for tomorrow appears here within minutes.");
  const { start, step_s, appliance_w, battery_w } = schedule;
  const appliances = Object.entries(appliance_w);
  const length = appliances.length ? appliances[0][1].length : battery_w.length;
  const slots = Array.from({ length }, (_, n) => ({
    n,
    start: start + n * step_s,
    end: start + (n + 1) * step_s,
  }));
  const inKilowatts = (watts) => (slot) => watts[slot.n] / 1e3;
  const series = appliances.map(([name, watts], k) => ({ name, colour: k % 3, value: inKilowatts(watts) }));
  if (battery_w.some(Boolean)) {
    series.push({ name: "Battery, charging", colour: 3, line: true, value: inKilowatts(battery_w) });
  }
  const times = Object.fromEntries(appliances.map(([name, watts]) => [name, runs(slots, watts)]));
  const drawing = { items: slots, series, unit: "kW", places: 2, tick: format.wholeHour, when: format.minute };
  return [facts(times), series.length > 0 && chart("Suggested schedule", 160).show(drawing)];
}

function household(seat, place, reload) {
  const { appliances = [], battery = null } = seat.household ?? {};
  const save = (changes) => send("PUT", "community/household", { ...place, appliances, battery, ...changes }).then(reload);
  const time = (text, name, value) => field(text, name, { type: "time", step: 1800, value, required: true });
  const number = (text, name, value) => field(text, name, { type: "number", min: 0, value });
  const adding = [
    fields(field("Appliance", "name", { required: true }), number("Watts", "watts", 2000), number("Minutes", "minutes", 120)),
    fields(time("Not before", "earliest", "07:00"), time("Usually starts", "usual", "19:00"), time("Done by", "done", "23:00")),
    field("It must run in one piece", "whole", { type: "checkbox", checked: true }),
  ];
  const added = ({ name, watts, minutes, earliest, usual, done, whole }) => ({
    name,
    power_w: Number(watts),
    minutes: Number(minutes),
    earliest_minute: format.minutesOf(earliest),
    usual_minute: format.minutesOf(usual),
    done_by_minute: format.minutesOf(done) || 1440,
    in_one_piece: Boolean(whole),
  });
  const columns = {
    Appliance: (one) => one.name,
    Between: (one) => `${format.ofDay(one.earliest_minute)}–${format.ofDay(one.done_by_minute)}`,
    "": (one) => action("Remove", () => save({ appliances: appliances.filter((other) => other !== one) })),
  };
  const storage = fields(number("Battery, Wh (0 for none)", "wh", battery?.capacity_wh ?? 0), number("Its power, W", "w", battery?.max_w ?? 2500));
  return h(
    "details",
    {},
    h("summary", {}, "What can be moved"),
    h(
      "div",
      { class: "stack" },
      table(columns, appliances, "No appliance yet."),
      form("Add", adding, (values) => save({ appliances: [...appliances, added(values)] })),
      form("Save the battery", storage, ({ wh, w }) => save({ battery: Number(wh) ? { capacity_wh: Number(wh), max_w: Number(w) } : null })),
    ),
  );
}
