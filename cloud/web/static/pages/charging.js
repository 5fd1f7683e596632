import { get, send } from "../lib/api.js";
import { chart } from "../lib/chart.js";
import { h, put } from "../lib/dom.js";
import { heading, week, windowsOf } from "../lib/driving.js";
import * as format from "../lib/format.js";
import { badge, card, choice, field, fields, figures, form, notice, renew, row, select, slot, soft } from "../lib/parts.js";

const TICK_S = 300;
const NIGHT = { start_minute: 20 * 60, end_minute: 7 * 60 };
const DAYTIME = { start_minute: 9 * 60, end_minute: 17 * 60 };
const VEHICLES = { car: "Car", "two-wheeler": "Two-wheeler", taxi: "Taxi", bus: "Bus" };
const CAUSES = { routine: "Coordinated", now: "Immediate", booking: "A guest" };
const MODES = ["By my week", "Charge now"];
const kwh = (wh) => format.measure(wh, 1e3, "kWh", 1);
const folded = (summary, open, ...children) => h("details", { open }, h("summary", {}, summary), children);

export default async function ({ every, reload }) {
  const cards = new Map();
  const refresh = async () => {
    for (const charger of await get("charging/chargers")) {
      if (!cards.has(charger.point)) cards.set(charger.point, chargerCard(charger, refresh));
      cards.get(charger.point).show(charger);
    }
  };
  await every(3, refresh);
  const inputs = fields(field("Charger's name", "point", { required: true, autocapitalize: "none" }), field("Code from the distributor", "code", { required: true }));
  const linking = form("Link", inputs, (values) => send("POST", "charging/links", values).then(reload));
  return [heading("Charging"), [...cards.values()], card(null, folded("Link a charger", !cards.size, linking))];
}

function chargerCard({ point, routine, opening }, refresh) {
  const [state, mode, plan] = [row(), slot(), slot()];
  const element = card(point, state, mode, plan, folded("My week", !routine, weekForm(point, routine, refresh)), folded("Open it to the public", false, openingForm(point, opening)));
  let shown = null;
  const choose = (name) => send("PUT", "charging/immediate", { point, immediate: name === MODES[1] }).then(refresh);
  element.show = (charger) => {
    if (shown === JSON.stringify(charger)) return;
    shown = JSON.stringify(charger);
    put(
      state,
      badge(charger.plugged_in ? "plugged in" : "not plugged in", charger.plugged_in ? "good" : ""),
      charger.confirmed ? badge("schedule confirmed", "good") : badge("waiting for the charger", "warn"),
    );
    renew(mode, choice(MODES, MODES[+charger.visits.some((visit) => visit.cause === "now")], choose));
    put(plan, charger.visits.length ? charger.visits.map((one) => visit(one, charger.w_per_a)) : soft("Nothing is planned up to tomorrow morning."));
  };
  return element;
}

function visit({ start, end, cause, need_wh, shortfall_wh, steps }, wattsPerAmpere) {
  const title = h("h3", {}, `${CAUSES[cause]}: ${format.minute(start)} to ${format.clock(end)}`);
  if (shortfall_wh == null) return [title, soft("Being planned…")];
  const first = Math.floor(Math.max(start, format.now()) / TICK_S) * TICK_S;
  const items = Array.from({ length: Math.ceil((end - first) / TICK_S) }, (_, n) => ({ start: first + n * TICK_S, end: first + (n + 1) * TICK_S }));
  const kilowatts = (item) => ((steps.findLast((step) => step.start < item.end)?.current_ma ?? 0) * wattsPerAmpere) / 1e6;
  const series = [{ name: "Planned", value: kilowatts, colour: 2 }];
  return [
    title,
    shortfall_wh >= 50 && notice("warn", `${kwh(shortfall_wh)} will be missing: the hours or the street's supply allow no more.`),
    figures({ Need: kwh(need_wh), Starts: format.clock(steps.find((step) => step.current_ma)?.start), Ends: format.clock(steps.at(-1)?.start) }),
    chart("Planned power", 140).show({ items, series, unit: "kW", places: 1, tick: end - first > 2 * 3600 ? format.wholeHour : format.clock, when: format.minute }),
  ];
}

function weekForm(point, routine, refresh) {
  const windows = routine?.windows ?? format.WEEKDAYS.map((_, day) => ({ day, ...NIGHT }));
  const inputs = [
    soft("When is the vehicle plugged in?"),
    week("stay", windows, NIGHT),
    fields(
      select("Charging", "mode", { coordinated: "Coordinated, for less", immediate: "At every plug-in" }, routine?.coordinated === false ? "immediate" : "coordinated"),
      select("Vehicle", "vehicle", VEHICLES, routine?.vehicle),
      field("Need for a day", "need", { type: "number", min: 0.1, step: "any", placeholder: "from my history", value: routine?.need_wh && routine.need_wh / 1e3 }),
      select("In", "unit", { kWh: "kWh", km: "km" }),
    ),
    soft("The discount is lost if the charge turns out far from the need."),
  ];
  return form("Save", inputs, async (values) => {
    const need = values.need && (values.unit === "km" ? { need_km: Math.round(values.need) } : { need_wh: Math.round(values.need * 1e3) });
    await send("PUT", "charging/routine", { point, windows: windowsOf("stay", values), coordinated: values.mode === "coordinated", vehicle: values.vehicle, ...need });
    await refresh();
    return notice("good", "Saved.");
  });
}

function openingForm(point, opening) {
  const inputs = [
    soft("Everybody with an account can see and book these hours. Tick no day to close it."),
    week("open", opening?.windows ?? [], DAYTIME),
    fields(field("Where it is", "where", { value: opening?.where }), field("Your fee per kWh", "fee", { inputmode: "decimal", value: opening?.fee_per_kwh ?? "0" })),
  ];
  return form("Publish the hours", inputs, async (values) => {
    const windows = windowsOf("open", values);
    await send("PUT", "charging/opening", { point, windows, where: values.where.trim(), fee_per_kwh: values.fee.replace(",", ".") });
    return notice("good", windows.length ? "It is open to the public." : "It is closed to the public.");
  });
}
