import { url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { heading } from "../lib/driving.js";
import * as format from "../lib/format.js";
import { labelForm } from "../lib/label-form.js";
import { badge, card, download, facts, figures, paged, row, soft } from "../lib/parts.js";
import { causes } from "../lib/revisions.js";

function session({ id, bill, energy_mwh, solar_ppm, revision }) {
  const money = (amount) => `${amount} ${bill.currency}`;
  const path = `charging/sessions/${id}`;
  return card(
    `${format.minute(bill.start)}, ${format.duration(bill.end - bill.start)}`,
    row(badge(bill.point), badge(bill.source, bill.source === "signed" ? "good" : "warn"), bill.revision > 1 && badge(`revision ${bill.revision}`)),
    figures({ Energy: format.kwh(energy_mwh, 3), Cost: money(bill.total), Saved: money(bill.saving), "Certified solar": format.percent(solar_ppm) }),
    revision.causes.length > 0 && facts({ [`Difference from revision ${bill.revision - 1}`]: money(revision.difference), "Because of": causes(revision.causes) }),
    row(download(url(`${path}/receipt`), "Receipt"), bill.source !== "imported" && download(url(`${path}/ocmf`), "OCMF")),
    h("details", {}, h("summary", {}, "Make a QR label"), labelForm([], () => ({ point: bill.point, start: bill.start, end: bill.end }))),
  );
}

export default async function () {
  const list = await paged("charging/sessions", { limit: 6 }, (items) =>
    items.length ? h("div", { class: "grid" }, items.map(session)) : soft("A session appears here soon after the vehicle is unplugged."),
  );
  return [heading("Sessions"), list, soft("A receipt can be checked under Verify, or offline. It shows your account's name and the charger's registers.")];
}
