// What the driver's pages share.

import { h, link } from "./dom.js";
import { WEEKDAYS, minutesOf, ofDay } from "./format.js";
import { field } from "./parts.js";

export const heading = (title) =>
  h(
    "div",
    { class: "row spread" },
    h("h1", {}, title),
    h("div", { class: "tabs" }, link("charging", {}, "My chargers"), link("sessions", {}, "Sessions"), link("book", {}, "Book one")),
  );

// A row for each weekday, with fields whose names start with `prefix`.
export function week(prefix, windows, usual) {
  return WEEKDAYS.map((name, day) => {
    const found = windows.find((window) => window.day === day);
    const time = (end, text) =>
      h("input", { type: "time", step: 300, name: `${prefix}-${end}-${day}`, value: ofDay((found ?? usual)[end]), "aria-label": `${name} ${text}` });
    const chosen = field(name, `${prefix}-${day}`, { type: "checkbox", checked: Boolean(found) });
    return h("div", { class: "day" }, chosen, time("start_minute", "from"), time("end_minute", "until"));
  });
}

export function windowsOf(prefix, values) {
  const ends = (day) => ["start_minute", "end_minute"].map((end) => [end, minutesOf(values[`${prefix}-${end}-${day}`])]);
  return [...WEEKDAYS.keys()].filter((day) => values[`${prefix}-${day}`]).map((day) => ({ day, ...Object.fromEntries(ends(day)) }));
}
