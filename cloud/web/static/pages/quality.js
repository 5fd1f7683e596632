import { address, h, link } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { badge, card, paged, row, soft, table, withCode } from "../lib/parts.js";

const KINDS = ["signed", "corrected", "imported", "estimated", "unbilled"];
const sum = (quality, kind) => format.total([quality.import_mwh?.[kind], quality.export_mwh?.[kind]]);

// Months are counted from January of the year 0, so that one can step through them.
const firstOf = (month) => format.fromLocal(`${Math.floor(month / 12)}-${String((month % 12) + 1).padStart(2, "0")}-01T00:00`);

export default async function ({ parameters }) {
  const today = new Date();
  const thisMonth = 12 * today.getUTCFullYear() + today.getUTCMonth();
  const month = Number(parameters.month ?? thisMonth - 1);
  const step = (by, text) => h("a", { class: "button", href: address("quality", { month: month + by }) }, text);
  return [
    h("div", { class: "row spread" }, h("h1", {}, `Data quality, ${format.month(firstOf(month))}`), row(step(-1, "Earlier"), month < thisMonth && step(1, "Later"))),
    await paged("quality", { start: firstOf(month), limit: 50 }, points),
  ];
}

function points(items) {
  const columns = {
    Point: (one) => link("point", { name: one.point }, one.point),
    "Known as": bar,
    ...Object.fromEntries(KINDS.map((kind) => [`>${format.title(kind)}`, (one) => (sum(one, kind) === null ? "unknown" : format.kwh(sum(one, kind), 1))])),
  };
  return [
    card(null, table(columns, items, "There is no point yet."), soft("Import and export together. Unbilled energy may also be signed or imported.")),
    items.filter((one) => one.findings.length).map((one) => card(one.point, one.findings.map(finding))),
  ];
}

function bar(quality) {
  const part = (kind) => {
    const element = h("span", { class: kind, title: kind });
    element.style.flexGrow = sum(quality, kind);
    return element;
  };
  return h("div", { class: "shares" }, KINDS.filter((kind) => sum(quality, kind) > 0).map(part));
}

function finding({ kind, start, end, seconds, why, cure }) {
  const when = `${format.duration(seconds)} between ${format.dateAndClock(start)} and ${format.dateAndClock(end)}`;
  return h("div", {}, h("p", {}, badge(kind, kind === "unbilled" ? "bad" : "warn"), ` ${when}: ${why}.`), soft(withCode(cure)));
}
