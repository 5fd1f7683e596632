import { get, url } from "../lib/api.js";
import { chain, mix } from "../lib/chain.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { download, facts, figures, notice, row, soft } from "../lib/parts.js";

export default async function ({ parameters }) {
  const path = `labels/${encodeURIComponent(parameters.id)}`;
  const label = await get(path);
  const details = {
    Period: label.start && `${format.dateAndClock(label.start)} to ${format.dateAndClock(label.end)}`,
    Consumed: label.consumed_wh && format.measure(label.consumed_wh, 1e3, "kWh", 3),
    "Avoided CO₂": label.avoided_g && format.measure(label.avoided_g, 1e3, "kg", 2),
    "Grid mix, not to be added": label.grid_mix_ppm && mix(label.grid_mix_ppm),
  };
  return h(
    "section",
    { class: "card medium" },
    h("h1", {}, label.title),
    label.covered_ppm == null
      ? notice("warn", "The share covered is unknown: signed readings do not cover the whole period.")
      : [figures({ "Covered by certified renewable energy": format.percent(label.covered_ppm) }), chain(label.sources, "Used")],
    facts(Object.fromEntries(Object.entries(details).filter(([, value]) => value))),
    soft("Matched hour by hour from signed meter readings. The certificates behind it are cancelled, so nobody can claim them again in this ledger."),
    row(h("img", { src: url(`${path}/qr.svg`), alt: "The QR code of this page" }), download(url(`${path}/qr.svg`), "Save the code")),
  );
}
