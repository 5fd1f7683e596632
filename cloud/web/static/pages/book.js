import { get, send } from "../lib/api.js";
import { address, h } from "../lib/dom.js";
import { heading } from "../lib/driving.js";
import * as format from "../lib/format.js";
import { action, card, facts, field, fields, form, paged, soft, table } from "../lib/parts.js";

const periods = (list) => list.slice(0, 7).map(([start, end]) => h("div", {}, `${format.minute(start)} to ${format.clock(end)}`));

export default async function ({ parameters, reload }) {
  const bookings = await get("charging/bookings");
  const time = (text, name) => field(text, name, { type: "datetime-local", step: 300, required: true });
  const charger = ({ point, where, max_w, fee_per_kwh, open, booked }) =>
    card(
      where,
      facts({ Charger: `${point}, ${format.power(max_w * 1e3)}`, "Fee per kWh, on top": fee_per_kwh, Open: periods(open), Taken: booked.length ? periods(booked) : "not yet" }),
      form("Book", fields(time("From", "start"), time("Until", "end")), ({ start, end }) =>
        send("POST", "charging/bookings", { point, start: format.fromLocal(start), end: format.fromLocal(end) }).then(reload),
      ),
    );
  const columns = {
    Charger: (booking) => booking.subject,
    Time: ({ start, end }) => periods([[start, end]]),
    "": ({ subject: point, start }) =>
      start > format.now()
        ? action("Cancel", () => send("DELETE", "charging/bookings", undefined, { point, start }).then(reload))
        : action("Start without a card", () => send("PUT", "charging/immediate", { point, immediate: true })),
  };
  const search = field("Near", "near", { type: "search", placeholder: "a street or a town", value: parameters.near });
  search.addEventListener("change", (event) => (location.hash = address("book", { near: event.target.value })));
  const found = await paged("charging/public", { near: parameters.near, limit: 6 }, (items) =>
    items.length ? h("div", { class: "grid" }, items.map(charger)) : soft("No charger there is open to the public."),
  );
  return [heading("Book a charger"), bookings.length > 0 && card("My bookings", table(columns, bookings)), search, found];
}
