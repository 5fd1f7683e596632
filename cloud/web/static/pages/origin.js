import { get, send } from "../lib/api.js";
import { chain, mix } from "../lib/chain.js";
import { chart } from "../lib/chart.js";
import { address, h, link } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { labelForm } from "../lib/label-form.js";
import { action, card, facts, field, fields, figures, paged, select, soft, table } from "../lib/parts.js";
import { causes } from "../lib/revisions.js";

const WEEK_S = 7 * 86400;
const kwh = (wh) => format.measure(wh, 1e3, "kWh", 2);

export default async function ({ parameters, reload }) {
  const points = (await get("points", { limit: 200 })).items.map(({ name }) => name);
  const agreements = (await get("agreements", { limit: 1 })).items;
  const point = parameters.point ?? [agreements[0]?.terms.point].find((name) => points.includes(name)) ?? points[0];
  const picker = select("Point", "shown", Object.fromEntries(points.map((name) => [name, name])), point);
  picker.addEventListener("change", (event) => (location.hash = address("origin", { point: event.target.value })));
  return [
    h("div", { class: "row spread" }, h("h1", {}, "Origin"), link("certificates", {}, "Certificates")),
    point ? card("The last 7 days", fields(picker), await coverage(point).catch((error) => soft(error.message))) : soft("No points yet."),
    agreements.length > 0 && (await paged("agreements", { limit: 3 }, (items) => items.map(agreement))),
    card("Labels", await labels(reload), point && newLabel(point)),
  ];
}

async function coverage(point) {
  const end = Math.floor(format.now() / 3600) * 3600;
  const found = await get("coverage", { point, start: end - WEEK_S, end });
  const share = (wh) => (1e6 * wh) / found.consumed_wh;
  const sources = found.sources.map((one) => ({ ...one, covered_ppm: share(one.covered_wh), lost_ppm: share(one.lost_wh) }));
  const known = (value) => (hour) => (hour.consumed_wh == null ? null : value(hour) / 1e3);
  const hours = chart("Coverage by hour", 200).show({
    items: found.hours,
    series: [
      { name: "Covered", value: known((hour) => hour.covered_wh), colour: 2 },
      { name: "Not covered", value: known((hour) => hour.consumed_wh - hour.covered_wh), colour: 0 },
    ],
    unit: "kWh",
    places: 3,
    tick: format.day,
    when: format.minute,
  });
  return [
    figures({
      "Contracted coverage": format.percent(found.covered_ppm),
      Consumed: kwh(found.consumed_wh),
      "Avoided CO₂": format.measure(format.total(sources.map((one) => one.avoided_g)), 1e3, "kg", 1),
      "Unknown hours": format.number(found.unknown_hours),
    }),
    h("div", { class: "grid" }, hours, found.consumed_wh > 0 && chain(sources, "Consumed")),
    soft(`Grid mix: ${mix(found.grid_mix_ppm)}. That is what flows in the wires, claimed by anybody, so it is not to be added to the coverage.`),
  ];
}

function agreement({ terms, so_far, statements, amendments }) {
  const money = (amount) => (amount == null ? "unknown" : `${amount} ${terms.currency}`);
  const amended = ({ start, reason }) => h("div", {}, `From ${format.dateAndClock(start)}: ${reason}`);
  const columns = {
    Month: (one) => format.month(one.start),
    Revision: (one) => `${one.revision}${one.unknown_hours ? ", provisional" : ""}`,
    ">Delivered": (one) => kwh(one.delivered_wh),
    ">Lost": (one) => kwh(one.lost_wh),
    ">Shortfall": (one) => kwh(one.shortfall_wh),
    ">Buyer owes": (one) => money(one.total),
    ">Difference": (one) => (one.revision > 1 ? one.difference : ""),
    "Reissued because of": (one) => causes(one.causes),
  };
  return card(
    `Agreement: ${terms.subject}`,
    figures({
      [`Delivered, ${format.month(so_far.start)}`]: kwh(so_far.delivered_wh),
      Owed: kwh(so_far.owed_wh),
      Shortfall: kwh(so_far.shortfall_wh),
      "Buyer owes so far": money(so_far.total),
    }),
    facts({
      Parties: `${terms.seller} (${terms.plant}) sells to ${terms.buyer} (${terms.point})`,
      Term: `${format.date(terms.start)} up to ${format.date(terms.end)}`,
      Amount: terms.share_ppm ? `${format.percent(terms.share_ppm)} of the output` : `${kwh(terms.monthly_wh)} a month`,
      Price: format.tariff(terms.tariff, terms.currency),
      ...(amendments.length && { Amended: amendments.map(amended) }),
      "Losses borne by": terms.buyer_pays_losses ? "the buyer" : "the seller",
      "Hours not yet known": format.number(so_far.unknown_hours),
    }),
    table(columns, statements.toReversed(), "The first statement comes when the month is over."),
  );
}

function labels(reload) {
  const columns = {
    Title: (label) => link("label", { id: label.subject }, label.title),
    Point: (label) => label.point,
    From: (label) => format.minute(label.start),
    "": (label) => action("Withdraw", () => confirm("Its QR code will stop working.") && send("DELETE", `labels/${label.subject}`).then(reload)),
  };
  return paged("labels", { limit: 10 }, (items) => table(columns, items, "A label is a QR code that opens a public page."));
}

function newLabel(point) {
  const time = (text, name) => field(text, name, { type: "datetime-local", step: 3600, required: true });
  const toLabel = ({ start, end }) => ({ point, start: format.fromLocal(start), end: format.fromLocal(end) });
  return h("details", {}, h("summary", {}, `Make a label for ${point}`), labelForm([time("From", "start"), time("Up to", "end")], toLabel));
}
